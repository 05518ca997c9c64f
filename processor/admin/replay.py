"""Building a new site from an archive, and comparing two outboxes."""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain, zip_longest
from pathlib import Path
from typing import IO, cast

from msgspec.structs import replace

from flows.errors import shown
from flows.periods import parse_timestamp
from processor import config
from processor.commands import soundness
from processor.commands.session import recovered_writer
from processor.config import Settings
from processor.exchange import archive, journal
from processor.exchange.durable import make_folder
from processor.exchange.journal import AnyEntry, FileEntry, PruneEntry, SettingsEntry
from processor.outbound.gzip_stream import SUFFIX
from processor.site import Progress, Site, make_site, require_empty

_CONTEXT_BYTES = 35


def is_archive(folder: Path) -> bool:
    return any(folder.glob(f"[0-9]*/{journal.NAME}"))


def new_site(folder: Path, settings: Settings, now: int | None) -> Site:
    require_empty(folder)
    (make_folder(folder) / "config.toml").write_bytes(config.as_toml(settings))
    return Site.open(make_site(folder), now)


def replay(source: Path, folder: Path, until: int | None, settings: Settings | None, progress: Progress) -> Site:
    """Any settings given take the place of all that the journal records."""
    recorded = [entry.settings for entry in _entries(source, until, settings) if isinstance(entry, SettingsEntry)]
    site = new_site(folder, recorded[-1] if recorded else settings or Settings(), None)
    with soundness.unfinished(site, "replay"):
        play(source, _entries(source, until, settings), site, progress)
    return site


def _entries(source: Path, until: int | None, settings: Settings | None) -> Iterator[AnyEntry]:
    entries = journal.playable(source)
    last = None
    has_pruned_files = False
    for entry in entries:
        if until is not None and parse_timestamp(entry.at) > until:
            if last and has_pruned_files:
                yield from _prunes_brought_forward(chain([entry], entries), last)
            return
        last = entry
        if isinstance(entry, FileEntry) and not entry.stored:
            has_pruned_files = True
        yield replace(entry, settings=settings) if settings and isinstance(entry, SettingsEntry) else entry


def _prunes_brought_forward(later: Iterable[AnyEntry], last: AnyEntry) -> Iterator[PruneEntry]:
    """What was pruned after the replay's end is gone all the same, and the new site must know not to run those days."""
    prunes = (entry for entry in later if isinstance(entry, PruneEntry))
    for number, prune in enumerate(prunes, last.number + 1):
        yield replace(prune, number=number, at=last.at)


def play(source: Path, entries: Iterable[AnyEntry], site: Site, progress: Progress) -> None:
    """A writer applies whatever its journal has and its database lacks, so a replay is a copy and a start."""
    count = archive.copy(source, entries, site.archive)
    with progress("Replaying", count) as advance, recovered_writer(site, advance=advance):
        pass


def compare(theirs: Path, ours: Path) -> tuple[int, list[dict[str, object]]]:
    """How many files are the same, and how each other one differs. A gzipped file stands for what it holds."""
    old = _file_names(theirs)
    new = _file_names(ours)
    twins = {name: name if name in new else _other_form(name) for name in old}
    differences = dict.fromkeys(new - set(twins.values()), "only in the replay")
    for name, twin in twins.items():
        difference = _difference(theirs / name, ours / twin) if twin in new else "not in the replay"
        if difference:
            differences[name] = difference
    same = old - differences.keys()
    return len(same), [{"file": name, "difference": differences[name]} for name in sorted(differences)]


def _other_form(name: str) -> str:
    return name.removesuffix(SUFFIX) if name.endswith(SUFFIX) else name + SUFFIX


def _difference(theirs: Path, ours: Path) -> str:
    try:
        return _first_difference(theirs, ours)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        return f"it is not sound gzip: {error}"


def _opened(path: Path) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(path)) if path.suffix == SUFFIX else path.open("rb")


def _file_names(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*") if path.is_file()}


def _first_difference(theirs: Path, ours: Path) -> str:
    with _opened(theirs) as old, _opened(ours) as new:
        for number, (was, now) in enumerate(zip_longest(old, new, fillvalue=b""), 1):
            if was != now:
                at = next(n for n, (one, other) in enumerate(zip_longest(was, now)) if one != other)
                start = max(at - _CONTEXT_BYTES, 0)
                return f"line {number}, column {at + 1}: was {shown(was[start:])}, now {shown(now[start:])}"
    return ""
