"""What is done with the parts that are rows and not messages: tables, loss factors, standing data and charges."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, TypeVar

from flows.charges.reader import TITLE, ChargingWorkbook
from flows.pipe.d0265 import LossFactors
from flows.standing.editions import StandingRows
from flows.standing.entities import ENTITIES, USED_BY_RUNS
from flows.tabular.tables import CORRECTION_FACTORS, SCALING_WEIGHTS, TABLES, Table, TableRows
from processor.store import loss_factors, schedules, standing, tables
from processor.store.blocks import EVERYTHING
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
    is_replaced: Callable[[Database, int, Rows], bool]
    """Whether anything has replaced what a numbered document brought, given one of its parts."""
    remarks: Callable[[Database, int, Rows], list[str]] = lambda *_: []
    """What the sender should know of a stored document."""
    version: Callable[[Rows], str] = lambda _: ""
    """What, besides its content, tells a document from a repeat."""


def _store_loss_factors(db: Database, document: int, part: LossFactors) -> set[DaySpan]:
    loss_factors.append(db, document, part)
    return {(day, day) for _, day in part.days}


def _store_table(db: Database, document: int, part: TableRows) -> set[DaySpan]:
    table = TABLES[part.table]
    tables.append(db, table, document, part.rows)
    if not table.bears_on_runs:
        return set()
    return {_days_affected(dict(zip(table.fields, row, strict=True))) for row in part.rows}


def _is_table_replaced(db: Database, document: int, part: TableRows) -> bool:
    """A REP-003 brings weights after its factors."""
    brought: list[Table[Any]] = (
        [CORRECTION_FACTORS, SCALING_WEIGHTS] if part.table == CORRECTION_FACTORS.name else [TABLES[part.table]]
    )
    return any(tables.is_replaced(db, table, document) for table in brought)


def _days_affected(row: dict[str, Any]) -> DaySpan:
    """A dated row can shorten the one that it replaces, so it affects every day from its start."""
    if "settlement_date" in row:
        return row["settlement_date"], row["settlement_date"]
    return row.get("effective_from") or row["from_date"], date.max


def _store_standing_data(db: Database, document: int, part: StandingRows) -> set[DaySpan]:
    standing.append(db, document, part)
    return {(date.min, date.max)} if ENTITIES[part.edition.entity] in USED_BY_RUNS else set()


def _edition_read(db: Database, document: int, part: StandingRows) -> list[str]:
    entity = ENTITIES[part.edition.entity]
    held = standing.editions(db, entity, EVERYTHING)
    in_use = standing.newest(db, entity, EVERYTHING)
    read = f"read as edition {part.edition.label} of {entity.title}"
    if document not in in_use:
        return [f"{read}, which is not in use: edition {held[in_use[-1]].label} is"]
    return [f"{read}, which is now in use"]


def _store_charges(db: Database, document: int, part: ChargingWorkbook) -> set[DaySpan]:
    schedules.append(db, document, part.schedule)
    return set()  # No run reads them.


def _charges_replaced(db: Database, document: int, _: ChargingWorkbook) -> list[str]:
    if any(rival < document for rival in schedules.rivals(db, document)):
        return ["it replaces an earlier workbook for the same distributor, GSP Group and first day"]
    return []


TABLE_HANDLERS: dict[type, TableHandler[Any]] = {
    ChargingWorkbook: TableHandler[ChargingWorkbook](
        title=lambda _: TITLE,
        size=lambda part: len(part.schedule.tariffs) + len(part.schedule.sites),
        store=_store_charges,
        is_replaced=lambda db, document, _: any(rival > document for rival in schedules.rivals(db, document)),
        remarks=_charges_replaced,
        version=lambda part: part.fingerprint,
    ),
    LossFactors: TableHandler[LossFactors](
        title=lambda _: "D0265",
        size=lambda part: sum(map(len, part.days.values())),
        store=_store_loss_factors,
        is_replaced=lambda db, document, part: loss_factors.is_replaced(db, document, part.created),
    ),
    TableRows: TableHandler[TableRows](
        title=lambda part: TABLES[part.table].title,
        size=lambda part: len(part.rows),
        store=_store_table,
        is_replaced=_is_table_replaced,
    ),
    StandingRows: TableHandler[StandingRows](
        title=lambda part: ENTITIES[part.edition.entity].title,
        size=lambda part: len(part.rows),
        store=_store_standing_data,
        is_replaced=lambda db, document, part: standing.is_replaced(db, ENTITIES[part.edition.entity], document),
        remarks=_edition_read,
        # Two versions of an entity are often the same but for the number in their files' names.
        version=lambda part: str(part.edition.version),
    ),
}
