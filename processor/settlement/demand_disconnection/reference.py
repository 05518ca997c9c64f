"""What an impacted MPAN is taken to use when it is not disconnected: its volumes on the Reference Day."""

from math import gcd
from typing import NamedTuple

import numpy as np

from flows.columns import RowIndex
from flows.messages.layouts.if022 import Category
from flows.periods import SettlementDay
from processor.settlement.arrays import MaskGrid, MpanKeys, PeriodMask, WattHourGrid
from processor.settlement.defaults import SHAPE_FLAG, SHAPE_WH
from processor.settlement.exceptions import Kind
from processor.settlement.registration import Spells
from processor.settlement.settle import Settled


class Reference(NamedTuple):
    """The Reference Day of some MPANs."""

    settled: Settled
    newcomers: MpanKeys
    """Those that had not yet joined."""


def not_joined(spells: Spells, keys: MpanKeys, day: SettlementDay) -> MpanKeys:
    """Those of some MPANs that had never had a Supplier by the end of a day."""
    had_joined = (spells.supplier > 0) & (spells.start < day.end)
    return keys[~np.isin(keys, spells.key[had_joined])]


class Pairing:
    """The periods of a day and of its Reference Day, paired by clock time.

    A time that came twice on the Reference Day gives its first pass, and one that never came gives zero. Both days are
    cut into *slices*, the longest that divide the periods of each.
    """

    def __init__(self, day: SettlementDay, reference: SettlementDay) -> None:
        minutes = gcd(day.minutes, reference.minutes)
        self._slices = day.minutes // minutes
        self._reference_slices = reference.minutes // minutes
        self._reference_periods = reference.periods
        times = SettlementDay(reference.date, minutes).clock_times
        first_pass = {time: number for number, time in reversed(list(enumerate(times)))}
        # A spare period of zeros, after the last, stands for any time that the Reference Day lacks.
        paired = [first_pass.get(time, len(times)) for time in SettlementDay(day.date, minutes).clock_times]
        self._period, self._place_in_period = np.divmod(paired, self._reference_slices)

    def volumes(self, wh: WattHourGrid) -> WattHourGrid:
        """From the Reference Day's periods to the day's. In a split, the odd watt-hours go to the earliest slices."""
        with_spare = np.pad(wh, ((0, 0), (0, 1)))
        even, odd = np.divmod(with_spare[:, self._period], self._reference_slices)
        slices = even + (self._place_in_period < odd)
        return np.add.reduceat(slices, np.arange(0, len(self._period), self._slices), axis=1)

    def used(self, is_needed: MaskGrid) -> MaskGrid:
        """The Reference Day's periods that some of the day's draw on."""
        is_used = np.zeros((len(is_needed), self._reference_periods + 1), bool)
        np.logical_or.at(is_used.T, self._period, is_needed.repeat(self._slices, axis=1).T)
        return is_used[:, :-1]


def reference_volumes(
    reference: Settled, keys: MpanKeys, is_needed: MaskGrid, pairing: Pairing
) -> tuple[WattHourGrid, dict[Category, PeriodMask]]:
    """What was settled on the Reference Day, and the load shapes that the needed volumes lacked.

    The grids are `keys` by the periods of the event's day.
    """
    mpan_row = keys.searchsorted(reference.spells.key)
    wh = np.zeros((len(keys), reference.market.day.periods), np.int64)
    np.add.at(wh, mpan_row, reference.wh)
    missing_shapes = reference.missing_shapes(reference.is_default & pairing.used(is_needed)[mpan_row])
    return pairing.volumes(wh), missing_shapes


def newcomer_volumes(
    settled: Settled, rows: RowIndex, is_needed: MaskGrid, reference: Reference, pairing: Pairing
) -> WattHourGrid:
    """For those of some rows that had not joined, the Reference Day's default for the category that they have now."""
    market = reference.settled.market
    keys = settled.spells.key[rows]
    is_new = np.isin(keys, reference.newcomers)
    wh = np.zeros(is_needed.shape, np.int64)
    for number in np.unique(settled.category[rows[is_new]]).tolist():
        category = settled.categories[number]
        own = np.flatnonzero(is_new & (settled.category[rows] == number))
        shape = market.shapes.default(category)
        wh[own] = pairing.volumes(shape[None, SHAPE_WH])
        lacks_shape = (pairing.used(is_needed[own]) & (shape[SHAPE_FLAG] == 0)).any(axis=1)
        detail = (
            f"it had not joined by the Reference Day, {market.day.date}, which lacks a load shape for {category}; "
            "its reference is zero in those periods"
        )
        settled.exceptions.add(Kind.NO_REFERENCE_SHAPE, detail, keys[own[lacks_shape]])
    return wh
