"""Annual Consumption (§15). The method statement that §15 cites is not public, so all of this is our own reading."""

from collections.abc import Iterator, Mapping

import numpy as np

from flows.amounts import divide
from flows.messages.layouts.if022 import Category
from flows.messages.layouts.if040 import Quality
from flows.periods import UtcDay
from processor.settlement.defaults import LoadShapes, matching_categories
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
        self.spells = spells.take(is_wanted & (spells.start <= instant) & (instant < spells.end))
        self._categories, self._category = categories_of(self.spells)
        self._wh, self._shaped_wh, self._held, self._actual = np.zeros((4, len(self.spells)), np.int64)
        self._lacks_shape = np.zeros(len(self.spells), bool)

    def add(self, day: UtcDay, readings: Readings, shapes: LoadShapes) -> None:
        selected = select_readings(self.spells.key, self.spells.quantity, {day.number: readings}, day)
        is_held = selected.flag > 0
        shape = np.array([shapes.shape(category) for category in self._categories]).reshape(-1, 2, day.periods)
        self._wh += selected.wh.sum(axis=1)
        self._shaped_wh += (shape[self._category, 0] * is_held).sum(axis=1)
        self._lacks_shape |= ((shape[:, 1] == 0)[self._category] & is_held).any(axis=1)
        self._held += is_held.sum(axis=1) * day.minutes
        self._actual += FROM_THE_METER[selected.flag].sum(axis=1) * day.minutes

    def consumption(self, totals: Mapping[Category, int], exceptions: Exceptions) -> Iterator[tuple[int, int, Quality]]:
        """Each MPAN's row, watt-hours and quality. A year with gaps is scaled up by its load shape."""
        annual = [next((totals[c] for c in matching_categories(own) if c in totals), None) for own in self._categories]
        unshaped, unknown = [], []
        columns = (self._category, self._wh, self._shaped_wh * ~self._lacks_shape, self._held, self._actual)
        for row, (category, wh, shaped, held, actual) in enumerate(zip(*(c.tolist() for c in columns), strict=True)):
            total = annual[category]
            if not held:
                if total is None:
                    unknown.append(row)
                    continue
                wh = total
            elif held < _MINUTES and total is not None and shaped > 0:
                wh = divide(wh * total, shaped)
            elif held < _MINUTES:
                wh = divide(wh * _MINUTES, held)
                unshaped.append(row)
            yield row, wh, quality(held, actual)
        detail = "its category lacks an annual total, or a load shape for its readings; they are scaled by time instead"
        exceptions.add(Kind.ANNUAL_UNSHAPED, detail, self.spells.key[unshaped])
        detail = "it has no readings, and its category has no annual total; no IF-040 is sent"
        exceptions.add(Kind.ANNUAL_UNKNOWN, detail, self.spells.key[unknown])


def quality(held: int, actual: int) -> Quality:
    """From the minutes of the year that have readings, and those that have actual ones. Gaps decide first."""
    if held < _MINUTES:
        return "D" if not held else "4" if 2 * held < _MINUTES else "5"
    return "A" if actual == held else "1" if 4 * actual > 3 * held else "2" if actual else "3"
