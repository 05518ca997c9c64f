"""A day's import and export, by how well they are known."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flows.columns import Codes, Mask
from flows.vocabulary import QUANTITIES
from processor.settlement.arrays import Sums
from processor.settlement.bm_units import Unit
from processor.settlement.flags import FROM_THE_METER
from processor.settlement.grouping import Tally, sum_at
from processor.settlement.settle import Settled
from processor.settlement.totals.volumes import WH, ClassKey

DIRECTIONS = ("import", "export")
SOURCES = ("actual", "estimated", "defaulted")
_ACTUAL, _ESTIMATED, _DEFAULTED = range(len(SOURCES))


class Profile(NamedTuple):
    direction: str
    source: str
    wh: list[int]


class UnitProfile(NamedTuple):
    """One BM Unit's part of a Profile."""

    gsp_group: str
    supplier: str
    bm_unit: str
    direction: str
    source: str
    wh: list[int]


def source_of(flag: Codes, is_default: Mask) -> Codes:
    """As places in SOURCES."""
    return np.where(is_default, _DEFAULTED, np.where(FROM_THE_METER[flag], _ACTUAL, _ESTIMATED))


def profile_sums(settled: Settled, by_class: Tally[ClassKey]) -> Tally[Unit]:
    """Each BM Unit's watt-hours by [direction, source, period], given its sums by class."""
    shape = len(settled.units), len(DIRECTIONS), len(SOURCES), settled.market.day.periods
    cells = settled.unusual_cells
    is_export = settled.spells.quantity == QUANTITIES.numbers["AE"]
    place = settled.unit[cells.row], is_export[cells.row], source_of(cells.flag, cells.is_default), cells.period
    sums = sum_at(shape, np.ravel_multi_index(place, shape), cells.wh)

    # Nearly every cell is actual, so that share is quickest found as what the others leave.
    numbers = {unit: number for number, unit in enumerate(settled.units)}
    class_units = np.array([numbers[Unit(*key[:3])] for key in by_class.keys], np.intp)
    definitions = settled.market.classes.by_id
    class_directions = np.array([definitions[key.ccc].quantity == "AE" for key in by_class.keys], np.intp)
    sums[:, :, _ACTUAL] = -sums[:, :, _ESTIMATED] - sums[:, :, _DEFAULTED]
    np.add.at(sums[:, :, _ACTUAL], (class_units, class_directions), by_class.sums[:, WH])
    used = np.unique(class_units)
    return Tally([settled.units[number] for number in used.tolist()], sums[used])


def profiles(by_unit: Tally[Unit], periods: int) -> list[Profile]:
    """The whole market's."""
    sums = by_unit.sums.sum(axis=0) if by_unit.keys else np.zeros((len(DIRECTIONS), len(SOURCES), periods), np.int64)
    return list(_profiles(sums))


def unit_profiles(by_unit: Tally[Unit]) -> list[UnitProfile]:
    """Those that are zero all day are left out."""
    return [UnitProfile(*unit, *each) for unit, sums in by_unit.items() for each in _profiles(sums) if any(each.wh)]


def _profiles(sums: Sums) -> Iterator[Profile]:
    for direction, by_source in zip(DIRECTIONS, sums.tolist(), strict=True):
        for source, wh in zip(SOURCES, by_source, strict=True):
            yield Profile(direction, source, wh)
