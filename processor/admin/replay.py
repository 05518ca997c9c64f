"""Building a new site from an archive, and comparing two outboxes."""

from collections.abc import Iterable, Iterator
from itertools import chain, zip_longest
from pathlib import Path

from msgspec.structs import replace

from flows.errors import shown
from flows.periods import parse_timestamp
from processor import config
from processor.commands.session import open_writer
from processor.config import Settings
from processor.exchange import archive, journal
from processor.exchange.durable import make_folder
from processor.exchange.journal import AnyEntry, FileEntry, PruneEntry, SettingsEntry
from processor.site import Progress, Site, make_site, require_empty


def is_archive(folder: Path) -> bool:
    return any(folder.glob(f"[0-9]*/{journal.NAME}"))


def new_site(folder: Path, settings: Settings, now: int | None) -> Site:
    require_empty(folder)
    (make_folder(folder) / "config.toml").write_bytes(config.as_toml(settings))
    return Site.open(make_site(folder), now)


def replay(source: Path, folder: Path, until: int | None, settings: Settings | None, progress: Progress) -> Site:
    """Any settings given take the place of all that the journal records."""

    def entries() -> Iterator[AnyEntry]:
        played, last, has_gaps = journal.playable(source), None, False
        for entry in played:
            if until is not None and parse_timestamp(entry.at) > until:
                # What was pruned later is gone all the same, and the new site must know not to run those days.
                for later in (each for each in chain([entry], played) if has_gaps and isinstance(each, PruneEntry)):
                    assert last
                    yield (last := replace(later, number=last.number + 1, at=last.at))
                return
            last, has_gaps = entry, has_gaps or (isinstance(entry, FileEntry) and not entry.stored)
            yield replace(entry, settings=settings) if settings and isinstance(entry, SettingsEntry) else entry

    recorded = [entry.settings for entry in entries() if isinstance(entry, SettingsEntry)]
    site = new_site(folder, recorded[-1] if recorded else settings or Settings(), None)
    play(source, entries(), site, progress)
    return site


def play(source: Path, entries: Iterable[AnyEntry], site: Site, progress: Progress) -> None:
    """A writer applies whatever its journal has and its database lacks, so a replay is a copy and a start."""
    count = archive.copy(source, entries, site.archive)
    with progress("Replaying", count) as advance, open_writer(site, advance=advance):
        pass


def compare(theirs: Path, ours: Path) -> tuple[int, list[dict[str, object]]]:
    """How many files are the same, and how each other one differs."""
    old, new = ({p.relative_to(top).as_posix() for p in top.rglob("[!.]*") if p.is_file()} for top in (theirs, ours))
    differences = dict.fromkeys(old - new, "not in the replay") | dict.fromkeys(new - old, "only in the replay")
    differences |= {name: found for name in old & new if (found := _first_difference(theirs / name, ours / name))}
    return len(old - differences.keys()), [{"file": n, "difference": differences[n]} for n in sorted(differences)]


def _first_difference(theirs: Path, ours: Path) -> str:
    with theirs.open("rb") as old, ours.open("rb") as new:
        for number, (was, now) in enumerate(zip_longest(old, new, fillvalue=b""), 1):
            if was != now:
                at = next(n for n, (one, other) in enumerate(zip_longest(was, now)) if one != other)
                start = max(at - 35, 0)
                return f"line {number}, column {at + 1}: was {shown(was[start:])}, now {shown(now[start:])}"
    return ""
