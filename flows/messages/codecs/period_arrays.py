"""The periods of many IF-021 messages, from compact JSON straight to arrays.

Making Python objects of the periods would cost more than all the rest of ingesting. So the text of each is cut in
three, around its value, and each *distinct* piece is parsed once. A day has only 48 ends, and a few flags.
"""

import re
from functools import reduce

import msgspec
import numpy as np

from flows.amounts import parse_kwh
from flows.columns import Array, numbers
from flows.errors import Refused
from flows.memo import Memo
from flows.messages.layouts.if021 import B047
from flows.messages.records.consumption import Periods
from flows.periods import parse_timestamp
from flows.vocabulary import AMENDMENT_REASONS, ESTIMATION_REASONS, FLAGS

_BEFORE = re.compile(r'\{"sp":"([^"]*)","v":"')
_BEFORE_SIZE, _WHERE_Z_IS, _Z_SAVES = 39, 26, 5
_WIDEST = 40
_KEEPS = np.ascontiguousarray(np.tri(_WIDEST + 1, _WIDEST, -1, np.uint8) * np.uint8(255)).view(np.uint64).T.copy()
_MIXERS = np.array([0x9E3779B97F4A7C15 * (2 * n + 1) ** 13 % 2**64 for n in range(_WIDEST // 8)], np.uint64)
_SLOT_BITS = 16
_MOST_DIGITS = 9


def read(text: bytes, opens: Array, closes: Array) -> tuple[Periods, Array]:
    """The periods of the JSON lists that lie between some pairs of brackets, and how many each list has.

    The pieces cover each list from end to end, so if none is refused, the lists are both compact and sound.
    """
    data = np.frombuffer(text, np.uint8)
    braces = np.flatnonzero(data == ord("{"))
    firsts = braces.searchsorted(opens)
    counts = braces.searchsorted(closes) - firsts
    if not counts.all() or (braces[firsts] != opens + 1).any():
        raise Refused("a list does not start with a period")
    lasts = counts.cumsum()
    starts = braces.take(np.arange(lasts[-1]) + np.repeat(firsts - (lasts - counts), counts))
    stops = np.roll(starts, -1)
    stops[lasts - 1] = closes + 1

    values = starts + _BEFORE_SIZE - _Z_SAVES * (data.take(starts + _WHERE_Z_IS, mode="clip") == ord("Z"))
    points = values + 1
    late = np.flatnonzero(data.take(points, mode="clip") != ord("."))
    for _ in range(_MOST_DIGITS):
        points[late] += 1
        late = late[data.take(points[late], mode="clip") != ord(".")]
    afters = points + 4
    if (afters >= stops).any():
        raise Refused("a period is too short")

    ends = _repeating(text, starts, values, int(counts.max()), _ENDS)
    codes = _repeating(text, afters, stops, 1, _CODES).astype("<i8", copy=False).view(np.uint8).reshape(-1, 8)
    return Periods(ends, _parsed(text, values, afters, _VALUES), *codes.T[:3].copy()), counts


def _words(text: bytes, starts: Array, sizes: Array) -> Array:
    """Each piece as a row of 8-byte words, padded with zeros. One that is cut short is too long to be sound."""
    width = min(max(-(-int(sizes.max(initial=1)) // 8), 1), _WIDEST // 8)
    windows = np.ndarray(len(text) - 8 * width + 1, f"V{8 * width}", text, strides=(1,))
    words = windows[np.minimum(starts, len(windows) - 1)].view(np.uint64).reshape(len(starts), width)
    for row in range(starts.searchsorted(len(windows)), len(starts)):  # Those too near the end for a whole window.
        words[row] = np.frombuffer(text[starts[row] :].ljust(8 * width, b"\0"), np.uint64)
    for column in range(min(max(int(sizes.min(initial=_WIDEST)), 0) // 8, width), width):
        words[:, column] &= _KEEPS[column].take(sizes, mode="clip")
    return words


def _repeating(text: bytes, starts: Array, stops: Array, lag: int, meanings: Memo[bytes, int]) -> Array:
    """As `_parsed`, for pieces that are mostly the same as the one `lag` before."""
    words, lag = _words(text, starts, stops - starts), max(lag, 1)
    is_new = np.zeros(-(-len(starts) // lag) * lag, bool)
    is_new[:lag] = True
    is_new[np.flatnonzero(words[lag:] != words[:-lag]) // words.shape[1] + lag] = True
    new = np.flatnonzero(is_new[: len(starts)])
    latest = np.zeros(len(is_new), np.int32)
    latest[new] = np.arange(len(new))
    latest = np.maximum.accumulate(latest.reshape(-1, lag)).ravel()[: len(starts)]
    return _parsed(text, starts[new], stops[new], meanings).take(latest)


def _parsed(text: bytes, starts: Array, stops: Array, meanings: Memo[bytes, int]) -> Array:
    """What each of some pieces of a text means. A hash finds a piece that may be the same, and comparing makes sure."""
    words, rows = _words(text, starts, stops - starts), np.arange(len(starts))
    width = words.shape[1]
    mixed: Array = reduce(np.add, (words[:, n] * _MIXERS[n] for n in range(width)))
    slots = (mixed >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
    holders = np.empty(1 << _SLOT_BITS, np.int32)
    holders[slots] = rows
    twins: Array = holders.take(slots).astype(np.int64)
    unlike = np.flatnonzero(words != words.take(twins, axis=0)) // width
    twins[unlike] = unlike
    distinct = np.flatnonzero(twins == rows)
    found = np.empty(len(starts), np.int64)
    found[distinct] = numbers(map(meanings.__getitem__, words[distinct].view(f"S{8 * width}").ravel().tolist()))
    return found.take(twins)


def _end(before: bytes) -> int:
    return parse_timestamp(match[1] if (match := _BEFORE.fullmatch(before.decode())) else "")


def _codes(after: bytes) -> int:
    """The flag and the two reasons, a byte each. The text ends with a comma, or with the list's bracket."""
    text = b'{"sp":"","v":"' + after[:-1]
    period = msgspec.json.decode(text, type=B047)
    if after[-1:] not in (b",", b"]") or period.v or msgspec.json.encode(period) != text:
        raise Refused("a period is not compact")
    reasons = ESTIMATION_REASONS.numbers[period.e], AMENDMENT_REASONS.numbers[period.arc]
    return int.from_bytes(bytes([FLAGS.numbers[period.q], *reasons]), "little")


_ENDS, _CODES = Memo(_end), Memo(_codes)
_VALUES: Memo[bytes, int] = Memo(lambda value: parse_kwh(value.decode()), 50_000)
