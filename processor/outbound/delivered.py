"""The last file delivered to each recipient, noted in the archive so that the fact outlives the data folder.

It goes by entry and name. A file's id will not do, since a resending takes one and is not journalled.
"""

from pathlib import Path

import msgspec

from processor import log
from processor.exchange import dispatch
from processor.exchange.dispatch import Dispatch
from processor.exchange.durable import write_whole
from processor.exchange.names import recipient_folder
from processor.site import Site
from processor.store import outbound
from processor.store.database import Database
from processor.store.outbound import Outbound


class _Note(msgspec.Struct):
    entry: int
    name: str
    digest: str
    version: int = 1


def note(site: Site, file: Outbound) -> None:
    latest = _load(site, file.folder)
    if not latest or latest.entry <= file.entry:  # An older file that is resent does not set it back.
        write_whole(_path(site, file.folder), [msgspec.json.encode(_Note(file.entry, file.name, file.digest))])


def catch_up(site: Site, db: Database) -> None:
    """After a restore, move each recipient on past what has been delivered since the backup."""
    for recipient in site.config.recipients:
        folder = recipient_folder(recipient)
        latest = _load(site, folder)
        if not latest:
            continue
        state = dispatch.load(site.data, recipient)
        for file in outbound.of_entry(db, latest.entry):
            is_latest = (file.folder, file.name, file.digest) == (folder, latest.name, latest.digest)
            if is_latest and (not state or state.through < file.id):
                dispatch.save(site.data, recipient, Dispatch(file.id))
                log.info("what was delivered is not delivered again", recipient=recipient, through=file.name)


def _path(site: Site, folder: str) -> Path:
    return site.archive / "delivered" / f"{folder}.json"


def _load(site: Site, folder: str) -> _Note | None:
    try:
        return msgspec.json.decode(_path(site, folder).read_bytes(), type=_Note)
    except FileNotFoundError:
        return None
    except ValueError as error:
        log.warning("a note of delivery is damaged, and is passed over", recipient=folder, reason=str(error))
        return None
