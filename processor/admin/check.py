"""Checking the database against the archive."""

from collections import deque
from collections.abc import Iterable, Iterator
from hashlib import file_digest
from pathlib import Path
from tempfile import TemporaryDirectory

from xxhash import xxh3_128

from processor import log
from processor.admin import replay, spell_cache
from processor.commands import soundness
from processor.commands.session import recovered_writer
from processor.errors import Failure, describe
from processor.exchange import archive, journal
from processor.exchange.journal import AnyEntry, FileEntry
from processor.exchange.parcel import OUTBOX, kept_path
from processor.site import Progress, Site
from processor.store import database, outbound, pruned, receipts, revisions
from processor.store.database import Database
from processor.store.digests import digests
from processor.store.outbound import Outbound
from processor.upgrade import upgrade

_PROBLEMS_SHOWN = 3


def check(site: Site, progress: Progress, *, rebuild: bool) -> tuple[int, list[str]]:
    """The number of entries checked, and each problem. It works on one moment's view, beside the daemon."""
    with site.lock("upkeep"), site.reading() as db:
        last = receipts.last_entry(db)
        problems = record_problems(site.archive, db, progress)
        # A replay needs a sound archive, and the comparison a sound database.
        can_rebuild = rebuild and last and not problems
        problems += copy_problems(site.data, db)
        problems += spell_cache.problems(db)
        if can_rebuild:
            problems += _rebuilt(site, db, last, progress)
    return last, problems


def record_problems(folder: Path, db: Database, progress: Progress) -> list[str]:
    """What is wrong with a database, or with the archive in a folder as far as that database goes."""
    problems = [f"the database is damaged: {text}" for text in database.damage(db)]
    try:
        return problems + _journal(folder, db, progress)
    except Failure as failure:
        return [*problems, str(failure)]


def _journal(folder: Path, db: Database, progress: Progress) -> list[str]:
    """Each entry must be in the database too, and each archived file must read back whole."""
    problems = []
    last = receipts.last_entry(db)
    reached = 0
    with progress("Reading the archive", last) as advance:
        for entry in journal.through(folder, last):
            reached = entry.number
            if not soundness.records(db, entry):
                return [f"entry {entry.number} is not the same in the database as in the journal"]
            problems += file_problems(folder, [entry])
            advance(1)
    if reached < last:
        problems.append(f"the journal ends at entry {reached}, but the database goes on to {last}")
    return list(dict.fromkeys(problems))


def file_problems(folder: Path, entries: Iterable[AnyEntry]) -> list[str]:
    """Each archived file of some entries must read back whole."""
    problems = []
    for entry in entries:
        if isinstance(entry, FileEntry) and entry.stored:
            try:
                deque(archive.content(folder, entry), maxlen=0)
            except (Failure, OSError) as error:
                problems.append(describe(error))
    return problems


def copy_problems(data: Path, db: Database) -> Iterator[str]:
    """The copy that is kept of each published file must be as it was, unless it has been pruned."""
    is_pruned = bool(pruned.days(db))
    files = (file for file in outbound.each(db, OUTBOX) if not is_pruned or kept_path(data, file.id).exists())
    return filter(None, (copy_problem(data, file) for file in files))


def copy_problem(data: Path, file: Outbound) -> str:
    """Empty if the kept copy is as it was published."""
    path = kept_path(data, file.id)
    if not path.exists():
        return f"{path}, the copy of {file.folder}/{file.name}, is missing"
    with path.open("rb") as copy:
        is_same = file_digest(copy, xxh3_128).hexdigest() == file.digest
    return "" if is_same else f"{path}, the copy of {file.folder}/{file.name}, is not as it was published"


def summary(problems: list[str]) -> str:
    more = len(problems) - _PROBLEMS_SHOWN
    return "; ".join(problems[:_PROBLEMS_SHOWN]) + (f"; and {more:,} more" if more > 0 else "")


def _rebuilt(site: Site, db: Database, last: int, progress: Progress) -> list[str]:
    """What was published from readings that have since been pruned cannot be made again, and is not compared."""
    is_pruned = bool(pruned.days(db))
    settings = receipts.settings_at(db, last) or site.config.settings

    def contents(own: Database) -> dict[str, object]:
        files = [] if is_pruned else outbound.find(own, OUTBOX)
        return {**digests(own, is_pruned=is_pruned), **{f"{f.folder}/{f.name}": f.digest for f in files}}

    with TemporaryDirectory(prefix="mds-check-") as folder, log.muted():
        twin = replay.new_site(Path(folder), settings, None)
        replay.play(site.archive, journal.through(site.archive, last), twin, progress)
        with recovered_writer(twin) as writer:
            upgrade(writer, revisions.current(db))  # No entry may yet show that the site has been upgraded.
            rebuilt = contents(writer.db)
    held = contents(db)
    names = sorted(name for name in held | rebuilt if held.get(name) != rebuilt.get(name))
    return [f"the database and a replay of the archive disagree on {name}" for name in names]
