"""Looking up, for a whole file at once, what validation needs to know of registration."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flows.columns import Array, Codes, Columns, Counts, Instants, Mask, RowIndex, owners
from processor.settlement.arrays import MpanKeys, Terms, UtcDays
from processor.settlement.grouping import find, run_starts
from processor.settlement.registration import FOR_EVER, Appointments


@dataclass
class Statuses(Columns):
    """The leading columns of Spells."""

    key: MpanKeys
    start: Instants
    end: Instants
    supplier: Terms
    disconnected: Codes
    energisation: Codes


class Register:
    """Some MPANs' statuses and appointments. A look-up takes arrays, and answers for each of their rows."""

    def __init__(self, statuses: Statuses, appointments: Appointments) -> None:
        """It takes `statuses` over."""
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


class Roll:
    """The statuses and appointments of any number of MPANs, in about 40 bytes each. The country's must fit in memory.

    A key is held once, a status ends where the next starts, and neighbours that say the same are one.
    """

    def __init__(self) -> None:
        self._keys = np.zeros(0, np.int64)
        self._statuses = _Lists(start=np.int64, supplier=np.uint8, disconnected=np.uint8, energisation=np.uint8)
        self._appointments = _Lists(service=np.uint8, first_day=np.int32, last_day=np.int32)
        self.suppliers: set[int] = set()

    def __len__(self) -> int:
        return len(self._keys)

    def extend(self, statuses: Statuses, appointments: Appointments) -> None:
        """Add MPANs whose keys are greater than any that it has."""
        is_change = np.zeros(len(statuses), bool)
        for column in (statuses.key, statuses.supplier, statuses.disconnected, statuses.energisation):
            is_change[run_starts(column)] = True
        statuses = statuses if is_change.all() else statuses.take(np.flatnonzero(is_change))
        firsts = run_starts(statuses.key)
        keys = statuses.key[firsts]
        self._keys = _lengthened(self._keys, keys)
        self._statuses.extend(statuses, firsts)
        is_one_each = np.array_equal(appointments.key, keys)
        self._appointments.extend(
            appointments, np.arange(len(keys)) if is_one_each else appointments.key.searchsorted(keys)
        )
        self.suppliers.update((np.flatnonzero(np.bincount(statuses.supplier)[1:]) + 1).tolist())

    def select(self, keys: MpanKeys) -> tuple[Statuses, Appointments]:
        """The rows of some MPANs, which are in order of key and distinct."""
        places, is_known = find(self._keys, keys)
        places = places[is_known]
        keys = keys[is_known]
        mpan, (start, supplier, *codes) = self._statuses.select(places)
        end = np.where(np.diff(mpan, append=-1) == 0, np.roll(start, -1), FOR_EVER)
        statuses = Statuses(keys[mpan], start, end, supplier.astype(np.int32), *codes)
        mpan, (service, *days) = self._appointments.select(places)
        return statuses, Appointments(keys[mpan], service.astype(np.int32), *days)


class _Lists:
    """Some columns of the rows of each MPAN of a roll. A column of bytes is widened if its values need that."""

    def __init__(self, **types: type[np.integer[Any]]) -> None:
        self._columns: dict[str, Array] = {name: np.zeros(0, each) for name, each in types.items()}
        self._edges = np.zeros(1, np.uint32)

    def extend(self, rows: Columns, firsts: RowIndex) -> None:
        self._edges = _lengthened(self._edges, np.append(firsts, len(rows))[1:] + int(self._edges[-1]))
        for name, column in self._columns.items():
            values = getattr(rows, name)
            greatest = values.max(initial=0)
            wide = column.astype(np.min_scalar_type(greatest)) if greatest > np.iinfo(column.dtype).max else column
            self._columns[name] = _lengthened(wide, values)

    def select(self, places: RowIndex) -> tuple[RowIndex, list[Array]]:
        """For each row of the MPANs at these places, which of them it belongs to, and its values."""
        firsts = self._edges[places].astype(np.int64)
        counts = self._edges[places + 1] - firsts
        mpan = owners(counts)
        rows = np.arange(len(mpan)) + (firsts - (counts.cumsum() - counts))[mpan]
        return mpan, [column[rows] for column in self._columns.values()]


def _lengthened(array: Array, more: Array) -> Array:
    """It grows in place, so that there are never two copies. Nothing may hold a view of it."""
    length = len(array)
    array.resize(length + len(more), refcheck=False)
    array[length:] = more
    return array
