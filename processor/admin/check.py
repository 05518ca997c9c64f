"""Checking the database against the archive."""

from collections import deque
from collections.abc import Iterator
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
from processor.exchange.journal import FileEntry
from processor.exchange.parcel import OUTBOX, kept_path
from processor.site import Progress, Site
from processor.store import database, outbound, pruned, receipts, revisions
from processor.store.database import Database
from processor.store.digests import digests
from processor.upgrade import upgrade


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
            if isinstance(entry, FileEntry):
                try:
                    deque(archive.content(folder, entry) if entry.stored else (), maxlen=0)
                except (Failure, OSError) as error:
                    problems.append(describe(error))
            advance(1)
    if reached < last:
        problems.append(f"the journal ends at entry {reached}, but the database goes on to {last}")
    return list(dict.fromkeys(problems))


def copy_problems(data: Path, db: Database) -> Iterator[str]:
    """The copy that is kept of each published file must be as it was, unless it has been pruned."""
    is_pruned = bool(pruned.days(db))
    for file in outbound.find(db, OUTBOX):
        path = kept_path(data, file.id)
        if path.exists():
            with path.open("rb") as copy:
                if file_digest(copy, xxh3_128).hexdigest() != file.digest:
                    yield f"{path}, the copy of {file.folder}/{file.name}, is not as it was published"
        elif not is_pruned:
            yield f"{path}, the copy of {file.folder}/{file.name}, is missing"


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
