"""Looking through the files that have been received."""

from datetime import date

from flows.periods import DAY, format_timestamp, utc_day
from processor.errors import Failure
from processor.exchange.parcel import OUTBOX
from processor.site import Site
from processor.state.quarantined import quarantined
from processor.store import outbound, receipts, withdrawals
from processor.store.database import Database

_COUNTERS = ("accepted", "repeated", "refused", "rejected_periods")


def search(
    db: Database, pattern: str, sender: str | None, outcome: str | None, day: date | None, count: int
) -> list[receipts.File]:
    """The files whose names, with their senders' folders, hold a glob. The newest is first. The day is in UTC."""
    times = (utc_day(day) * DAY, (utc_day(day) + 1) * DAY) if day else None
    return receipts.find_files(db, f"*{pattern}*", sender, outcome, times, count)


def numbered(db: Database, entry: int) -> receipts.File:
    file = receipts.file_of(db, entry)
    if not file:
        raise Failure(f"entry {entry} of the journal is not a file: give one that `mds received` lists")
    return file


def describe_received(site: Site, db: Database, files: list[receipts.File]) -> list[dict[str, object]]:
    withdrawn = withdrawals.of_files(db)
    held: dict[int, list[str]] = {}
    for each in reversed(quarantined(site, db)):
        held.setdefault(each.entry, []).append(each.name)
    return [
        {
            "entry": file.entry,
            "received": format_timestamp(file.received),
            "file": f"{file.sender}/{file.name}".lstrip("/"),
            "sender": file.sender,
            "bytes": file.size,
            "outcome": file.outcome,
            **_contents(receipts.documents_in(db, file.entry)),
            "reason": file.detail,
            "notes": receipts.notes_on(db, file.entry),
            "quarantined": held.get(file.entry, []),
            "answers": _answers(db, file.entry),
            "withdrawn": withdrawn[file.entry].reason if file.entry in withdrawn else "",
        }
        for file in files
    ]


def _answers(db: Database, entry: int) -> list[str]:
    return [f"{file.folder}/{file.name}" for file in outbound.of_entry(db, entry) if file.place == OUTBOX]


def _contents(documents: list[receipts.Document]) -> dict[str, object]:
    kinds = dict.fromkeys(document.kind for document in documents if document.kind)
    totals = {counter: sum(getattr(document, counter) for document in documents) for counter in _COUNTERS}
    return {"kind": ", ".join(kinds), **totals}
