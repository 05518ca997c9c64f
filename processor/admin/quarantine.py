"""Looking through the quarantine."""

from flows.periods import format_timestamp
from processor.ingest.quarantine import REASON
from processor.site import Site
from processor.store import receipts
from processor.store.database import Database
from processor.store.outbound import Outbound


def reasons(site: Site, file: Outbound) -> list[str]:
    path = site.quarantine / (file.name + REASON)
    return path.read_text(errors="replace").splitlines()[2:] if path.is_file() and not path.is_symlink() else []


def describe_refused(site: Site, db: Database, file: Outbound) -> dict[str, object]:
    origin = receipts.file_of(db, file.entry)
    assert origin
    when, reason = format_timestamp(origin.received), next(iter(reasons(site, file)), origin.detail)
    return {"name": file.name, "sender": origin.sender, "received": when, "bytes": file.size, "reason": reason}
