"""What is done with the parts that are rows and not messages: our tables, loss factors and standing data."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, TypeVar

from flows.pipe.d0265 import LossFactors
from flows.standing.editions import StandingRows
from flows.standing.entities import ENTITIES, USED_BY_RUNS
from flows.tabular.tables import TABLES, TableRows
from processor.store import loss_factors, standing, tables
from processor.store.database import Database

Rows = TypeVar("Rows")
DaySpan = tuple[date, date]


@dataclass(frozen=True)
class TableHandler(Generic[Rows]):
    title: Callable[[Rows], str]
    """The document's kind, as its receipt gives it."""
    size: Callable[[Rows], int]
    store: Callable[[Database, int, Rows], set[DaySpan]]
    """Stores a part of a numbered document, and gives the Settlement Days whose figures it may change."""
    version: Callable[[Rows], str] = lambda _: ""
    """What, besides its content, tells a document from a repeat."""


def _store_loss_factors(db: Database, document: int, part: LossFactors) -> set[DaySpan]:
    loss_factors.append(db, document, part)
    return {(day, day) for _, day in part.days}


def _store_table(db: Database, document: int, part: TableRows) -> set[DaySpan]:
    table = TABLES[part.table]
    tables.append(db, table, document, part.rows)
    return {_days_affected(dict(zip(table.fields, row, strict=True))) for row in part.rows}


def _days_affected(row: dict[str, Any]) -> DaySpan:
    """A dated row can shorten the one that it replaces, so it affects every day from its start."""
    if "settlement_date" in row:
        return row["settlement_date"], row["settlement_date"]
    return row.get("effective_from") or row["from_date"], date.max


def _store_standing_data(db: Database, document: int, part: StandingRows) -> set[DaySpan]:
    standing.append(db, document, part)
    return {(date.min, date.max)} if ENTITIES[part.edition.entity] in USED_BY_RUNS else set()


TABLE_HANDLERS: dict[type, TableHandler[Any]] = {
    LossFactors: TableHandler[LossFactors](
        title=lambda _: "D0265",
        size=lambda part: sum(map(len, part.days.values())),
        store=_store_loss_factors,
    ),
    TableRows: TableHandler[TableRows](
        title=lambda part: TABLES[part.table].title,
        size=lambda part: len(part.rows),
        store=_store_table,
    ),
    StandingRows: TableHandler[StandingRows](
        title=lambda part: ENTITIES[part.edition.entity].title,
        size=lambda part: len(part.rows),
        store=_store_standing_data,
        # Two versions of an entity are often the same but for the number in their files' names.
        version=lambda part: str(part.edition.version),
    ),
}
