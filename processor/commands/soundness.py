"""Whether a site's database and archive belong together. Writing to one whose halves do not would set the harm."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.periods import parse_timestamp
from processor.errors import Failure
from processor.exchange import journal
from processor.exchange.durable import make_folder, sync
from processor.exchange.journal import AnyEntry, FileEntry
from processor.site import Site
from processor.store import receipts
from processor.store.database import Database

_REMEDIES = {"restore": "run it again", "replay": "remove this site, and run it again"}


def records(db: Database, entry: AnyEntry) -> bool:
    """Whether the database has this very entry under its number."""
    if receipts.kind_and_time(db, entry.number) != (journal.kind_of(entry), parse_timestamp(entry.at)):
        return False
    if not isinstance(entry, FileEntry):
        return True
    file = receipts.file_of(db, entry.number)
    return file is not None and (file.sender, file.name, file.size) == (entry.sender, entry.name, entry.size)


def reaches(archive: Path, db: Database) -> bool:
    """Whether a journal has the database's last entry."""
    last = receipts.last_entry(db)
    if not last:
        return True
    entry = journal.find(archive, last)
    return entry is not None and records(db, entry)


def require_journal(site: Site, db: Database) -> None:
    if reaches(site.archive, db):
        return
    last = receipts.last_entry(db)
    fault = "differs from the database at" if journal.find(site.archive, last) else "is behind the database: it lacks"
    raise Failure(
        f"the journal in {site.archive} {fault} entry {last}, so nothing was changed. Mount or put back the right "
        f"archive, or complete it with `mds restore BACKUP --into {site.root}`. Failing those, move {site.data} aside "
        "to rebuild it from this archive, without what that lacks"
    )


def is_unfinished(site: Site, command: str) -> bool:
    return _marker(site, command).exists()


def require_finished(site: Site) -> None:
    for command, remedy in _REMEDIES.items():
        if is_unfinished(site, command):
            raise Failure(f"`mds {command}` has not finished making {site.root}: if it has stopped, {remedy}")


@contextmanager
def unfinished(site: Site, command: str) -> Iterator[None]:
    """Keeps new work out of a site while a command builds it, and afterwards if that fails or is killed."""
    make_folder(site.data)
    _marker(site, command).touch()
    sync(site.data)
    yield
    _marker(site, command).unlink()
    sync(site.data)


def _marker(site: Site, command: str) -> Path:
    return site.data / f"{command}.unfinished"
