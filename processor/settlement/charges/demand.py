"""A site's demand in kVA, and the reactive energy that it pays for. Each grid has a row for each site or MPAN."""

from collections.abc import Mapping
from math import isqrt
from typing import NamedTuple

import numpy as np

from flows.amounts import divide
from flows.columns import Array, RowIndex
from flows.periods import HALF_HOUR
from flows.vocabulary import QUANTITIES
from processor.settlement.arrays import MaskGrid, WattHourGrid
from processor.settlement.grouping import sum_rows
from processor.settlement.readings import Readings, select_readings
from processor.settlement.settle import Settled

_POWER_FACTOR = 95
"""In hundredths. It is assumed where there is no reactive reading."""
_LAGGING = 328_684
"""The kVArh that go with a million kWh at that power factor."""
_FREE = 33
"""The kVArh that are free with 100 kWh."""
_SAFE_TO_SQUARE = 2**31


class Reactive(NamedTuple):
    """Reactive import and export, in var-hours."""

    lagging: WattHourGrid
    leading: WattHourGrid
    is_read: MaskGrid


class Demand(NamedTuple):
    """Each has a figure for each site."""

    peak_va: Array
    chargeable: Array
    """Reactive energy, in hundredths of a var-hour."""
    assumed: Array
    """How many of its MPANs' periods had energy and no reactive reading."""


def reactive_of(settled: Settled, rows: RowIndex, readings: Mapping[int, Readings]) -> Reactive:
    """The latest readings for some rows, in the periods that each covers."""
    keys, mpan = np.unique(settled.spells.key[rows], return_inverse=True)
    lagging, leading = (
        select_readings(keys, np.full(len(keys), QUANTITIES.numbers[quantity]), readings, settled.market.day)
        for quantity in ("RI", "RE")
    )
    is_read = (lagging.flag > 0) | (leading.flag > 0)
    covered = settled.is_covered[rows]
    return Reactive(lagging.wh[mpan] * covered, leading.wh[mpan] * covered, is_read[mpan] & covered)


def demand_of(site: RowIndex, wh: WattHourGrid, reactive: Reactive, minutes: int) -> Demand:
    """From MPANs' grids, and the site of each. A site's MPANs are summed first, and short periods into half hours.

    >>> reactive = Reactive(np.array([[75_000, 0]]), np.array([[5_000, 0]]), np.array([[True, False]]))
    >>> [each.tolist() for each in demand_of(np.array([0]), np.array([[100_000, 95_000]]), reactive, 30)]
    [[250000], [4200000], [1]]
    """
    is_assumed = ~reactive.is_read & (wh > 0)
    lagging = reactive.lagging + is_assumed * ((wh * _LAGGING + 500_000) // 1_000_000)
    sums = sum_rows(site, [wh, lagging, reactive.leading, reactive.is_read, is_assumed])
    if HALF_HOUR % minutes == 0:
        sums = sums.reshape(*sums.shape[:2], -1, HALF_HOUR // minutes).sum(axis=3)
        minutes = HALF_HOUR
    active, lagging, leading, read, assumed = sums.transpose(1, 0, 2)

    # Reactive energy counts only while there is active energy in the MPAN's own direction.
    active = active.clip(min=0)
    greater = np.maximum(lagging, leading).clip(min=0) * (active > 0) * (read > 0)
    chargeable = (100 * greater - _FREE * active).clip(min=0)
    peaks = _peaks(active, greater, read > 0, an_hour=60 // minutes)
    return Demand(peaks, chargeable.sum(axis=1), assumed.sum(axis=1))


def _peaks(active: WattHourGrid, reactive: WattHourGrid, is_read: MaskGrid, an_hour: int) -> Array:
    """Each row's greatest volt-amperes, to the nearest one."""
    if max(active.max(), reactive.max()) >= _SAFE_TO_SQUARE:
        active, reactive = active.astype(object), reactive.astype(object)
    squares = ((active * active + reactive * reactive) * is_read).max(axis=1).tolist()
    unread = (active * ~is_read).max(axis=1).tolist()
    peaks = (
        max(_nearest_root(square * an_hour**2), divide(100 * an_hour * wh, _POWER_FACTOR))
        for square, wh in zip(squares, unread, strict=True)
    )
    return np.fromiter(peaks, np.int64)


def _nearest_root(square: int) -> int:
    """The whole number nearest to a square root, with no floating point.

    >>> [_nearest_root(square) for square in (0, 2, 3, 6, 7)]
    [0, 1, 2, 2, 3]
    """
    return (isqrt(4 * square) + 1) // 2
