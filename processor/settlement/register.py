"""Looking up, for a whole file at once, what validation needs to know of registration."""

from dataclasses import dataclass

import numpy as np

from flows.columns import Codes, Columns, Counts, Instants, Mask, RowIndex
from processor.settlement.arrays import MpanKeys, Terms, UtcDays
from processor.settlement.grouping import find
from processor.settlement.registration import FOR_EVER, Appointments


@dataclass
class Statuses(Columns):
    """The leading columns of Spells. All MPANs are held at once, so it has no more than it must."""

    key: MpanKeys
    start: Instants
    end: Instants
    supplier: Terms
    disconnected: Codes
    energisation: Codes


class Register:
    """Every MPAN's statuses and appointments. A look-up takes arrays, and answers for each of their rows."""

    def __init__(self, statuses: Statuses, appointments: Appointments) -> None:
        """It takes `statuses` over, and lengthens them a column at a time so as never to hold two copies."""
        self._nobody = len(statuses)
        """The row, added here, for a time of which registration says nothing."""
        greatest = np.iinfo(np.int64).max
        blank = {"key": greatest, "start": FOR_EVER, "end": greatest}
        for name in statuses.names():
            column = getattr(statuses, name)
            setattr(statuses, name, np.append(column, column.dtype.type(blank.get(name, 0))))
        self.statuses = statuses
        self._appointments = appointments

    def first_rows(self, keys: MpanKeys) -> tuple[RowIndex, Mask]:
        """Each MPAN's first row of statuses, and whether it was ever registered."""
        rows, is_known = find(self.statuses.key, keys)
        return np.where(is_known, rows, self._nobody), is_known

    def advance(self, rows: RowIndex, instants: Instants) -> RowIndex:
        """From a row of each MPAN, the first that has not ended by an instant. An MPAN's last row never ends."""
        rows = rows.copy()
        ended = np.flatnonzero(self.statuses.end[rows] <= instants)
        while len(ended):
            rows[ended] += 1
            ended = ended[self.statuses.end[rows[ended]] <= instants[ended]]
        return rows

    def rows_at(self, rows: RowIndex, instants: Instants) -> RowIndex:
        """From a row of each MPAN, the one in force at an instant."""
        rows = self.advance(rows, instants)
        return np.where(self.statuses.start[rows] <= instants, rows, self._nobody)

    def stretches(self, first_rows: RowIndex, counts: Counts, ends: Instants) -> tuple[RowIndex, Counts]:
        """The row in force for each stretch of periods, and its length.

        It is given each block's MPAN, its count of periods, and all their ends. A block is one stretch, unless
        something changes within it: then each period is. A period takes the status of its last second (§4.5).
        """
        first_periods = counts.cumsum() - counts
        earliest = np.minimum.reduceat(ends, first_periods) - 1
        latest = np.maximum.reduceat(ends, first_periods) - 1
        rows = self.advance(first_rows, earliest)
        is_steady = self.rows_at(rows, earliest) == self.rows_at(rows, latest)
        stretch_counts = np.where(is_steady, 1, counts)
        lengths = np.repeat(np.where(is_steady, counts, 1), stretch_counts)
        instants = ends[lengths.cumsum() - lengths] - 1
        return self.rows_at(np.repeat(rows, stretch_counts), instants), lengths

    def is_appointed(self, keys: MpanKeys, services: Terms, days: UtcDays) -> Mask:
        """Whether each Data Service is appointed to its MPAN for its day."""
        held = self._appointments
        is_appointed = np.zeros(len(keys), bool)
        rows, is_known = find(held.key, keys)
        undecided = np.flatnonzero(is_known)
        # Try every MPAN's first appointment, then the second of those still undecided, and so on.
        while len(undecided):
            tried = rows[undecided]
            day = days[undecided]
            covers_day = (held.first_day[tried] <= day) & (day <= held.last_day[tried])
            is_appointed[undecided] = covers_day & (held.service[tried] == services[undecided])
            undecided = undecided[~is_appointed[undecided] & (tried + 1 < len(held))]
            rows[undecided] += 1
            undecided = undecided[held.key[rows[undecided]] == keys[undecided]]
        return is_appointed
