"""Which messages, and which references of live messages, have been seen before.

A repeat has its original's timestamp, so fingerprints are kept by the hour in which they were sent, and
only the hours that are arriving need be in memory. An SQL index would rewrite pages all over at each commit.
References are kept likewise, by the date that is written in them.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flows.columns import Array, Mask
from flows.messages.records.envelopes import Envelopes
from processor.store import codec
from processor.store.database import Database

_HOUR = 3600
_MOST_HELD = 4_000_000
_MOST_HOURS = 1000
_IDLE_SECONDS = 60

_Halves = Array
"""The high or the low 64 bits of fingerprints, one a row."""


class _Sorted(NamedTuple):
    """Some fingerprints, in order of their high halves."""

    high: _Halves
    low: _Halves

    def holds(self, high: _Halves, low: _Halves) -> Mask:
        nearest = np.minimum(self.high.searchsorted(high), len(self.high) - 1)
        is_held: Mask = (self.high[nearest] == high) & (self.low[nearest] == low)
        return is_held


class _Sieve:
    """A bit is set for each fingerprint held. One look at it spares most new messages a search of every list."""

    def __init__(self, lists: list[_Sorted]) -> None:
        self.room = max(2 * sum(len(each.low) for each in lists), 1024)
        """How many more it can take before it lets too many through."""
        self._bits = np.zeros(self.room * 2, np.uint8)
        for each in lists:
            self.add(each.low)

    def add(self, low: _Halves) -> None:
        np.bitwise_or.at(self._bits, *self._places(low))
        self.room -= len(low)

    def may_hold(self, low: _Halves) -> Array:
        """Zero for each that is certainly not held."""
        places, bits = self._places(low)
        held: Array = self._bits.take(places) & bits
        return held

    def _places(self, low: _Halves) -> tuple[Array, Array]:
        """Each one's byte of the sieve, and its bit in that."""
        return (low >> 3) % len(self._bits), (1 << (low & 7)).astype(np.uint8)


class Fingerprints:
    """Each hour in memory has a few sorted lists, the longest first."""

    _TABLE = "fingerprints"
    _FILED_UNDER = "hour"

    def __init__(self) -> None:
        self._hours: dict[int, list[_Sorted]] = {}
        self._unsaved: dict[int, list[_Sorted]] = {}
        self._sieves: dict[int, _Sieve] = {}
        self._last_used: dict[int, float] = {}

    def admit(self, db: Database, envelopes: Envelopes) -> Mask:
        """Which of these messages are new. From now on they are not."""
        is_new = np.ones(len(envelopes), bool)
        for hour, rows, arriving in self._by_hour(envelopes):
            is_new[rows[self._admit_to_hour(db, hour, arriving)]] = False
        return is_new

    def holds(self, db: Database, envelopes: Envelopes) -> Mask:
        """Which of these messages have been admitted."""
        is_held = np.zeros(len(envelopes), bool)
        for hour, rows, arriving in self._by_hour(envelopes):
            for known in self._lists(db, hour):
                is_held[rows] |= known.holds(*arriving)
        return is_held

    def save(self, db: Database) -> None:
        """Write what is new, then forget the hours that are idle, and the least lately used if too much is held."""
        for hour, lists in self._unsaved.items():
            db.execute(f"insert into {self._TABLE} values (?, ?)", (hour, codec.pack_arrays(_merged(lists))))
        sizes = {hour: sum(len(each.high) for each in lists) for hour, lists in self._hours.items()}
        held = sum(sizes.values())
        for hour, size in sizes.items():
            is_idle = time.monotonic() - self._last_used[hour] > _IDLE_SECONDS
            is_too_much = held > _MOST_HELD or len(self._hours) > _MOST_HOURS
            if (is_idle or is_too_much) and hour not in self._unsaved:
                del self._hours[hour]
                del self._last_used[hour]
                self._sieves.pop(hour, None)
                held -= size
        self._unsaved = {}

    def forget(self, db: Database, envelopes: Envelopes) -> None:
        """Remove some from the database, so that they are new if they come again. What is in memory is not changed."""
        query = f"select rowid, data from {self._TABLE} where {self._FILED_UNDER} = ?"
        for hour, _, gone in self._by_hour(envelopes):
            for row, data in db.execute(query, (hour,)).fetchall():
                high, low = codec.unpack_arrays([data])
                stays = ~gone.holds(high, low)
                if not stays.any():
                    db.execute(f"delete from {self._TABLE} where rowid = ?", (row,))
                elif not stays.all():
                    kept = codec.pack_arrays(_Sorted(high[stays], low[stays]))
                    db.execute(f"update {self._TABLE} set data = ? where rowid = ?", (kept, row))

    def _keys(self, envelopes: Envelopes) -> tuple[Array, _Halves, _Halves]:
        """What each is filed under, and its two halves."""
        return envelopes.sent // _HOUR, envelopes.high, envelopes.low

    def _by_hour(self, envelopes: Envelopes) -> Iterator[tuple[int, Array, _Sorted]]:
        """Each hour, its rows, and their fingerprints. Equal ones stay in order of arrival."""
        hours, high, low = self._keys(envelopes)
        order = np.lexsort((high, hours))
        for rows in np.split(order, np.flatnonzero(np.diff(hours[order])) + 1):
            yield int(hours[rows[0]]), rows, _Sorted(high[rows], low[rows])

    def _admit_to_hour(self, db: Database, hour: int, arriving: _Sorted) -> Mask:
        """Which had been seen, before or among these. The others are kept."""
        high, low = arriving
        is_seen = np.append(False, (high[1:] == high[:-1]) & (low[1:] == low[:-1]))
        lists = self._lists(db, hour)
        if lists:
            sieve = self._sieve(hour)
            doubtful = np.flatnonzero(sieve.may_hold(low))
            for known in lists:
                is_seen[doubtful] |= known.holds(high[doubtful], low[doubtful])
            sieve.add(low)
        if not is_seen.all():
            new = _Sorted(high[~is_seen], low[~is_seen])
            self._unsaved.setdefault(hour, []).append(new)
            lists.append(new)
            # Each list stays over twice as long as the next, so there are few to search, and merges are rare.
            while len(lists) > 1 and len(lists[-2].high) <= 2 * len(lists[-1].high):
                lists[-2:] = [_merged(lists[-2:])]
        return is_seen

    def _sieve(self, hour: int) -> _Sieve:
        if hour not in self._sieves or self._sieves[hour].room < 0:
            self._sieves[hour] = _Sieve(self._hours[hour])
        return self._sieves[hour]

    def _lists(self, db: Database, hour: int) -> list[_Sorted]:
        lists = self._hours.pop(hour, None)  # It is put back at the end, which keeps the hours in order of use.
        if lists is None:
            found = db.execute(f"select data from {self._TABLE} where {self._FILED_UNDER} = ?", (hour,))
            stored = codec.unpack_arrays(data for (data,) in found)
            lists = [_in_order(*stored)] if stored else []
        self._hours[hour] = lists
        self._last_used[hour] = time.monotonic()
        return lists


class References(Fingerprints):
    """A reference that is used again may come with any timestamp. So the date within it stands for the hour."""

    _TABLE = "live_references"
    _FILED_UNDER = "date"

    def _keys(self, envelopes: Envelopes) -> tuple[Array, _Halves, _Halves]:
        return envelopes.reference_date, envelopes.reference_high, envelopes.reference_low


def _merged(lists: list[_Sorted]) -> _Sorted:
    high = np.concatenate([each.high for each in lists])
    low = np.concatenate([each.low for each in lists])
    return _in_order(high, low)


def _in_order(high: _Halves, low: _Halves) -> _Sorted:
    order = high.argsort(kind="stable")
    return _Sorted(high[order], low[order])
