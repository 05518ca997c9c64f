"""A day's import and export, by how well they are known."""

from typing import NamedTuple

import numpy as np

from flows.columns import Array
from flows.vocabulary import QUANTITIES
from processor.settlement.flags import FROM_THE_METER
from processor.settlement.settle import Settled

DIRECTIONS = ("import", "export")
SOURCES = ("actual", "estimated", "defaulted")


class Profile(NamedTuple):
    direction: str
    source: str
    wh: list[int]


def source_of(flag: Array, is_default: Array) -> Array:
    """As places in SOURCES."""
    return np.where(is_default, 2, ~FROM_THE_METER[flag])


def profile_sums(settled: Settled, total: Array) -> Array:
    """Watt-hours by [direction, source, period], given the total of each period."""
    is_export = settled.spells.quantity == QUANTITIES.numbers["AE"]
    sums = np.zeros((len(DIRECTIONS), len(SOURCES), len(total)), np.int64)
    rows, periods = cells = settled.unusual_cells
    source = source_of(settled.flag[cells], settled.is_default[cells])
    np.add.at(sums, (is_export[rows].astype(np.intp), source, periods), settled.wh[cells])
    exported = settled.wh[is_export].sum(axis=0)
    sums[:, 0] = np.array([total - exported, exported]) - sums[:, 1:].sum(axis=1)
    return sums


def profiles(sums: Array) -> list[Profile]:
    return [
        Profile(d, s, wh)
        for d, own in zip(DIRECTIONS, sums.tolist(), strict=True)
        for s, wh in zip(SOURCES, own, strict=True)
    ]
