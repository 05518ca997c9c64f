"""Readings, rejections and registration facts, as append-only blocks of arrays.

A block holds one bucket's rows from one batch, so a write costs the same however full the day is.
Each row has an *arrival*: the number of its document, followed by its message's place in that.
"""

from collections.abc import Iterator
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from flows.columns import Array, Columns
from processor.buckets import BUCKETS, buckets_of
from processor.store import codec
from processor.store.database import Database

C = TypeVar("C", bound=Columns)
UNDATED = 0
EVERYTHING = 2**62
_POSITION_BITS = 28

DocumentIds = Array
"""Documents' numbers, one a row."""
Arrivals = Array
"""A document's number in the high bits and a message's place in the low, so that they sort in order of receipt."""


class Kind(StrEnum):
    READINGS = "readings"
    REJECTIONS = "rejections"
    FACTS = "facts"
    LINES = "lines"
    REACTIVE = "reactive"
    """Laid out as readings are. They are kept apart because no run reads them."""


class Block(NamedTuple):
    last_document: int
    size: int
    data: bytes


def arrivals_of(documents: DocumentIds, positions: Array) -> Arrivals:
    arrivals: Arrivals = documents << _POSITION_BITS | positions
    return arrivals


def documents_of(arrivals: Arrivals) -> DocumentIds:
    return arrivals >> _POSITION_BITS


def positions_of(arrivals: Arrivals) -> Array:
    return arrivals & ((1 << _POSITION_BITS) - 1)


def append(db: Database, kind: Kind, day: int, rows: Columns) -> None:
    """Write one block for each bucket that has any of the rows, which have a `key` and an `arrival`."""
    columns = vars(rows)
    buckets = buckets_of(columns["key"]).astype(np.uint8)
    if kind == Kind.REJECTIONS:  # They are few, so they all go in bucket 0.
        buckets.fill(0)
    by_bucket = rows.take(buckets.argsort(kind="stable"))
    edges = [0, *np.bincount(buckets, minlength=BUCKETS).cumsum().tolist()]
    slices = {bucket: slice(start, end) for bucket, (start, end) in enumerate(pairwise(edges)) if start < end}
    packed = codec.pack_slices(by_bucket.arrays(), slices.values())

    documents = documents_of(columns["arrival"])
    first_document = int(documents.min())
    last_document = int(documents.max())
    db.executemany(
        "insert into blocks values (?, ?, ?, ?, ?, ?, ?)",
        [
            (kind, day, bucket, first_document, last_document, part.stop - part.start, data)
            for (bucket, part), data in zip(slices.items(), packed, strict=True)
        ],
    )


def read(
    db: Database,
    kind: Kind,
    rows: type[C],
    day: int,
    buckets: range,
    through: int,
    after: int = 0,
    only: Array | None = None,
) -> C:
    """The blocks that hold anything from documents in (after, through]. They may hold others too.

    `only` has the keys of the MPANs that are wanted, if not all are.
    """
    found = db.execute(
        "select data from blocks where kind = ? and day = ? and bucket between ? and ?"
        " and last_document > ? and first_document <= ? order by bucket, last_document, first_document",
        (kind, day, buckets[0], buckets[-1], after, through),
    )
    packed = (data for (data,) in found)
    return codec.unpack_columns(rows, packed) if only is None else codec.unpack_rows(rows, packed, only)


def ending_in(db: Database, kind: Kind, day: int, bucket: int, after: int, through: int) -> Iterator[Block]:
    """A bucket's blocks whose last document is in (after, through]."""
    found = db.execute(
        "select last_document, size, data from blocks where kind = ? and day = ? and bucket = ?"
        " and last_document > ? and last_document <= ? order by last_document, first_document",
        (kind, day, bucket, after, through),
    )
    return map(Block._make, found)


def count(db: Database, kind: Kind, day: int, buckets: range) -> int:
    query = "select total(size) from blocks where kind = ? and day = ? and bucket between ? and ?"
    return int(db.execute(query, (kind, day, buckets[0], buckets[-1])).fetchone()[0])


def days(db: Database, kind: Kind) -> list[int]:
    return [day for (day,) in db.execute("select distinct day from blocks where kind = ? order by day", (kind,))]


def document_spans(db: Database, kind: Kind, day: int) -> list[tuple[int, int]]:
    """The first and last document of each write. Both have rows in it; those between them may not."""
    query = "select distinct first_document, last_document from blocks where kind = ? and day = ?"
    return db.execute(query, (kind, day)).fetchall()


def note_reading_day(db: Database, day: int, minutes: int) -> None:
    db.execute("insert or ignore into reading_days values (?, ?)", (day, minutes))


def reading_days(db: Database) -> dict[int, int]:
    """Each UTC day that has readings, and the length of their periods."""
    return dict(db.execute("select day, minutes from reading_days order by day"))
