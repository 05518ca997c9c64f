"""How far delivery by SFTP has got, for each recipient."""

from processor.exchange import dispatch
from processor.exchange.dispatch import Dispatch
from processor.exchange.names import recipient_folder
from processor.exchange.parcel import OUTBOX
from processor.site import Site
from processor.store import outbound
from processor.store.database import Database
from processor.store.outbound import Outbound

UNSTARTED = -1


def state_of(site: Site, db: Database, recipient: str) -> Dispatch:
    """A new target starts at the first of its files that is still in the outbox."""
    state = dispatch.load(site.data, recipient)
    if state and state.through != UNSTARTED:
        return state
    files = outbound.find(db, OUTBOX, recipient_folder(recipient))
    present = [file.id for file in files if not file.sent or (site.outbox / file.folder / file.name).exists()]
    return Dispatch(present[-1] - 1 if present else outbound.last_id(db))


def owed(site: Site, db: Database, recipient: str) -> list[Outbound]:
    """In the order in which they were published."""
    delivered_through = state_of(site, db, recipient).through
    newest_first = outbound.find(db, OUTBOX, recipient_folder(recipient), after=delivered_through)
    return newest_first[::-1]
