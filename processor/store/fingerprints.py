"""Which messages, and which references of live messages, have been seen before.

A repeat has its original's timestamp, so fingerprints are kept by the hour in which they were sent, and
only the hours that are arriving need be in memory. An SQL index would rewrite pages all over at each commit.
References are kept likewise, by the date that is written in them.

An hour's latest fingerprints are *loose*: a row for each commit, and all in memory. When there are many they are bound
into a volume, and when there are many small volumes those are bound into a full one, which is never written again.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from flows.columns import Array, Mask
from flows.messages.records.envelopes import Envelopes
from processor.store import codec, volumes
from processor.store.database import Database
from processor.store.volumes import Halves, Shelf, Sorted

_HOUR = 3600
_MOST_LOOSE = 100_000
_FULL_VOLUME = 1_000_000
_MOST_BYTES_HELD = 64 << 20
_MOST_HOURS = 1000
_IDLE_SECONDS = 60


@dataclass
class _Hour:
    shelf: Shelf
    loose: list[Sorted]
    """The longest first."""
    unsaved: list[Sorted] = field(default_factory=list)
    last_used: float = 0
    is_in_use: bool = False
    """Whether this commit has looked at it."""

    @property
    def loose_count(self) -> int:
        return sum(len(each.high) for each in self.loose)

    @property
    def bytes_held(self) -> int:
        return 16 * self.loose_count + sum(volume.sieve.nbytes for volume in self.shelf.volumes)

    def holds(self, db: Database, wanted: Sorted) -> Mask:
        is_held = self.shelf.holds(db, wanted)
        for known in self.loose:
            is_held |= known.holds(*wanted)
        return is_held

    def add(self, new: Sorted) -> None:
        self.unsaved.append(new)
        loose = self.loose
        loose.append(new)
        # Each list stays over twice as long as the next, so there are few to search, and merges are rare.
        while len(loose) > 1 and len(loose[-2].high) <= 2 * len(loose[-1].high):
            loose[-2:] = [Sorted.merged(loose[-2:])]

    def bind(self, db: Database) -> None:
        small = [volume for volume in self.shelf.volumes if volume.size < _FULL_VOLUME]
        if self.loose_count + sum(volume.size for volume in small) >= _FULL_VOLUME:
            self.loose += [self.shelf.take_down(db, volume) for volume in small]
        fingerprints = Sorted.merged(self.loose)
        self.loose = []
        self.shelf.add(db, fingerprints)


class Fingerprints:
    _TABLE = "fingerprints"
    _FILED_UNDER = "hour"
    _RECORD = np.dtype([("high", "<i8"), ("low", "<i8")])

    def __init__(self) -> None:
        self._hours: dict[int, _Hour] = {}
        """In order of use."""

    def admit(self, db: Database, envelopes: Envelopes) -> Mask:
        """Which of these messages are new. From now on they are not."""
        is_new = np.ones(len(envelopes), bool)
        for number, rows, arriving in self._by_hour(envelopes):
            hour = self._hour(db, number)
            high, low = arriving
            is_seen = hour.holds(db, arriving)
            is_seen[1:] |= (high[1:] == high[:-1]) & (low[1:] == low[:-1])
            if not is_seen.all():
                hour.add(Sorted(high[~is_seen], low[~is_seen]))
            is_new[rows[is_seen]] = False
        return is_new

    def holds(self, db: Database, envelopes: Envelopes) -> Mask:
        """Which of these messages have been admitted."""
        is_held = np.zeros(len(envelopes), bool)
        for number, rows, arriving in self._by_hour(envelopes):
            is_held[rows] = self._hour(db, number).holds(db, arriving)
        return is_held

    def save(self, db: Database) -> None:
        """Write what is new, then forget the hours that are idle, and the least lately used if too much is held."""
        for number, hour in self._hours.items():
            if hour.unsaved and hour.loose_count >= _MOST_LOOSE:
                db.execute(f"delete from {self._TABLE} where {self._FILED_UNDER} = ?", (number,))
                hour.bind(db)
            elif hour.unsaved:
                packed = codec.pack_arrays(Sorted.merged(hour.unsaved))
                db.execute(f"insert into {self._TABLE} values (?, ?)", (number, packed))
            hour.unsaved = []
        held = sum(hour.bytes_held for hour in self._hours.values())
        for number, hour in list(self._hours.items()):
            is_idle = time.monotonic() - hour.last_used > _IDLE_SECONDS
            is_too_much = held > _MOST_BYTES_HELD or len(self._hours) > _MOST_HOURS
            if (is_idle or is_too_much) and not hour.is_in_use:
                del self._hours[number]
                held -= hour.bytes_held
            hour.is_in_use = False

    def forget(self, db: Database, envelopes: Envelopes) -> None:
        """Remove some from the database, so that they are new if they come again. Admit nothing after this."""
        query = f"select rowid, data from {self._TABLE} where {self._FILED_UNDER} = ?"
        for number, _, gone in self._by_hour(envelopes):
            self._hour(db, number).shelf.forget(db, gone)
            for row, data in db.execute(query, (number,)).fetchall():
                high, low = codec.unpack_arrays([data])
                stays = ~gone.holds(high, low)
                if not stays.any():
                    db.execute(f"delete from {self._TABLE} where rowid = ?", (row,))
                elif not stays.all():
                    kept = codec.pack_arrays(Sorted(high[stays], low[stays]))
                    db.execute(f"update {self._TABLE} set data = ? where rowid = ?", (kept, row))

    @classmethod
    def remove(cls, db: Database, filed_under: range) -> None:
        """Remove whole hours from the database."""
        query = f"delete from {cls._TABLE} where {cls._FILED_UNDER} >= ? and {cls._FILED_UNDER} < ?"
        db.execute(query, (filed_under.start, filed_under.stop))
        volumes.remove(db, cls._TABLE, filed_under)

    def _keys(self, envelopes: Envelopes) -> tuple[Array, Halves, Halves]:
        """What each is filed under, and its two halves."""
        return envelopes.sent // _HOUR, envelopes.high, envelopes.low

    def _by_hour(self, envelopes: Envelopes) -> Iterator[tuple[int, Array, Sorted]]:
        """Each hour, its rows, and their fingerprints. Equal ones stay in order of arrival."""
        hours, high, low = self._keys(envelopes)
        order = np.lexsort((high, hours))
        for rows in np.split(order, np.flatnonzero(np.diff(hours[order])) + 1):
            yield int(hours[rows[0]]), rows, Sorted(high[rows], low[rows])

    def _hour(self, db: Database, number: int) -> _Hour:
        hour = self._hours.pop(number, None)
        if hour is None:
            found = db.execute(f"select data from {self._TABLE} where {self._FILED_UNDER} = ?", (number,))
            stored = codec.unpack_arrays(data for (data,) in found)
            hour = _Hour(Shelf(db, self._TABLE, number, self._RECORD), [Sorted.of(*stored)] if stored else [])
        self._hours[number] = hour
        hour.last_used = time.monotonic()
        hour.is_in_use = True
        return hour


class References(Fingerprints):
    """A reference that is used again may come with any timestamp. So the date within it stands for the hour."""

    _TABLE = "live_references"
    _FILED_UNDER = "date"
    _RECORD = np.dtype([("high", "<i8"), ("low", "<u4")])

    def _keys(self, envelopes: Envelopes) -> tuple[Array, Halves, Halves]:
        return envelopes.reference_date, envelopes.reference_high, envelopes.reference_low
