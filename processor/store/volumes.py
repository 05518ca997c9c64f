"""Fingerprints that are too many to hold in memory.

A *volume* is up to a million or so of them, in order, cut into pages on disk. Only its *sieve* is held, which is a
Bloom filter of three bytes a fingerprint. That lets through about one stranger in 15,000, so a page is seldom read
except for a true repeat. Fingerprints are spread evenly, so each one's page follows from its value, with no index.

Pages and sieves are stored: the arithmetic that places a fingerprint in them cannot change.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from flows.columns import Array, Mask
from processor.store.database import Database

Halves = Array
"""The high or the low halves of fingerprints, one a row."""

_A_PAGE = 128
_SIEVE_BITS_EACH = 24
_BITS_A_MARK = 6
_MARK_FACTORS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)
_AT_ONCE = 16_384
"""The marks of this many fit the processor's cache."""


class Sorted(NamedTuple):
    """Some fingerprints, in order of their high halves."""

    high: Halves
    low: Halves

    @classmethod
    def of(cls, high: Halves, low: Halves) -> Self:
        order = high.argsort(kind="stable")  # This kind merges stretches that are in order already.
        return cls(high.take(order), low.take(order))

    @classmethod
    def merged(cls, lists: Sequence[Self]) -> Self:
        return cls.of(np.concatenate([each.high for each in lists]), np.concatenate([each.low for each in lists]))

    def holds(self, high: Halves, low: Halves) -> Mask:
        if not len(self.high):
            return np.zeros(len(high), bool)
        nearest = self.high.searchsorted(high)
        is_held: Mask = (self.high.take(nearest, mode="clip") == high) & (self.low.take(nearest, mode="clip") == low)
        return is_held


class _Marks(NamedTuple):
    """A few bits in one word of a sieve, for each of some fingerprints. Each fingerprint has two such marks."""

    place: Array
    """How far along any sieve the word is, in 2**28ths."""
    bits: Array

    def words(self, sieve: Array) -> Array:
        words: Array = (self.place * len(sieve)) >> 28
        return words

    def are_in(self, sieve: Array) -> Mask:
        is_marked: Mask = sieve.take(self.words(sieve)) & self.bits == self.bits
        return is_marked


def _marks(high: Halves, factor: np.uint64) -> _Marks:
    """The top 28 bits of a hash choose the word, and each six of the rest choose a bit."""
    hashes = high.astype(np.uint64) * factor
    bits = np.zeros(len(high), np.uint64)
    for shift in range(0, 6 * _BITS_A_MARK, 6):
        bits |= np.uint64(1) << (hashes >> shift & 63)
    return _Marks((hashes >> 36).view(np.int64), bits)


@dataclass
class Volume:
    first_page: int
    pages: int
    size: int
    sieve: Array

    def pages_of(self, high: Halves) -> Array:
        return self.first_page + ((high >> 32) * self.pages >> 31)


class Shelf:
    """The volumes of one kind of fingerprint that are filed under one hour or date."""

    def __init__(self, db: Database, kind: str, filed_under: int, record: np.dtype[np.void]) -> None:
        """`record` is how a page spells a fingerprint's two halves."""
        self._label = kind, filed_under
        self._record = record
        query = "select first_page, pages, size, sieve from volumes where kind = ? and filed_under = ?"
        self.volumes = [
            Volume(first_page, pages, size, np.frombuffer(sieve, "<u8"))
            for first_page, pages, size, sieve in db.execute(query, self._label)
        ]

    def holds(self, db: Database, wanted: Sorted) -> Mask:
        is_held = np.zeros(len(wanted.high), bool)
        if not self.volumes:
            return is_held
        first, second = (_marks(wanted.high, factor) for factor in _MARK_FACTORS)
        for volume in self.volumes:
            rows = first.are_in(volume.sieve).nonzero()[0]
            if len(rows):
                rows = rows[_Marks(second.place[rows], second.bits[rows]).are_in(volume.sieve)]
            for start in range(0, len(rows), _AT_ONCE):
                some = rows[start : start + _AT_ONCE]
                high = wanted.high[some]
                pages = _read_pages(db, set(volume.pages_of(high).tolist()))
                is_held[some] |= self._parsed(pages.values()).holds(high, wanted.low[some])
        return is_held

    def add(self, db: Database, fingerprints: Sorted) -> None:
        high = fingerprints.high
        sieve = np.zeros(len(high) * _SIEVE_BITS_EACH // 64 + 1, "<u8")
        for start in range(0, len(high), _AT_ONCE):
            for factor in _MARK_FACTORS:
                marks = _marks(high[start : start + _AT_ONCE], factor)
                np.bitwise_or.at(sieve, marks.words(sieve), marks.bits)
        last = db.execute("select first_page + pages from volumes order by first_page desc limit 1").fetchone()
        volume = Volume(last[0] if last else 0, len(high) // _A_PAGE + 1, len(high), sieve)

        records = np.empty(len(high), self._record)
        records["high"], records["low"] = fingerprints
        numbers = np.arange(volume.pages + 1) + volume.first_page
        edges = volume.pages_of(high).searchsorted(numbers).tolist()
        pages = (records[start:end].tobytes() for start, end in pairwise(edges))
        db.executemany("insert into volume_pages values (?, ?)", enumerate(pages, volume.first_page))
        row = (volume.first_page, volume.pages, *self._label, volume.size, sieve.tobytes())
        db.execute("insert into volumes values (?, ?, ?, ?, ?, ?)", row)
        self.volumes.append(volume)

    def take_down(self, db: Database, volume: Volume) -> Sorted:
        """Remove a volume, and give what it held."""
        span = volume.first_page, volume.first_page + volume.pages - 1
        pages = db.execute("select data from volume_pages where id between ? and ? order by id", span)
        fingerprints = self._parsed(data for (data,) in pages)
        _delete(db, volume.first_page, volume.pages)
        self.volumes = [other for other in self.volumes if other is not volume]
        return fingerprints

    def forget(self, db: Database, gone: Sorted) -> None:
        """Their marks stay in the sieve, which costs only the reading of a page."""
        marks = _marks(gone.high, _MARK_FACTORS[0])
        for volume in self.volumes:
            suspects = gone.high[marks.are_in(volume.sieve)]
            for page, data in _read_pages(db, set(volume.pages_of(suspects).tolist())).items():
                records = np.frombuffer(data, self._record)
                stays = ~gone.holds(records["high"], records["low"])
                if not stays.all():
                    db.execute("update volume_pages set data = ? where id = ?", (records[stays].tobytes(), page))

    def _parsed(self, pages: Iterable[bytes]) -> Sorted:
        records = np.frombuffer(b"".join(pages), self._record)
        return Sorted(records["high"].astype(np.int64), records["low"])


def _read_pages(db: Database, pages: set[int]) -> dict[int, bytes]:
    """In order."""
    return dict(sorted(db.execute(f"select id, data from volume_pages where id in ({', '.join(map(str, pages))})")))


def remove(db: Database, kind: str, filed_under: range) -> None:
    query = "select first_page, pages from volumes where kind = ? and filed_under >= ? and filed_under < ?"
    for first_page, pages in db.execute(query, (kind, filed_under.start, filed_under.stop)).fetchall():
        _delete(db, first_page, pages)


def _delete(db: Database, first_page: int, pages: int) -> None:
    db.execute("delete from volume_pages where id >= ? and id < ?", (first_page, first_page + pages))
    db.execute("delete from volumes where first_page = ?", (first_page,))
