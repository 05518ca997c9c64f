"""The project's own tables. Rows are never changed: of those with one key, the latest that a run can see counts."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import msgspec

from flows.tabular.tables import RowT, Table
from processor.store.database import Database


def append(db: Database, table: Table[Any], document: int, rows: Iterable[tuple[Any, ...]]) -> None:
    db.executemany(
        f"insert into {table.name} (document, {', '.join(table.fields)}) values (?{', ?' * len(table.fields)})",
        ((document, *msgspec.to_builtins(row)) for row in rows),
    )


def read(db: Database, table: Table[RowT], seen: int, day: date | None = None) -> list[RowT]:
    """The rows that count, or those of them that apply on a day. The latest effective-from comes last."""
    on_day = ["true"]
    if day and "effective_from" in table.fields:
        on_day.append("effective_from <= :day")
    if day and "settlement_date" in table.fields:
        on_day.append("settlement_date = :day")
    unended = "coalesce(effective_to >= :day, true)" if day and "effective_to" in table.fields else "true"
    found = db.execute(
        f"""select {", ".join(table.fields)} from {table.name} where {unended} and id in (
                select max(id) from {table.name} where document <= :seen and {" and ".join(on_day)}
                group by {", ".join(table.key)})
            order by {"effective_from, " if "effective_from" in table.fields else ""}id""",
        {"seen": seen, "day": day and day.isoformat()},
    )
    return msgspec.convert(found.fetchall(), list[table.row], strict=False)  # type: ignore[name-defined]
