"""Looking through the outbox and the quarantine, and sending what is there again."""

from functools import partial
from pathlib import Path, PurePath

from flows.errors import shown
from flows.periods import format_timestamp
from processor.errors import Failure
from processor.exchange import inbox
from processor.exchange.names import recipient_folder
from processor.exchange.parcel import OUTBOX, QUARANTINE, kept_path
from processor.service import delivery
from processor.service.ingesting import Ingested, ranked, take
from processor.service.message_intake import Memory
from processor.service.quarantining import REASON
from processor.service.reader import Source
from processor.service.recovery import open_writer
from processor.service.site import Progress, Site
from processor.service.workers import Workers
from processor.store import database, outbound, receipts
from processor.store.database import Database
from processor.store.outbound import Outbound


def describe_sent(site: Site, db: Database, files: list[Outbound]) -> list[dict[str, object]]:
    through = {recipient_folder(name): delivery.state_of(site, db, name).through for name in site.config.recipients}

    def state(file: Outbound) -> str:
        if not file.sent:
            return "not yet written"
        if not kept_path(site.data, file.id).exists():
            return "pruned"
        if file.folder in through:
            return "delivered" if file.id <= through[file.folder] else "undelivered"
        return "in the outbox" if (site.outbox / file.folder / file.name).exists() else "collected"

    return [
        {"id": file.id, "recipient": file.folder, "name": file.name, "bytes": file.size, "state": state(file)}
        for file in files
    ]


def search(db: Database, recipient: str, pattern: str, count: int, skip: int = 0) -> list[Outbound]:
    """The published files whose names hold a glob, newest first."""
    folder, _, pattern = pattern.rpartition("/")
    return outbound.find(db, OUTBOX, recipient or folder, f"*{pattern}*", count=count, skip=skip)


def find_sent(db: Database, name: str) -> list[Outbound]:
    """By id, by name, or by recipient and name. A name may be a glob. A file that was resent is given once."""
    path = PurePath(name)
    if name.isascii() and name.isdigit() and len(name) < 18:
        found = [file for file in [outbound.by_id(db, int(name))] if file and file.place == OUTBOX]
    else:
        found = outbound.find(db, OUTBOX, path.parent.name, path.name)
    if not found:
        raise Failure(f"nothing called {shown(name)} has been published: `mds outbox list` shows what has")
    return sorted({(file.folder, file.name): file for file in found}.values())


def copy_of(site: Site, file: Outbound) -> Path:
    if not (path := kept_path(site.data, file.id)).exists():
        raise Failure(f"{file.folder}/{file.name} has been pruned")
    return path


def resend(site: Site, names: list[str]) -> list[Outbound]:
    """Put the same bytes in the outbox again, under the same name. Any SFTP target gets them again too."""
    with open_writer(site) as writer:
        files, parcel = sorted({file for name in names for file in find_sent(writer.db, name)}), writer.parcel()
        for file in files:
            item = parcel.add(OUTBOX, file.folder, file.name, file.entry)
            with copy_of(site, file).open("rb") as copy:
                item.write(iter(partial(copy.read, 1 << 20), b""))
            if item.digest.hexdigest() != file.digest:
                raise Failure(f"the copy of {file.folder}/{file.name} has been altered: `mds replay` can make it again")
        database.begin(writer.db)
        writer.commit([], parcel, is_journalled=True)
        writer.finish()
    return files


def quarantined(site: Site, db: Database, name: str = "*") -> list[Outbound]:
    """What is still there, newest first."""
    present = {path.name for path in site.quarantine.glob("*") if not path.name.endswith(REASON)}
    return [file for file in outbound.find(db, QUARANTINE, name=name) if file.name in present]


def reasons(site: Site, file: Outbound) -> list[str]:
    path = site.quarantine / (file.name + REASON)
    return path.read_text(errors="replace").splitlines()[2:] if path.is_file() and not path.is_symlink() else []


def describe_refused(site: Site, db: Database, file: Outbound) -> dict[str, object]:
    origin = receipts.file_of(db, file.entry)
    assert origin
    when, reason = format_timestamp(origin.received), next(iter(reasons(site, file)), origin.detail)
    return {"name": file.name, "sender": origin.sender, "received": when, "bytes": file.size, "reason": reason}


def retry(site: Site, names: list[str], progress: Progress) -> Ingested:
    """Ingest quarantined files as they now stand, as from their senders. With no names, all of them."""
    with open_writer(site) as writer, Workers(site.config.machine.workers) as workers:
        held, waiting = {file.name: file for file in quarantined(site, writer.db)}, []
        for name in dict.fromkeys(PurePath(name).name for name in names or held):
            if not (origin := name in held and receipts.file_of(writer.db, held[name].entry)):
                raise Failure(f"{shown(name)} is not in quarantine: `mds quarantine list` shows what is")
            # A whole file gets its own name back, since that can hold the version of standing data.
            own = name if ".refused." in name else origin.name
            waiting.append(inbox.given(site.quarantine / name)._replace(place=f"{origin.sender}/{own}".lstrip("/")))
        files = ranked(waiting, site.config.limits, workers)
        with progress("Ingesting", sum(file.size for file in files)) as advance:
            result = take(writer, workers, Memory(), list(map(Source, files)), advance)
        for file in set(files) - result.left.keys():
            for path in (file.path, file.path + REASON):
                Path(path).unlink(missing_ok=True)
    return result
