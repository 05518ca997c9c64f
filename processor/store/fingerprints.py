"""Which messages have been seen before.

A repeat has its original's timestamp, so fingerprints are kept by the hour in which they were sent, and
only the hours that are arriving need be in memory. An SQL index would rewrite pages all over at each commit.
"""

import time

import numpy as np

from flows.columns import Array
from flows.messages.records.envelopes import Envelopes
from processor.store import codec
from processor.store.database import Database

_HOUR = 3600
_MOST_HELD = 4_000_000
_MOST_HOURS = 1000
_IDLE_SECONDS = 60

Run = tuple[Array, Array]
"""Fingerprints' high and low halves, sorted by the high."""


class _Sieve:
    """A bit is set for each fingerprint held. One look at it spares most new messages a search of every run."""

    def __init__(self, runs: list[Run]) -> None:
        self.room = max(2 * sum(len(low) for _, low in runs), 1024)
        self._bits = np.zeros(self.room * 2, np.uint8)
        for _, low in runs:
            self.add(low)

    def add(self, low: Array) -> None:
        np.bitwise_or.at(self._bits, *self._places(low))
        self.room -= len(low)

    def may_hold(self, low: Array) -> Array:
        places, bits = self._places(low)
        held: Array = self._bits.take(places) & bits
        return held

    def _places(self, low: Array) -> tuple[Array, Array]:
        return (low >> 3) % len(self._bits), (1 << (low & 7)).astype(np.uint8)


class Fingerprints:
    def __init__(self) -> None:
        self._hours: dict[int, list[Run]] = {}
        self._unsaved: dict[int, list[Run]] = {}
        self._sieves: dict[int, _Sieve] = {}
        self._used: dict[int, float] = {}

    def admit(self, db: Database, envelopes: Envelopes) -> Array:
        """Which of these messages are new. From now on they are not."""
        is_new = np.ones(len(envelopes), bool)
        hours = envelopes.sent // _HOUR
        order = np.lexsort((envelopes.high, hours))
        for rows in np.split(order, np.flatnonzero(np.diff(hours[order])) + 1):
            hour, high, low = int(hours[rows[0]]), envelopes.high[rows], envelopes.low[rows]
            seen = np.append(False, (high[1:] == high[:-1]) & (low[1:] == low[:-1]))
            runs = self._runs(db, hour)
            if runs:
                maybe = np.flatnonzero(self._sieve(hour).may_hold(low))
                for known_high, known_low in runs:
                    at = np.minimum(known_high.searchsorted(high[maybe]), len(known_high) - 1)
                    seen[maybe] |= (known_high[at] == high[maybe]) & (known_low[at] == low[maybe])
                self._sieves[hour].add(low)
            is_new[rows[seen]] = False
            if not seen.all():
                runs.append((high[~seen], low[~seen]))
                self._unsaved.setdefault(hour, []).append(runs[-1])
                while len(runs) > 1 and len(runs[-2][0]) <= 2 * len(runs[-1][0]):
                    runs[-2:] = [_merged(runs[-2:])]
        return is_new

    def save(self, db: Database) -> None:
        """Write what is new, then forget the hours that are idle, and the least lately used if too much is held."""
        for hour, runs in self._unsaved.items():
            db.execute("insert into fingerprints values (?, ?)", (hour, codec.pack_arrays(_merged(runs))))
        sizes = {hour: sum(len(high) for high, _ in runs) for hour, runs in self._hours.items()}
        held = sum(sizes.values())
        for hour, size in sizes.items():
            is_idle = time.monotonic() - self._used[hour] > _IDLE_SECONDS
            if (is_idle or held > _MOST_HELD or len(self._hours) > _MOST_HOURS) and hour not in self._unsaved:
                del self._hours[hour], self._used[hour]
                self._sieves.pop(hour, None)
                held -= size
        self._unsaved = {}

    def _sieve(self, hour: int) -> _Sieve:
        if hour not in self._sieves or self._sieves[hour].room < 0:
            self._sieves[hour] = _Sieve(self._hours[hour])
        return self._sieves[hour]

    def _runs(self, db: Database, hour: int) -> list[Run]:
        runs = self._hours.pop(hour, None)
        if runs is None:
            found = db.execute("select data from fingerprints where hour = ?", (hour,))
            stored = codec.unpack_arrays(data for (data,) in found)
            runs = [_merged([(stored[0], stored[1])])] if stored else []
        self._hours[hour], self._used[hour] = runs, time.monotonic()
        return runs


def _merged(runs: list[Run]) -> Run:
    high, low = (np.concatenate(halves) for halves in zip(*runs, strict=True))
    order = high.argsort(kind="stable")
    return high[order], low[order]
