"""Which day a period's end of 00:00 belongs to. Some senders date it with the day that it closes."""

import numpy as np

from flows.columns import Array
from flows.notes import Notes
from flows.periods import DAY
from flows.readings.source.body import Dated
from flows.readings.stamps import ABSENT


class Midnights:
    """The order of one MPAN's rows shows it: 00:00 straight after 23:30 of the same date can only be 24:00."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._closing: dict[int, int] = {}
        """For each series whose latest row was the last before a midnight, that row's day."""

    def seconds(self, rows: Dated, step: Array, series: Array) -> Array:
        """Each row's time of day, with 24:00 where that is what 00:00 means."""
        # A file that runs backwards also has 23:30 before 00:00, but 00:30 comes between them.
        is_near = (rows.seconds <= step) | (rows.seconds == DAY - step)
        near = np.flatnonzero(is_near & (rows.offset == ABSENT))
        columns = (near, series[near], rows.day[near], rows.seconds[near], step[near])
        closers = []
        for row, own, day, time, length in zip(*(column.tolist() for column in columns), strict=True):
            if self._closing.pop(own, None) == day and time == 0:
                closers.append(row)
            elif time > length:
                self._closing[own] = day
        if not closers:
            return rows.seconds
        self._notes.add("00:00 after the last time of the same date was read as the end of that date", len(closers))
        seconds = rows.seconds.copy()
        seconds[closers] = DAY
        return seconds
