"""Working once for each distinct case, and adding up exactly."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from flows.columns import Array, Codes, Mask, RowIndex
from processor.settlement.arrays import MaskGrid, MpanKeys, RowGrid, Sums

K = TypeVar("K", bound=tuple[Any, ...])


def distinct(*columns: Codes) -> tuple[list[tuple[int, ...]], RowIndex]:
    """The distinct rows ("cases") of some columns of small numbers, and which case each row is.

    >>> cases, case_of = distinct(np.array([2, 1, 2]), np.array([7, 9, 7]))
    >>> cases, case_of.tolist()
    ([(1, 9), (2, 7)], [1, 0, 1])
    """
    # Each row becomes one number, with a digit for each column: numbers sort far quicker than rows.
    code = np.zeros(len(columns[0]), np.int64)
    span = 1
    for column in columns:
        radix = int(column.max(initial=0)) + 1
        if span * radix >= 2**62:  # Another digit might overflow, so renumber the codes without gaps.
            code = _ranks(code, span)
            span = len(code)
        code = code * radix + column
        span *= radix
    case_of = _ranks(code, span)
    examples = np.zeros(case_of.max(initial=-1) + 1, np.int64)
    examples[case_of] = np.arange(len(case_of))
    cases = zip(*(column[examples].tolist() for column in columns), strict=True)
    return list(cases), case_of


def _ranks(code: Codes, span: int) -> RowIndex:
    """Each code's place among the distinct codes. If few are possible, marking them in a table needs no sort."""
    if span > 16 * len(code):
        return np.unique(code, return_inverse=True)[1]
    is_present = np.zeros(span, bool)
    is_present[code] = True
    present = np.flatnonzero(is_present)
    ranks = np.empty(span, np.int64)
    ranks[present] = np.arange(len(present))
    return ranks[code]


def run_starts(values: Array) -> RowIndex:
    """Where each run of equal values starts.

    >>> run_starts(np.array([4, 4, 9])).tolist()
    [0, 2]
    """
    is_start = np.ones(len(values), bool)
    is_start[1:] = values[1:] != values[:-1]
    return np.flatnonzero(is_start)


def distinct_keys(*lots: MpanKeys) -> MpanKeys:
    """In order, and once each. `np.unique` hashes first, which is many times slower.

    >>> distinct_keys(np.array([9, 4]), np.array([4])).tolist()
    [4, 9]
    """
    keys = np.sort(np.concatenate(lots))
    return keys[run_starts(keys)]


def find(sorted_keys: MpanKeys, keys: MpanKeys) -> tuple[RowIndex, Mask]:
    """Where each key first is in a sorted array, and whether it is there at all. An absent key's row means nothing.

    >>> rows, is_there = find(np.array([10, 20, 20]), np.array([20, 15, 10]))
    >>> rows[is_there].tolist(), is_there.tolist()
    ([1, 0], [True, False, True])
    """
    if not len(sorted_keys):
        return np.zeros(len(keys), np.int64), np.zeros(len(keys), bool)
    order = keys.argsort()  # Searches made in order share their way through memory.
    rows = np.empty(len(keys), np.int64)
    rows[order] = np.minimum(sorted_keys.searchsorted(keys[order]), len(sorted_keys) - 1)
    return rows, sorted_keys[rows] == keys


def sum_cells(groups: RowGrid, count: int, grids: Sequence[Array]) -> tuple[Codes, Sums]:
    """Add up grids, given which of `count` groups each cell is in: the groups that have any cell, and their sums.

    The measures are the grids, then the count of cells.

    >>> occupied, sums = sum_cells(np.array([[0, 0], [0, 2], [2, 2]]), 3, [np.array([[1, 2], [10, 20], [100, 200]])])
    >>> occupied.tolist(), sums.tolist()
    ([0, 2], [[[11, 2], [2, 1]], [[100, 220], [1, 2]]])
    """
    periods = groups.shape[1]
    bins = np.multiply(groups, periods, dtype=np.int64)
    bins += np.arange(periods)
    counts = sum_at((count, periods), bins, 1)
    occupied = np.flatnonzero(counts.any(axis=1))
    measures = [sum_at(counts.shape, bins, grid)[occupied] for grid in grids]
    return occupied, np.stack([*measures, counts[occupied]], axis=1)


def sum_rows(groups: RowIndex, grids: Sequence[Array]) -> Sums:
    """Add up grids, given each row's group. The measures are the grids. Every group must have a row.

    >>> sum_rows(np.array([1, 0, 1]), [np.array([[1, 2], [10, 20], [100, 200]])]).tolist()
    [[[10, 20]], [[101, 202]]]
    """
    shape = int(groups.max(initial=-1)) + 1, grids[0].shape[1]
    bins = (groups * shape[1])[:, None] + np.arange(shape[1])
    return np.stack([sum_at(shape, bins, grid) for grid in grids], axis=1)


def sum_at(shape: tuple[int, ...], bins: Array, values: Array | int) -> Array:
    """An array of zeros, with each value added at its bin: a place in the array laid flat.

    It stays in integers throughout, which `bincount` with weights would not. `add.at` is quick only on flat int64s.

    >>> sum_at((2, 2), np.array([3, 0, 3]), np.array([1, 10, 100])).tolist()
    [[10, 0], [0, 101]]
    """
    sums = np.zeros(shape, np.int64)
    np.add.at(sums.ravel(), bins.ravel(), values if isinstance(values, int) else np.asarray(values, np.int64).ravel())
    return sums


def count_rows(groups: RowIndex, is_counted: MaskGrid) -> Array:
    """Each group's count by period, quickly if most rows count in every period. Every group must have a row.

    >>> count_rows(np.array([1, 0, 1]), np.array([[True, True], [True, True], [True, False]])).tolist()
    [[1, 1], [2, 1]]
    """
    periods = is_counted.shape[1]
    sizes = np.bincount(groups)
    rows, columns = np.divmod(np.flatnonzero(~is_counted), periods)
    left_out = np.bincount(groups[rows] * periods + columns, minlength=len(sizes) * periods)
    return sizes[:, None] - left_out.reshape(-1, periods)


@dataclass
class Tally(Generic[K]):
    """Exact sums: `sums[row, measure, period]` belongs to `keys[row]`."""

    keys: list[K] = field(default_factory=list)
    sums: Sums = field(default_factory=lambda: np.zeros((0, 0, 0), np.int64))

    def add(self, other: "Tally[K]") -> None:
        """Add another's sums, key by key. It may bring new keys, and may repeat one."""
        if not other.keys:
            return
        row_of = {key: row for row, key in enumerate(self.keys)}
        rows = [row_of.setdefault(key, len(row_of)) for key in other.keys]
        if len(row_of) > len(self.keys):
            new_rows = np.zeros((len(row_of) - len(self.keys), *other.sums.shape[1:]), np.int64)
            self.sums = np.concatenate([self.sums, new_rows]) if self.keys else new_rows
            self.keys = list(row_of)
        if len(set(rows)) == len(rows):  # `+=` is quicker, but would add only once to a repeated row.
            self.sums[rows] += other.sums
        else:
            np.add.at(self.sums, rows, other.sums)

    def items(self) -> list[tuple[K, Array]]:
        """Each key and its sums, in order of key."""
        return sorted(zip(self.keys, self.sums, strict=True), key=lambda item: item[0])
