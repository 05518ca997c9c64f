"""Sorting a file's readings on disk, so that those of one MPAN and UTC day meet wherever they lay in it."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np
from xxhash import xxh3_128

from flows.ahead import ahead
from flows.columns import Array, Codes, Columns, Instants, WattHours
from flows.periods import DAY
from flows.readings.rows import ReadingRows
from processor.buckets import BUCKETS, buckets_of, keys_of
from processor.settlement.arrays import MpanKeys
from processor.settlement.grouping import run_starts

ROWS_AT_ONCE = 250_000
_RECORD = np.dtype(
    [("key", "<i8"), ("end", "<i8"), ("wh", "<i8"), ("line", "<i4"), ("quantity", "u1"), ("flag", "u1")], align=True
)
_OPAQUE = np.dtype((np.void, _RECORD.itemsize))
"""Records are moved several times quicker as plain bytes."""


@dataclass
class Lot(Columns):
    """All of a file's readings for one UTC day and some buckets."""

    key: MpanKeys
    end: Instants
    wh: WattHours
    line: Array
    quantity: Codes
    flag: Codes


class Place(NamedTuple):
    """Where a lot lies."""

    day: int
    edges: Array
    """For each stretch, the number of the lot's first record, and of the one after its last."""


class _Stretch(NamedTuple):
    """Records that were written together, in order of cell. A cell is one bucket of one UTC day."""

    cells: Array
    edges: Array
    """The number of each cell's first record, and then of the one after the last."""


class Spill:
    def __init__(self, file: IO[bytes], parts: Iterable[ReadingRows]) -> None:
        self._file = file
        self._stretches: list[_Stretch] = []
        self._digests = {name: xxh3_128() for name in Lot.names() if name != "line"}
        self.size = 0
        self.keys = keys_of([])
        """Those of its MPANs, in order."""
        for records, stretch, keys in ahead(_sorted, map(self._digested, _regrouped(parts))):
            file.write(records.view(np.uint8).data)
            self._stretches.append(_Stretch(stretch.cells, self.size + stretch.edges))
            self.size += len(records)
            self.keys = _distinct(np.append(self.keys, keys))
        file.flush()

    def _digested(self, rows: ReadingRows) -> Lot:
        lot = Lot(keys_of(rows.mpan), rows.end, rows.wh, rows.line, rows.quantity, rows.flag)
        for name, digest in self._digests.items():
            digest.update(np.ascontiguousarray(getattr(lot, name), _RECORD[name]).data)
        return lot

    def digest(self) -> str:
        """It is of the readings as they were understood, so a file that is read another way is another file."""
        return xxh3_128(b"".join(digest.digest() for digest in self._digests.values())).hexdigest()

    def lot(self, place: Place) -> Lot:
        """Any thread may call it."""
        edges = place.edges
        sizes = np.diff(edges).ravel()
        records = np.empty(sizes.sum(), _RECORD)
        filled = 0
        for first, stop in edges[sizes > 0].tolist():
            target = records[filled : filled + stop - first].view(np.uint8).data
            os.preadv(self._file.fileno(), [target], first * _RECORD.itemsize)
            filled += stop - first
        return Lot(*(np.ascontiguousarray(records[name]) for name in Lot.names()))

    @cached_property
    def first_ends(self) -> Instants:
        """For each of `keys`, the end of its first period."""
        ends = np.full(len(self.keys), np.iinfo(np.int64).max)
        for lot in map(self.lot, self.places()):
            np.minimum.at(ends, self.keys.searchsorted(lot.key), lot.end)
        return ends

    def places(self) -> Iterator[Place]:
        """For each lot, its day, and its first and stop in every stretch."""
        days = {day for stretch in self._stretches for day in np.unique(stretch.cells // BUCKETS).tolist()}
        for day in sorted(days):
            cells = np.arange(day * BUCKETS, (day + 1) * BUCKETS + 1, dtype=np.int32)
            edges = np.array([stretch.edges[stretch.cells.searchsorted(cells)] for stretch in self._stretches])
            rows_before = (edges - edges[:, :1]).sum(axis=0)
            cuts = run_starts(rows_before[:-1] // ROWS_AT_ONCE).tolist()
            for first, stop in pairwise([*cuts, BUCKETS]):
                if rows_before[stop] > rows_before[first]:
                    yield Place(day, edges[:, [first, stop]])


def _regrouped(parts: Iterable[ReadingRows]) -> Iterator[ReadingRows]:
    """Large parts are cut and small ones joined, so that stretches are neither large nor many."""
    held: list[ReadingRows] = []
    size = 0
    for part in parts:
        for start in range(0, len(part), ROWS_AT_ONCE):
            held.append(part.take(slice(start, start + ROWS_AT_ONCE)))
            size += len(held[-1])
            if 2 * size >= ROWS_AT_ONCE:
                yield ReadingRows.join(held)
                held = []
                size = 0
    if held:
        yield ReadingRows.join(held)


def _sorted(lot: Lot) -> tuple[Array, _Stretch, MpanKeys]:
    """Some rows as the records of a stretch, numbered from 0, and the keys among them."""
    records = np.empty(len(lot), _RECORD)
    for name in Lot.names():
        records[name] = getattr(lot, name)
    cells = (lot.end - 1) // DAY * BUCKETS + buckets_of(lot.key)
    order = _order_of(cells)
    cells = cells[order]
    starts = run_starts(cells)
    stretch = _Stretch(cells[starts].astype(np.int32), np.append(starts, len(lot)))
    return records.view(_OPAQUE).take(order), stretch, _distinct(lot.key[run_starts(lot.key)])


def _distinct(keys: MpanKeys) -> MpanKeys:
    """`np.unique` is several times slower."""
    keys = np.sort(keys)
    return keys[run_starts(keys)]


def _order_of(cells: Array) -> Array:
    """Numbers of 16 bits are sorted in linear time, and most files' cells fit them."""
    above_least = cells - cells.min()
    order: Array = (above_least.astype(np.uint16) if above_least.max() < 1 << 16 else cells).argsort(kind="stable")
    return order
