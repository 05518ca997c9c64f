"""Which Settlement Days' inputs have changed, and with which document."""

from collections.abc import Iterable
from datetime import date

from processor.store.database import Database


def note(db: Database, spans: Iterable[tuple[date, date]], document: int) -> None:
    db.executemany(
        "insert into changes values (?, ?, ?) on conflict do update set document = max(document, excluded.document)",
        [(first.isoformat(), last.isoformat(), document) for first, last in spans],
    )


def last_change(db: Database, day: date) -> int:
    query = "select coalesce(max(document), 0) from changes where ? between first_date and last_date"
    return int(db.execute(query, (day.isoformat(),)).fetchone()[0])
