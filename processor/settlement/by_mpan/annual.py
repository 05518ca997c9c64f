"""Annual Consumption (§15). The method statement that §15 cites is not public, so all of this is our own reading."""

from collections.abc import Iterator, Mapping

import numpy as np

from flows.amounts import divide
from flows.messages.layouts.if022 import Category
from flows.messages.layouts.if040 import Quality
from flows.periods import UtcDay
from processor.settlement.defaults import SHAPE_FLAG, SHAPE_WH, LoadShapes, matching_categories
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.flags import FROM_THE_METER
from processor.settlement.readings import Readings, select_readings
from processor.settlement.registration import ENERGISED, Spells, is_live
from processor.settlement.settle import categories_of

DAYS = 365
_MINUTES = DAYS * 24 * 60


class Year:
    """Running sums for each MPAN that is live and energised at an instant. Days are added one at a time.

    Time is counted in minutes, since the period length can change within a year.
    """

    def __init__(self, spells: Spells, instant: int) -> None:
        is_wanted = is_live(spells.supplier, spells.disconnected) & (spells.energisation == ENERGISED)
        is_in_force = (spells.start <= instant) & (instant < spells.end)
        self.spells = spells.take(is_wanted & is_in_force)
        self._categories, self._category = categories_of(self.spells)
        self._wh = np.zeros(len(self.spells), np.int64)
        self._shaped_wh = np.zeros_like(self._wh)
        """The load shape, summed over the periods that have readings."""
        self._held_minutes = np.zeros_like(self._wh)
        self._actual_minutes = np.zeros_like(self._wh)
        self._lacks_shape = np.zeros(len(self.spells), bool)
        """Whether any period with a reading had no load shape, which leaves `_shaped_wh` too small to scale by."""

    def add(self, day: UtcDay, readings: Readings, shapes: LoadShapes) -> None:
        selected = select_readings(self.spells.key, self.spells.quantity, {day.number: readings}, day)
        is_held = selected.flag > 0
        shape = np.array([shapes.shape(category) for category in self._categories]).reshape(-1, 2, day.periods)
        is_shape_missing = shape[:, SHAPE_FLAG] == 0
        self._wh += selected.wh.sum(axis=1)
        self._shaped_wh += (shape[self._category, SHAPE_WH] * is_held).sum(axis=1)
        self._lacks_shape |= (is_shape_missing[self._category] & is_held).any(axis=1)
        self._held_minutes += is_held.sum(axis=1) * day.minutes
        self._actual_minutes += FROM_THE_METER[selected.flag].sum(axis=1) * day.minutes

    def consumption(self, totals: Mapping[Category, int], exceptions: Exceptions) -> Iterator[tuple[int, int, Quality]]:
        """Each MPAN's row, watt-hours and quality. A year with gaps is scaled up by its load shape."""
        annual_totals = [_annual_total(category, totals) for category in self._categories]
        usable_shaped_wh = self._shaped_wh * ~self._lacks_shape
        columns = self._category, self._wh, usable_shaped_wh, self._held_minutes, self._actual_minutes
        sums = zip(*(column.tolist() for column in columns), strict=True)
        unshaped = []
        unknown = []
        for row, (category, wh, shaped_wh, held, actual) in enumerate(sums):
            total = annual_totals[category]
            if not held:
                if total is None:
                    unknown.append(row)
                    continue
                wh = total
            elif held < _MINUTES and total is not None and shaped_wh > 0:
                wh = divide(wh * total, shaped_wh)
            elif held < _MINUTES:
                wh = divide(wh * _MINUTES, held)
                unshaped.append(row)
            yield row, wh, quality(held, actual)
        detail = "its category lacks an annual total, or a load shape for its readings; they are scaled by time instead"
        exceptions.add(Kind.ANNUAL_UNSHAPED, detail, self.spells.key[unshaped])
        detail = "it has no readings, and its category has no annual total; no IF-040 is sent"
        exceptions.add(Kind.ANNUAL_UNKNOWN, detail, self.spells.key[unknown])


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
