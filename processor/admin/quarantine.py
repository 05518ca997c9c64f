"""Looking through the quarantine."""

from flows.periods import format_timestamp
from processor.site import Site
from processor.state.quarantined import REASON
from processor.store import receipts
from processor.store.database import Database
from processor.store.outbound import Outbound

_HEADING_LINES = 2


def reasons(site: Site, file: Outbound) -> list[str]:
    path = site.quarantine / (file.name + REASON)
    if path.is_symlink() or not path.is_file():
        return []
    return path.read_text(errors="replace").splitlines()[_HEADING_LINES:]


def describe_refused(site: Site, db: Database, file: Outbound) -> dict[str, object]:
    origin = receipts.file_of(db, file.entry)
    assert origin
    return {
        "name": file.name,
        "sender": origin.sender,
        "received": format_timestamp(origin.received),
        "bytes": file.size,
        "reason": next(iter(reasons(site, file)), origin.detail),
    }
