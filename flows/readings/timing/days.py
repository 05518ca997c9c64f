"""What the clocks do on each row's day."""

from dataclasses import dataclass

import numpy as np

from flows.columns import Array, Columns
from flows.periods import DAY, PeriodLengths, utc_date


@dataclass
class Days(Columns):
    start: Array
    """The instant of midnight in London."""
    gain: Array
    """The seconds by which the day is longer than 24 hours."""
    step: Array
    """The seconds in a period."""

    @classmethod
    def of(cls, days: Array, lengths: PeriodLengths) -> "Days":
        first = int(days.min())
        table = np.zeros((3, int(days.max()) - first + 1), np.int64)
        for place in np.flatnonzero(np.bincount(days - first)).tolist():
            day = lengths.day(utc_date(first + place))
            table[:, place] = day.start, day.end - day.start - DAY, day.seconds
        return cls(*table.take(days - first, axis=1))

    @property
    def has_summer_time(self) -> bool:
        return bool(self.gain.any() or (self.start % DAY).any())
