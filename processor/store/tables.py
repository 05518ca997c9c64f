"""The project's own tables. Rows are never changed: of those with one key, the latest that a run can see counts."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import msgspec

from flows.tabular.tables import RowT, Table
from processor.store.database import Database
from processor.store.withdrawals import visible


def append(db: Database, table: Table[Any], document: int, rows: Iterable[tuple[Any, ...]]) -> None:
    db.executemany(
        f"insert into {table.name} (document, {', '.join(table.fields)}) values (?{', ?' * len(table.fields)})",
        ((document, *msgspec.to_builtins(row)) for row in rows),
    )


def read(db: Database, table: Table[RowT], seen: int, day: date | None = None) -> list[RowT]:
    """The rows that count, or those of them that apply on a day. The latest effective-from comes last."""
    candidate = visible()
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
        {"seen": seen, "day": day.isoformat() if day else None},
    )
    return msgspec.convert(found.fetchall(), list[table.row], strict=False)  # type: ignore[name-defined]
