"""Sorting a file's readings on disk, so that those of one MPAN and UTC day meet wherever they lay in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np
from xxhash import xxh3_128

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


class _Stretch(NamedTuple):
    """Records that were written together, in order of cell. A cell is one bucket of one UTC day."""

    cells: Array
    edges: Array
    """The number of each cell's first record, and then of the one after the last."""


class Spill:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._held = np.empty(ROWS_AT_ONCE, _RECORD)
        self._held_rows = 0
        self._stretches: list[_Stretch] = []
        self._digests = [xxh3_128() for _ in Lot.names()]
        self.size = 0
        self.keys = keys_of([])
        """Those of its MPANs, in order."""

    def add(self, rows: ReadingRows) -> None:
        while len(rows):
            room = ROWS_AT_ONCE - self._held_rows
            fitting = rows.take(slice(room))
            rows = rows.take(slice(room, None))
            target = self._held[self._held_rows :][: len(fitting)]
            columns = (keys_of(fitting.mpan), fitting.end, fitting.wh, fitting.line, fitting.quantity, fitting.flag)
            for name, column, digest in zip(Lot.names(), columns, self._digests, strict=True):
                typed = np.ascontiguousarray(column, _RECORD[name])
                target[name] = typed
                if name != "line":
                    digest.update(typed.data)
            self._held_rows += len(fitting)
            if self._held_rows == ROWS_AT_ONCE:
                self.flush()

    def flush(self) -> None:
        """Call it after the last `add`."""
        if not self._held_rows:
            return
        held = self._held[: self._held_rows]
        cells = (held["end"] - 1) // DAY * BUCKETS + buckets_of(held["key"])
        order = _order_of(cells)
        cells = cells[order]
        starts = run_starts(cells)
        self._stretches.append(_Stretch(cells[starts].astype(np.int32), self.size + np.append(starts, len(held))))
        self._file.write(held.view(_OPAQUE).take(order).view(np.uint8).data)
        keys = np.sort(np.append(self.keys, held["key"]))
        self.keys = keys[run_starts(keys)]
        self.size += len(held)
        self._held_rows = 0

    def digest(self) -> str:
        """It is of the readings as they were understood, so a file that is read another way is another file."""
        return xxh3_128(b"".join(digest.digest() for digest in self._digests)).hexdigest()

    def lots(self) -> Iterator[tuple[int, Lot]]:
        """In order of UTC day, which is given with each."""
        for day, edges in self._plan():
            sizes = np.diff(edges).ravel()
            records = np.empty(sizes.sum(), _RECORD)
            filled = 0
            for first, stop in edges[sizes > 0].tolist():
                self._file.seek(first * _RECORD.itemsize)
                self._file.readinto(records[filled : filled + stop - first].view(np.uint8).data)  # type: ignore[attr-defined]
                filled += stop - first
            yield day, Lot(*(np.ascontiguousarray(records[name]) for name in Lot.names()))

    @cached_property
    def first_ends(self) -> Instants:
        """For each of `keys`, the end of its first period."""
        ends = np.full(len(self.keys), np.iinfo(np.int64).max)
        for _, lot in self.lots():
            np.minimum.at(ends, self.keys.searchsorted(lot.key), lot.end)
        return ends

    def _plan(self) -> Iterator[tuple[int, Array]]:
        """For each lot, its day, and its first and stop in every stretch."""
        days = {day for stretch in self._stretches for day in np.unique(stretch.cells // BUCKETS).tolist()}
        for day in sorted(days):
            cells = np.arange(day * BUCKETS, (day + 1) * BUCKETS + 1, dtype=np.int32)
            edges = np.array([stretch.edges[stretch.cells.searchsorted(cells)] for stretch in self._stretches])
            rows_before = (edges - edges[:, :1]).sum(axis=0)
            cuts = run_starts(rows_before[:-1] // ROWS_AT_ONCE).tolist()
            for first, stop in pairwise([*cuts, BUCKETS]):
                if rows_before[stop] > rows_before[first]:
                    yield day, edges[:, [first, stop]]


def _order_of(cells: Array) -> Array:
    """Numbers of 16 bits are sorted in linear time, and most files' cells fit them."""
    above_least = cells - cells.min()
    order: Array = (above_least.astype(np.uint16) if above_least.max() < 1 << 16 else cells).argsort(kind="stable")
    return order
