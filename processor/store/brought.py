"""What some documents put in the store. One file's documents have consecutive numbers, so they are a range."""

from collections.abc import Iterator
from datetime import date
from typing import Any, TypeVar

from flows.columns import Columns
from flows.tabular.tables import Table
from processor.buckets import EVERY_BUCKET
from processor.store import blocks, codec
from processor.store.blocks import Kind, documents_of
from processor.store.database import Database

C = TypeVar("C", bound=Columns)


def block_rows(db: Database, kind: Kind, rows: type[C], documents: range) -> Iterator[tuple[int, C]]:
    """Their readings, rejections or facts, with the UTC day of each lot."""
    query = "select distinct day from blocks where kind = ? and last_document >= ? and first_document <= ? order by day"
    for (day,) in db.execute(query, (kind, documents[0], documents[-1])).fetchall():
        held = blocks.read(db, kind, rows, day, EVERY_BUCKET, documents[-1], after=documents[0] - 1)
        numbers = documents_of(vars(held)["arrival"])
        own = held.take((documents[0] <= numbers) & (numbers <= documents[-1]))
        if len(own):
            yield day, own


def shape_ends(db: Database, documents: range) -> Iterator[list[int]]:
    """The ends of the periods of each load shape."""
    for (data,) in _select(db, "data", "load_shapes", documents):
        yield [end for end, _, _ in codec.unpack(data, list[tuple[int, int, str]])]


def shape_messages(db: Database, documents: range) -> set[tuple[int, int]]:
    """The document and position of each message of load shapes."""
    return set(_select(db, "document, position", "load_shapes", documents))


def unplaced_messages(db: Database, documents: range) -> set[tuple[int, int]]:
    """The document and time of sending of each notice and annual total. Their positions are not kept."""
    return {row for table in ("notices", "annual_totals") for row in _select(db, "document, sent", table, documents)}


def events(db: Database, documents: range) -> list[str]:
    return [event for (event,) in _select(db, "event", "notices", documents)]


def loss_factor_days(db: Database, documents: range) -> list[date]:
    return [date.fromisoformat(day) for (day,) in _select(db, "settlement_date", "loss_factors", documents)]


def entities(db: Database, documents: range) -> list[int]:
    return [entity for (entity,) in _select(db, "entity", "standing_editions", documents)]


def table_days(db: Database, table: Table[Any], documents: range) -> Iterator[tuple[date, date]]:
    """A dated row may have cut short the one that it replaced, so it bears on every day from its start."""
    column = next(name for name in ("settlement_date", "effective_from", "from_date") if name in table.fields)
    for (text,) in _select(db, column, table.name, documents):
        first = date.fromisoformat(text)
        yield first, first if column == "settlement_date" else date.max


def _select(db: Database, columns: str, table: str, documents: range) -> list[Any]:
    query = f"select distinct {columns} from {table} where document between ? and ?"
    return db.execute(query, (documents[0], documents[-1])).fetchall()
