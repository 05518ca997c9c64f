"""Trying quarantined files again."""

from collections.abc import Iterator
from pathlib import Path, PurePath

from flows.documents.import_options import ImportOptions
from flows.errors import shown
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
from processor.state.quarantined import REASON, quarantined
from processor.store import receipts
from processor.store.database import Database
from processor.workers import Workers


def retry(site: Site, names: list[str], progress: Progress) -> Ingested:
    """Ingest quarantined files as they now stand, as from their senders. With no names, all of them."""
    with open_writer(site) as writer, Workers(site.config.machine.workers) as workers:
        options = dict(_as_waiting(site, writer.db, names))
        files = ranked(list(options), site.config.limits, workers)
        sources = [Source(file, options=options[file]) for file in files]
        with progress("Ingesting", sum(file.size for file in files)) as advance:
            result = take(writer, workers, Memory(), sources, advance)
        for file in set(files) - result.left.keys():
            # The reason goes first: a crash then leaves a file that can be retried, and not a reason for nothing.
            for path in (file.path + REASON, file.path):
                Path(path).unlink(missing_ok=True)
    return result


def _as_waiting(site: Site, db: Database, names: list[str]) -> Iterator[tuple[Waiting, ImportOptions]]:
    """Each file, and what was said about it when it came."""
    held = {file.name: file for file in quarantined(site, db)}
    for name in dict.fromkeys(PurePath(name).name for name in names or held):
        origin = receipts.file_of(db, held[name].entry) if name in held else None
        if not origin:
            raise Failure(f"{shown(name)} is not in quarantine: `mds quarantine list` shows what is")
        place = f"{origin.sender}/{name_on_retry(name, origin.name)}".lstrip("/")
        entry = journal.find(site.archive, origin.entry)
        options = entry.options if isinstance(entry, journal.FileEntry) else ImportOptions()
        yield inbox.given(site.quarantine / name)._replace(place=place), options
