"""Looking through the outbox."""

from collections.abc import Callable

from processor.exchange.names import recipient_folder
from processor.exchange.parcel import OUTBOX, kept_path
from processor.outbound import deliveries
from processor.site import Site
from processor.store import outbound
from processor.store.database import Database
from processor.store.outbound import Outbound


def states(site: Site, db: Database) -> Callable[[Outbound], str]:
    """It looks on the disk for each file that it is asked about."""
    through = {recipient_folder(name): deliveries.state_of(site, db, name).through for name in site.config.recipients}

    def state(file: Outbound) -> str:
        if not file.sent:
            return "not yet written"
        if not kept_path(site.data, file.id).exists():
            return "pruned"
        if file.folder in through:
            return "delivered" if file.id <= through[file.folder] else "undelivered"
        return "in the outbox" if (site.outbox / file.folder / file.name).exists() else "collected"

    return state


def describe_sent(site: Site, db: Database, files: list[Outbound]) -> list[dict[str, object]]:
    state = states(site, db)
    return [
        {"id": file.id, "recipient": file.folder, "name": file.name, "bytes": file.size, "state": state(file)}
        for file in files
    ]


def search(db: Database, recipient: str, pattern: str, count: int, skip: int = 0) -> list[Outbound]:
    """The published files whose names hold a glob, newest first."""
    folder, _, pattern = pattern.rpartition("/")
    return outbound.find(db, OUTBOX, recipient or folder, f"*{pattern}*", count=count, skip=skip)
