"""The project's own tables. Rows are never changed: of those with one key, the latest that a run can see counts."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import msgspec

from flows.tabular.tables import RowT, Table
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.withdrawals import Seen, visible


def append(db: Database, table: Table[Any], document: int, rows: Iterable[tuple[Any, ...]]) -> None:
    db.executemany(
        f"insert into {table.name} (document, {', '.join(table.fields)}) values (?{', ?' * len(table.fields)})",
        ((document, *msgspec.to_builtins(row)) for row in rows),
    )


def is_replaced(db: Database, table: Table[Any], document: int) -> bool:
    """Whether a later document has given any key that this one gave."""
    keys = f"select {', '.join(table.key)} from {table.name}"
    later = f"{keys} where document > :document and {visible(EVERYTHING)}"
    query = f"{later} intersect {keys} where document = :document limit 1"
    return bool(db.execute(query, {"document": document}).fetchone())


def read(
    db: Database, table: Table[RowT], seen: Seen, day: date | None = None, without: range = range(0)
) -> list[RowT]:
    """The rows that count, or those of them that apply on a day. The latest effective-from comes last.

    `without` leaves out some documents, as their withdrawal would.
    """
    candidate = visible(seen)
    if without:
        candidate += f" and document not between {without[0]} and {without[-1]}"
    if day and "effective_from" in table.fields:
        candidate += " and effective_from <= :day"
    if day and "settlement_date" in table.fields:
        candidate += " and settlement_date = :day"
    latest = f"select max(id) from {table.name} where {candidate} group by {', '.join(table.key)}"
    # The end is tested after the latest is chosen, so that a row which has ended still hides the one it replaced.
    unended = "coalesce(effective_to >= :day, true)" if day and "effective_to" in table.fields else "true"
    order = "effective_from, id" if "effective_from" in table.fields else "id"
    found = db.execute(
        f"select {', '.join(table.fields)} from {table.name} where {unended} and id in ({latest}) order by {order}",
        {"day": day.isoformat() if day else None},
    )
    return msgspec.convert(found.fetchall(), list[table.row], strict=False)  # type: ignore[name-defined]
