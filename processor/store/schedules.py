"""Distributors' charges: one row for each workbook."""

from datetime import date

from flows.charges.records import Schedule
from processor.store import codec
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.withdrawals import Seen, visible


def append(db: Database, document: int, schedule: Schedule) -> None:
    dates = schedule.effective_from.isoformat(), schedule.effective_to.isoformat()
    row = document, schedule.distributor, schedule.gsp_group, *dates, codec.pack(schedule)
    db.execute("insert into schedules values (?, ?, ?, ?, ?, ?)", row)


def in_force(db: Database, day: date, seen: Seen) -> dict[tuple[str, str], int]:
    """The document for each distributor and GSP Group: of those that cover a day, the last to start, then to come."""
    found = db.execute(
        "select distributor, gsp_group, document from schedules"
        f" where ? between effective_from and effective_to and {visible(seen)} order by effective_from, document",
        (day.isoformat(),),
    )
    return {(distributor, group): document for distributor, group, document in found}


def rivals(db: Database, document: int) -> list[int]:
    """The other standing documents with this one's distributor, GSP Group and first day."""
    key = "distributor, gsp_group, effective_from"
    found = db.execute(
        f"select document from schedules where ({key}) = (select {key} from schedules where document = :own)"
        f" and document != :own and {visible(EVERYTHING)}",
        {"own": document},
    )
    return [rival for (rival,) in found]


def read(db: Database, document: int) -> Schedule:
    (data,) = db.execute("select data from schedules where document = ?", (document,)).fetchone()
    return codec.unpack(data, Schedule)
