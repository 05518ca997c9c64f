"""Trying quarantined files again, or giving them up."""

from pathlib import PurePath

from flows.errors import shown
from processor import log
from processor.commands.session import open_writer
from processor.errors import Failure
from processor.exchange import inbox, journal
from processor.exchange.inbox import Waiting
from processor.ingest.files import Ingested, take
from processor.ingest.message_intake import Memory
from processor.ingest.quarantine import name_on_retry
from processor.ingest.ranking import ranked
from processor.ingest.reader import Source
from processor.site import Progress, Site
from processor.state import quarantine_index
from processor.state.quarantined import REASON, quarantined
from processor.store import receipts
from processor.store.database import Database
from processor.store.outbound import Outbound
from processor.workers import Workers


def retry(site: Site, names: list[str], progress: Progress) -> Ingested:
    """Ingest quarantined files as they now stand, as from their senders. With no names, all of them."""
    with open_writer(site) as writer, Workers(site.config.machine.workers) as workers:
        held = {_as_waiting(site, writer.db, file): file for file in _named(site, writer.db, names)}
        files = ranked(list(held), site.config.limits, workers)
        sources = [_as_it_came(site, file, held[file]) for file in files]
        with progress("Ingesting", sum(file.size for file in files)) as advance:
            result = take(writer, workers, Memory(), sources, advance)
        for file in set(files) - result.left.keys():
            _remove(site, held[file])
    return result


def discard(site: Site, names: list[str]) -> list[Outbound]:
    """Remove files from quarantine, with their reasons. With no names, all of them.

    No result depends on the quarantine, so this is logged and not journalled.
    """
    with open_writer(site) as writer:
        files = _named(site, writer.db, names)
        for file in files:
            _remove(site, file)
            log.info("discarded from quarantine", file=file.name, entry=file.entry)
    return files


def _named(site: Site, db: Database, names: list[str]) -> list[Outbound]:
    """A name may be a path, and may be that of the reasons, since a shell's pattern finds those too."""
    held = {file.name: file for file in quarantined(site, db)}
    wanted = dict.fromkeys(PurePath(name).name.removesuffix(REASON) for name in names or held)
    for name in wanted:
        if name not in held:
            raise Failure(f"{shown(name)} is not in quarantine: `mds quarantine list` shows what is")
    return [held[name] for name in wanted]


def _as_waiting(site: Site, db: Database, file: Outbound) -> Waiting:
    origin = receipts.file_of(db, file.entry)
    assert origin
    place = f"{origin.sender}/{name_on_retry(file.name, origin.name)}".lstrip("/")
    return inbox.given(site.quarantine / file.name)._replace(place=place)


def _as_it_came(site: Site, file: Waiting, held: Outbound) -> Source:
    """With what was said about it then."""
    entry = journal.find(site.archive, held.entry)
    if not isinstance(entry, journal.FileEntry):
        return Source(file)
    return Source(file, options=entry.options, was_imported=entry.is_import)


def _remove(site: Site, file: Outbound) -> None:
    # The reason goes first: a crash then leaves a file that can be retried, and not a reason for nothing.
    for name in (file.name + REASON, file.name):
        (site.quarantine / name).unlink(missing_ok=True)
    quarantine_index.forget(site, file)
