"""Demand disconnection notices. All are kept, and a sender's latest of each kind for an event counts."""

from datetime import date
from typing import Any

from flows.messages.layouts.dde import Notice, NoticeKind
from processor.store import codec
from processor.store.database import Database
from processor.store.withdrawals import Seen, visible


def append(db: Database, document: int, notice: Notice) -> None:
    span = notice.days()
    days = [day.isoformat() for day in span] if span else ["", ""]
    db.execute(
        "insert into notices values (?, ?, ?, ?, ?, ?, ?, ?)",
        (document, notice.sent, notice.event, notice.kind, notice.sender, *days, codec.pack(notice.rows)),
    )


def days_of(db: Database, event: str) -> list[tuple[date, date]]:
    """The days that an event's notices have ever spoken of."""
    found = db.execute("select distinct first_date, last_date from notices where event = ? and first_date", (event,))
    return [(date.fromisoformat(first), date.fromisoformat(last)) for first, last in found]


def read(db: Database, day: date, seen: Seen) -> list[Notice]:
    """The notices that count, of each event that may touch a day. The latest sent comes last."""
    found = db.execute(
        f"""select event, kind, sender, sent, data from notices where rowid in (
               select first_value(rowid) over (partition by event, kind, sender order by sent desc, rowid desc)
               from notices where {visible(seen)} and event in (
                   select event from notices where :day between first_date and last_date))
           order by sent, rowid""",
        {"day": day.isoformat()},
    )
    return [
        Notice(event, NoticeKind(kind), sender, sent, codec.unpack(data, list[Any]))
        for event, kind, sender, sent, data in found
    ]


def reference_days(db: Database) -> set[tuple[date, date]]:
    """Every Settlement Day and Reference Day that any notice has paired."""
    found = db.execute("select data from notices where kind = ?", (NoticeKind.REFERENCE_DAY,))
    pairs = (pair for (data,) in found for pair in codec.unpack(data, list[tuple[int, int]]))
    return {(date.fromordinal(day), date.fromordinal(reference)) for day, reference in pairs}
