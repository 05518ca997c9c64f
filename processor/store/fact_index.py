"""Which blocks hold each MPAN's registration facts, so that a change to one MPAN reads only those.

It is a cache, which reaches as far as a bucket's spells do. A bucket has all of its entries or none.
They are stored in pages, since a row for each would be far too slow for the whole country.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from flows.columns import Array, Columns
from processor.buckets import buckets_of
from processor.store import codec
from processor.store.blocks import DocumentIds
from processor.store.database import Database

_PAGES_A_BUCKET = 16
_PAGES_AT_ONCE = 64


@dataclass
class Entries(Columns):
    """One row for each MPAN of each block. A row may be repeated."""

    key: Array
    last_document: DocumentIds
    """The block's."""


def has(db: Database, bucket: int) -> bool:
    query = "select 1 from fact_index where page between ? and ? limit 1"
    return bool(db.execute(query, _span(bucket)).fetchone())


def of_bucket(db: Database, bucket: int) -> Entries:
    first, last = _span(bucket)
    return _read(db, range(first, last + 1))


def look_up(db: Database, keys: Array) -> Entries:
    """The keys are in order."""
    found = []
    for pages in _lots_of_pages(keys):
        entries = _read(db, pages)
        nearest = np.minimum(keys.searchsorted(entries.key), len(keys) - 1)
        found.append(entries.take(np.flatnonzero(keys[nearest] == entries.key)))
    return Entries.join(found)


def add(db: Database, new: Entries) -> None:
    new_pages = _pages_of(new.key)
    for pages in _lots_of_pages(new.key):
        entries = Entries.join([_read(db, pages), new.take((pages[0] <= new_pages) & (new_pages <= pages[-1]))])
        page = _pages_of(entries.key)
        order = page.argsort(kind="stable")
        edges = [*page[order].searchsorted(pages).tolist(), len(entries)]
        packed = codec.pack_slices(entries.take(order).arrays(), [slice(*pair) for pair in pairwise(edges)])
        db.executemany("replace into fact_index values (?, ?)", zip(pages, packed, strict=True))


def forget(db: Database, buckets: Iterable[int]) -> None:
    db.executemany("delete from fact_index where page between ? and ?", map(_span, buckets))


def _span(bucket: int) -> tuple[int, int]:
    return bucket * _PAGES_A_BUCKET, (bucket + 1) * _PAGES_A_BUCKET - 1


def _pages_of(keys: Array) -> Array:
    """An MPAN's last digit is a check, and is not evenly spread."""
    pages: Array = buckets_of(keys) * _PAGES_A_BUCKET + keys // 10 % _PAGES_A_BUCKET
    return pages.astype(np.uint16)


def _lots_of_pages(keys: Array) -> Iterator[list[int]]:
    pages = np.flatnonzero(np.bincount(_pages_of(keys))).tolist()
    return (pages[start : start + _PAGES_AT_ONCE] for start in range(0, len(pages), _PAGES_AT_ONCE))


def _read(db: Database, pages: Iterable[int]) -> Entries:
    query = "select data from fact_index where page = ?"
    return codec.unpack_columns(Entries, (data for page in pages for (data,) in db.execute(query, (page,))))
