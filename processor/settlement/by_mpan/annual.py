"""Annual Consumption (§15). The method statement that §15 cites is not public, so all of this is our own reading."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from flows.amounts import divide
from flows.messages.layouts.if022 import Category
from flows.messages.layouts.if040 import Quality
from flows.periods import YEAR_DAYS, UtcDay
from flows.revision import Revision
from processor.settlement.defaults import SHAPE_FLAG, SHAPE_WH, LoadShapes, matching_categories
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.flags import FROM_THE_METER
from processor.settlement.readings import Readings, select_readings
from processor.settlement.registration import ENERGISED, Spells, is_live
from processor.settlement.settle import categories_of

_MINUTES = YEAR_DAYS * 24 * 60
_MINUTES_TO_SCALE_BY = 28 * 24 * 60
"""Fewer readings than this say too little about the MPAN's size."""


class _Shaped(NamedTuple):
    """The load shape over some periods, and how long those are that have none."""

    wh: int
    unshaped_minutes: int

    def expected(self, total: int | None) -> int | None:
        """In watt-hours times the year's minutes, which keeps an even share of the annual total exact."""
        if self.unshaped_minutes and total is None:
            return None
        return self.wh * _MINUTES + self.unshaped_minutes * (total or 0)


class _Estimate(NamedTuple):
    wh: int
    caveat: str = ""


class Year:
    """Running sums for each MPAN that is live and energised at an instant. Days are added one at a time.

    Time is counted in minutes, since the period length can change within a year.
    """

    def __init__(self, spells: Spells, instant: int, revision: Revision) -> None:
        self._revision = revision
        is_wanted = is_live(spells.supplier, spells.disconnected) & (spells.energisation == ENERGISED)
        is_in_force = (spells.start <= instant) & (instant < spells.end)
        self.spells = spells.take(is_wanted & is_in_force)
        self._categories, self._category = categories_of(self.spells)
        self._wh = np.zeros(len(self.spells), np.int64)
        self._shaped_wh = np.zeros_like(self._wh)
        """The load shape, summed over the periods that have readings."""
        self._held_minutes = np.zeros_like(self._wh)
        self._actual_minutes = np.zeros_like(self._wh)
        self._unshaped_minutes = np.zeros_like(self._wh)
        """Of the periods that have readings, those with no load shape."""
        self._year_shaped_wh = np.zeros(len(self._categories), np.int64)
        self._year_unshaped_minutes = np.zeros_like(self._year_shaped_wh)
        """These two are by category, over every period."""

    def add(self, day: UtcDay, readings: Readings | None, shapes: LoadShapes) -> None:
        """Every day of the year must be added, even one with no readings."""
        shape = np.array([shapes.shape(category) for category in self._categories], np.int64)
        shape = shape.reshape(-1, 2, day.periods)
        is_shape_missing = shape[:, SHAPE_FLAG] == 0
        self._year_shaped_wh += shape[:, SHAPE_WH].sum(axis=1)
        self._year_unshaped_minutes += is_shape_missing.sum(axis=1) * day.minutes
        if readings is None:
            return
        selected = select_readings(self.spells.key, self.spells.quantity, {day.number: readings}, day)
        is_held = selected.flag > 0
        self._wh += selected.wh.sum(axis=1)
        self._shaped_wh += (shape[self._category, SHAPE_WH] * is_held).sum(axis=1)
        self._unshaped_minutes += (is_shape_missing[self._category] & is_held).sum(axis=1) * day.minutes
        self._held_minutes += is_held.sum(axis=1) * day.minutes
        self._actual_minutes += FROM_THE_METER[selected.flag].sum(axis=1) * day.minutes

    def consumption(self, totals: Mapping[Category, int], exceptions: Exceptions) -> Iterator[tuple[int, int, Quality]]:
        """Each MPAN's row, watt-hours and quality."""
        annual_totals = [_annual_total(category, totals) for category in self._categories]
        years = list(map(_Shaped, self._year_shaped_wh.tolist(), self._year_unshaped_minutes.tolist()))
        shapes = map(_Shaped, self._shaped_wh.tolist(), self._unshaped_minutes.tolist())
        columns = self._category, self._wh, self._held_minutes, self._actual_minutes
        sums = zip(*(column.tolist() for column in columns), shapes, strict=True)
        caveats: dict[str, list[int]] = {}
        unknown = []
        for row, (category, wh, held, actual, shaped) in enumerate(sums):
            total = annual_totals[category]
            if held == _MINUTES:
                estimate = _Estimate(wh)
            elif held and self._revision == Revision.FIRST:
                estimate = _scaled_to_total(wh, held, shaped, total)
            elif held:
                estimate = _with_gaps_filled(wh, held, shaped, years[category], total)
            elif total is not None:
                estimate = _Estimate(total)
            else:
                unknown.append(row)
                continue
            if estimate.caveat:
                caveats.setdefault(estimate.caveat, []).append(row)
            yield row, estimate.wh, quality(held, actual)
        for caveat, rows in caveats.items():
            exceptions.add(Kind.ANNUAL_UNSHAPED, caveat, self.spells.key[rows])
        detail = "it has no readings, and its category has no annual total; no IF-040 is sent"
        exceptions.add(Kind.ANNUAL_UNKNOWN, detail, self.spells.key[unknown])


def _with_gaps_filled(wh: int, held: int, shaped: _Shaped, year: _Shaped, total: int | None) -> _Estimate:
    """Add what the category uses in the missing periods. Given enough readings, scale that to the MPAN's size."""
    gaps = _Shaped(year.wh - shaped.wh, year.unshaped_minutes - shaped.unshaped_minutes)
    in_gaps = gaps.expected(total)
    in_held = shaped.expected(total)
    if in_gaps is None:
        return _scaled_by_time(wh, held)
    unscaled = wh + divide(in_gaps, _MINUTES)
    if held < _MINUTES_TO_SCALE_BY or not in_gaps:
        return _Estimate(unscaled)
    if in_held is None:
        return _scaled_by_time(wh, held)
    if in_held <= 0:
        return _Estimate(unscaled, "its load shape is zero where it has readings, so its gaps are filled unscaled")
    return _Estimate(wh + divide(in_gaps * wh, in_held))


def _scaled_to_total(wh: int, held: int, shaped: _Shaped, total: int | None) -> _Estimate:
    """The first rule: the annual total, times the readings over their load shape."""
    if total is None or shaped.unshaped_minutes or shaped.wh <= 0:
        return _scaled_by_time(wh, held)
    return _Estimate(divide(wh * total, shaped.wh))


def _scaled_by_time(wh: int, held: int) -> _Estimate:
    caveat = "its category lacks an annual total, or a load shape for its readings; they are scaled by time instead"
    return _Estimate(divide(wh * _MINUTES, held), caveat)


def _annual_total(category: Category, totals: Mapping[Category, int]) -> int | None:
    """That of the most specific category that has one."""
    return next((totals[match] for match in matching_categories(category) if match in totals), None)


def quality(held: int, actual: int) -> Quality:
    """From the minutes of the year that have readings, and those that have actual ones. Gaps decide first."""
    if not held:
        return "D"
    if 2 * held < _MINUTES:
        return "4"
    if held < _MINUTES:
        return "5"
    if actual == held:
        return "A"
    if 4 * actual > 3 * held:
        return "1"
    return "2" if actual else "3"
