"""Whether a site and a backup are of one history."""

from pathlib import Path

from processor.exchange import journal
from processor.exchange.journal import AnyEntry, FileEntry


def shared_entries(archive: Path, saved: Path, last: int) -> tuple[int, bool]:
    """How many entries, up to a number, two archives start with alike; and whether they then differ."""
    shared = 0
    for own, other in zip(journal.read(archive), journal.read(saved), strict=False):
        if other.number > last:
            break
        if _identity(own) != _identity(other):
            return shared, True
        shared += 1
    return shared, False


def _identity(entry: AnyEntry) -> tuple[int, str, str, str]:
    """What stays the same when an entry is pruned."""
    return entry.number, journal.kind_of(entry), entry.at, entry.xxh128 if isinstance(entry, FileEntry) else ""
