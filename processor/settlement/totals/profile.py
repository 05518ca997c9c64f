"""A day's import and export, by how well they are known."""

from typing import NamedTuple

import numpy as np

from flows.columns import Codes, Mask, WattHours
from flows.vocabulary import QUANTITIES
from processor.settlement.arrays import Sums
from processor.settlement.flags import FROM_THE_METER
from processor.settlement.settle import Settled

DIRECTIONS = ("import", "export")
SOURCES = ("actual", "estimated", "defaulted")
_ACTUAL, _ESTIMATED, _DEFAULTED = range(len(SOURCES))


class Profile(NamedTuple):
    direction: str
    source: str
    wh: list[int]


def source_of(flag: Codes, is_default: Mask) -> Codes:
    """As places in SOURCES."""
    return np.where(is_default, _DEFAULTED, np.where(FROM_THE_METER[flag], _ACTUAL, _ESTIMATED))


def profile_sums(settled: Settled, total: WattHours) -> Sums:
    """Watt-hours by [direction, source, period], given the total of each period."""
    is_export = settled.spells.quantity == QUANTITIES.numbers["AE"]
    sums = np.zeros((len(DIRECTIONS), len(SOURCES), len(total)), np.int64)
    rows, periods = settled.unusual_cells
    direction = is_export[rows].astype(np.intp)
    source = source_of(settled.flag[rows, periods], settled.is_default[rows, periods])
    np.add.at(sums, (direction, source, periods), settled.wh[rows, periods])

    # Nearly every cell is actual, so that share is quickest found as what the others leave.
    exported = settled.wh[is_export].sum(axis=0)
    imported = total - exported
    sums[:, _ACTUAL] = np.array([imported, exported]) - sums[:, _ESTIMATED] - sums[:, _DEFAULTED]
    return sums


def profiles(sums: Sums) -> list[Profile]:
    return [
        Profile(direction, source, wh)
        for direction, by_source in zip(DIRECTIONS, sums.tolist(), strict=True)
        for source, wh in zip(SOURCES, by_source, strict=True)
    ]
