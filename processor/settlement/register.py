"""Looking up, for a whole file at once, what validation needs to know of registration."""

from dataclasses import dataclass

import numpy as np

from flows.columns import Array, Columns
from processor.settlement.grouping import find
from processor.settlement.registration import FOR_EVER, Appointments


@dataclass
class Statuses(Columns):
    """The leading columns of Spells. All MPANs are held at once, so it has no more than it must."""

    key: Array
    start: Array
    end: Array
    supplier: Array
    disconnected: Array
    energisation: Array


class Register:
    def __init__(self, statuses: Statuses, appointments: Appointments) -> None:
        self._nobody = len(statuses)
        """The row for a time of which registration says nothing."""
        blank = (np.iinfo(np.int64).max, FOR_EVER, np.iinfo(np.int64).max, 0, 0, 0)
        for (name, column), value in zip(list(vars(statuses).items()), blank, strict=True):
            setattr(statuses, name, np.append(column, column.dtype.type(value)))
        self.statuses = statuses
        self._appointments = appointments

    def first_rows(self, keys: Array) -> tuple[Array, Array]:
        """Each MPAN's first row of statuses, and whether it was ever registered."""
        rows, is_known = find(self.statuses.key, keys)
        return np.where(is_known, rows, self._nobody), is_known

    def advance(self, rows: Array, instants: Array) -> Array:
        """From a row of each MPAN, the first that has not ended by an instant."""
        rows = rows.copy()
        late = np.flatnonzero(self.statuses.end[rows] <= instants)
        while len(late):
            rows[late] += 1
            late = late[self.statuses.end[rows[late]] <= instants[late]]
        return rows

    def rows_at(self, rows: Array, instants: Array) -> Array:
        """From a row of each MPAN, the one in force at an instant."""
        rows = self.advance(rows, instants)
        return np.where(self.statuses.start[rows] <= instants, rows, self._nobody)

    def stretches(self, first_rows: Array, counts: Array, ends: Array) -> tuple[Array, Array]:
        """Given each block's MPAN, its count of periods and all their ends: the row in force for each stretch of
        periods, and its length. A block is one stretch, unless something changes within it: then each period is."""
        firsts = counts.cumsum() - counts
        earliest, latest = np.minimum.reduceat(ends, firsts) - 1, np.maximum.reduceat(ends, firsts) - 1
        rows = self.advance(first_rows, earliest)
        is_steady = self.rows_at(rows, earliest) == self.rows_at(rows, latest)
        pieces = np.where(is_steady, 1, counts)
        lengths = np.repeat(np.where(is_steady, counts, 1), pieces)
        return self.rows_at(np.repeat(rows, pieces), ends[lengths.cumsum() - lengths] - 1), lengths

    def is_appointed(self, keys: Array, services: Array, days: Array) -> Array:
        held = self._appointments
        appointed = np.zeros(len(keys), bool)
        rows, is_known = find(held.key, keys)
        asking = np.flatnonzero(is_known)
        while len(asking):
            at, day = rows[asking], days[asking]
            appointed[asking] = (
                (held.service[at] == services[asking]) & (held.first_day[at] <= day) & (day <= held.last_day[at])
            )
            asking = asking[~appointed[asking] & (at + 1 < len(held))]
            rows[asking] += 1
            asking = asking[held.key[rows[asking]] == keys[asking]]
        return appointed
