"""Working once for each distinct case, and adding up exactly."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from flows.columns import Array

K = TypeVar("K", bound=tuple[Any, ...])


def distinct(*columns: Array) -> tuple[list[tuple[int, ...]], Array]:
    """The distinct rows of some columns of small numbers, and which of them each row is."""
    code, span = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        radix = int(column.max(initial=0)) + 1
        if span * radix >= 2**62:
            code, span = np.unique(code, return_inverse=True)[1], len(code)
        code, span = code * radix + column, span * radix
    _, firsts, index = np.unique(code, return_index=True, return_inverse=True)
    return list(zip(*(column[firsts].tolist() for column in columns), strict=True)), index


def run_starts(values: Array) -> Array:
    """Where each run of equal values starts."""
    is_start = np.ones(len(values), bool)
    is_start[1:] = values[1:] != values[:-1]
    return np.flatnonzero(is_start)


def find(sorted_keys: Array, keys: Array) -> tuple[Array, Array]:
    """Where each key first is in a sorted array, and whether it is there at all."""
    if not len(sorted_keys):
        return np.zeros(len(keys), np.int64), np.zeros(len(keys), bool)
    at, order = np.empty(len(keys), np.int64), keys.argsort()  # Searches made in order share their way through memory.
    at[order] = np.minimum(sorted_keys.searchsorted(keys[order]), len(sorted_keys) - 1)
    return at, sorted_keys[at] == keys


def sum_cells(groups: Array, count: int, grids: Sequence[Array]) -> Array:
    """Sums by [group, measure, period] of grids of rows by periods, given each cell's group. The last measure is the
    count of cells.

    It stays in integers throughout, which `bincount` with weights would not.
    """
    periods = groups.shape[1]
    cells = groups * periods
    cells += np.arange(periods)
    sums = np.zeros((len(grids) + 1, count * periods), np.int64)
    for total, grid in zip(sums, grids, strict=False):
        np.add.at(total, cells.ravel(), grid.astype(np.int64, copy=False).ravel())
    sums[-1] = np.bincount(cells.ravel(), minlength=count * periods)
    return sums.reshape(len(sums), count, periods).swapaxes(0, 1)


def sum_rows(groups: Array, grids: Sequence[Array]) -> Array:
    """Sums by [group, measure, period] of grids whose rows each lie in one group. Every group has a row."""
    order = groups.argsort(kind="stable")
    starts = run_starts(groups[order])
    return np.stack([np.add.reduceat(grid.take(order, axis=0), starts, dtype=np.int64) for grid in grids], axis=1)


@dataclass
class Tally(Generic[K]):
    """Exact sums: `sums[row, measure, period]` belongs to `keys[row]`."""

    keys: list[K] = field(default_factory=list)
    sums: Array = field(default_factory=lambda: np.zeros((0, 0, 0), np.int64))

    def add(self, other: "Tally[K]") -> None:
        if not other.keys:
            return
        rows = {key: row for row, key in enumerate(self.keys)}
        places = [rows.setdefault(key, len(rows)) for key in other.keys]
        if len(rows) > len(self.keys):
            room = np.zeros((len(rows) - len(self.keys), *other.sums.shape[1:]), np.int64)
            self.keys, self.sums = list(rows), np.concatenate([self.sums, room]) if self.keys else room
        if len(set(places)) == len(places):
            self.sums[places] += other.sums
        else:
            np.add.at(self.sums, places, other.sums)

    def items(self) -> list[tuple[K, Array]]:
        """Each key and its sums, in order of key."""
        return sorted(zip(self.keys, self.sums, strict=True), key=lambda item: item[0])
