"""Reading any compact periods, a piece at a time. Here is decided what is sound, and what it means.

Making Python objects of the periods would cost more than all the rest of ingesting. So the text of each is cut in
three, around its value, and each *distinct* piece is parsed once. A day has only 48 ends, and a few flags.

    {"sp":"2026-10-25T00:30:00+00:00","v":"   0.125   ","q":"A","e":null,"arc":null},
    the head                                  value   the tail
"""

import re
from functools import reduce

import msgspec
import numpy as np

from flows.amounts import parse_kwh
from flows.columns import Array, Counts, RowIndex, numbers
from flows.errors import Refused
from flows.memo import Memo
from flows.messages.layouts.if021 import B047
from flows.messages.records.consumption import Periods
from flows.periods import parse_timestamp
from flows.vocabulary import AMENDMENT_REASONS, ESTIMATION_REASONS, FLAGS

Offsets = Array
"""Places in the text, in bytes and in rising order."""
Words = Array
"""Pieces of the text, shaped (pieces, words): each is a row of 8-byte words, padded with zeros."""

_HEAD = re.compile(r'\{"sp":"([^"]*)","v":"')
_HEAD_SIZE = len('{"sp":"2026-10-25T00:30:00+00:00","v":"')
_ZONE_OFFSET = len('{"sp":"2026-10-25T00:30:00')
_Z_SAVES = len("+00:00") - len("Z")
_MOST_DIGITS = 9

_MOST_WORDS = 5
_MOST_BYTES = 8 * _MOST_WORDS
# Row n has n bytes of ones, then zeros. So `_WORD_MASKS[word][n]` keeps that word's share of a piece of n bytes.
_BYTE_MASKS = np.tri(_MOST_BYTES + 1, _MOST_BYTES, -1, np.uint8) * np.uint8(255)
_WORD_MASKS = np.ascontiguousarray(_BYTE_MASKS).view(np.uint64).T.copy()
# Any large odd numbers would do: a collision costs time, and changes no result.
_HASH_FACTORS = np.array([0x9E3779B97F4A7C15 * (2 * n + 1) ** 13 % 2**64 for n in range(_MOST_WORDS)], np.uint64)
_HASH_BITS = 16


def read(text: bytes, starts: Offsets, stops: Offsets) -> Periods:
    """Each period runs from its brace to just past the comma or bracket that follows it.

    The pieces cover it from end to end, so if none is refused, it is both compact and sound.
    """
    value_starts, value_stops = value_spans(np.frombuffer(text, np.uint8), starts)
    if (value_stops >= stops).any():
        raise Refused("a period is too short")
    ends = _parse_distinct(text, starts, value_starts, _ENDS)
    packed_codes = _parse_distinct(text, value_stops, stops, _CODES)
    code_bytes = packed_codes.astype("<i8", copy=False).view(np.uint8).reshape(-1, 8)
    flags, estimations, amendments = code_bytes.T[:3].copy()
    watt_hours = _parse_distinct(text, value_starts, value_stops, _VALUES)
    return Periods(ends, watt_hours, flags, estimations, amendments)


def period_spans(lists: bytes, openings: Offsets) -> tuple[Offsets, Offsets, Counts]:
    """Where each period starts and stops, and how many each list has, in a text that is nothing but lists."""
    characters = np.frombuffer(lists, np.uint8)
    if (characters[openings + 1] != ord("{")).any():
        raise Refused("a list does not start with a period")
    starts = np.flatnonzero(characters == ord("{"))
    firsts = starts.searchsorted(openings)
    stops = np.append(starts[1:], len(lists))
    stops[firsts[1:] - 1] = openings[1:]
    return starts, stops, np.diff(firsts, append=len(starts))


def value_spans(characters: Array, period_starts: Offsets) -> tuple[Offsets, Offsets]:
    """A value follows a head of one of two sizes, and ends three digits after its point."""
    is_z = characters.take(period_starts + _ZONE_OFFSET, mode="clip") == ord("Z")
    starts = period_starts + _HEAD_SIZE - _Z_SAVES * is_z
    # Most values have one digit before the point. The search moves on only for the others.
    points = starts + 1
    unfound = np.flatnonzero(characters.take(points, mode="clip") != ord("."))
    for _ in range(_MOST_DIGITS):
        points[unfound] += 1
        unfound = unfound[characters.take(points[unfound], mode="clip") != ord(".")]
    return starts, points + len(".000")


def windows_on(text: bytes, size: int) -> Array:
    """A view with a window of some bytes at every byte of the text, so that one look-up copies a whole piece."""
    return np.ndarray(len(text) - size + 1, f"V{size}", text, strides=(1,))


def _words(text: bytes, starts: Offsets, stops: Offsets) -> Words:
    """Pieces as words, which compare eight bytes at a time. A piece that is cut short here is too long to be sound.

    >>> _words(b"0.125,12.500,...", np.array([0, 6]), np.array([5, 12])).view("S8").tolist()
    [[b'0.125'], [b'12.500']]
    """
    sizes = stops - starts
    longest = int(sizes.max(initial=1))
    width = min((longest + 7) // 8, _MOST_WORDS)
    windows = windows_on(text, 8 * width)
    words = windows[np.minimum(starts, len(windows) - 1)].view(np.uint64).reshape(len(starts), width)
    for row in range(starts.searchsorted(len(windows)), len(starts)):  # Those too near the end for a whole window.
        words[row] = np.frombuffer(text[starts[row] :].ljust(8 * width, b"\0"), np.uint64)
    # Blank what follows each piece. The words that even the shortest piece fills need nothing.
    shortest = max(int(sizes.min(initial=_MOST_BYTES)), 0)
    for column in range(shortest // 8, width):
        words[:, column] &= _WORD_MASKS[column].take(sizes, mode="clip")
    return words


def _parse_distinct(text: bytes, starts: Offsets, stops: Offsets, meanings: Memo[bytes, int]) -> Array:
    """The number that each piece means. Equal pieces are nearly always looked up once."""
    words = _words(text, starts, stops)
    pieces, width = words.shape
    twins = _twins(words)
    distinct_rows = np.flatnonzero(twins == np.arange(pieces))
    distinct_texts = words[distinct_rows].view(f"S{8 * width}").ravel().tolist()
    parsed = np.empty(pieces, np.int64)
    parsed[distinct_rows] = numbers(map(meanings.__getitem__, distinct_texts))
    return parsed.take(twins)


def _twins(words: Words) -> RowIndex:
    """For each piece, the row of an equal one that stands for it. Hashing does this quicker than sorting would.

    >>> _twins(np.array([[7], [8], [7]], np.uint64)).tolist()
    [2, 1, 2]
    """
    pieces, width = words.shape
    hashes: Array = reduce(np.add, (words[:, column] * _HASH_FACTORS[column] for column in range(width)))
    slots = (hashes >> np.uint64(64 - _HASH_BITS)).view(np.int64)
    slot_holders = np.empty(1 << _HASH_BITS, np.int32)
    slot_holders[slots] = np.arange(pieces)
    twins: RowIndex = slot_holders.take(slots).astype(np.int64)
    # A piece whose slot is held by a different one stands for itself.
    collided = np.flatnonzero(words != words.take(twins, axis=0)) // width
    twins[collided] = collided
    return twins


def _end(head: bytes) -> int:
    match = _HEAD.fullmatch(head.decode())
    if not match:
        raise Refused("a period is not compact")
    return parse_timestamp(match[1])


def _packed_codes(tail: bytes) -> int:
    """The flag and the two reasons, a byte each. The tail ends with a comma, or with the list's bracket."""
    text = b'{"sp":"","v":"' + tail[:-1]
    period = msgspec.json.decode(text, type=B047)
    if tail[-1:] not in (b",", b"]") or period.v or msgspec.json.encode(period) != text:
        raise Refused("a period is not compact")
    codes = [FLAGS.numbers[period.q], ESTIMATION_REASONS.numbers[period.e], AMENDMENT_REASONS.numbers[period.arc]]
    return int.from_bytes(bytes(codes), "little")


_ENDS = Memo(_end)
_CODES = Memo(_packed_codes)
_VALUES: Memo[bytes, int] = Memo(lambda value: parse_kwh(value.decode()), 50_000)
