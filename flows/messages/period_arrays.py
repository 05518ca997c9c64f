"""The periods of many IF-021 messages, from compact JSON straight to arrays.

Making Python objects of the periods would cost more than all the rest of ingesting. So the text of each is cut in
three, around its value, and each *distinct* piece is parsed once. A day has only 48 ends, and a few flags.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Annotated

import msgspec
import numpy as np

from flows.amounts import parse_kwh
from flows.columns import Array, Columns, numbers
from flows.errors import Refused
from flows.memo import Memo
from flows.messages.if021 import B047
from flows.periods import parse_timestamp
from flows.vocabulary import AMENDMENT_REASONS, ESTIMATION_REASONS, FLAGS

_BEFORE = re.compile(r'\{"sp":"([^"]*)","v":"')
_BEFORE_SIZE, _WHERE_Z_IS, _Z_SAVES = 39, 26, 5
_WIDEST = 40
_KEEPS = np.ascontiguousarray(np.tri(_WIDEST + 1, _WIDEST, -1, np.uint8) * np.uint8(255)).view(np.uint64).T.copy()
_MIXERS = np.array([0x9E3779B97F4A7C15 * (2 * n + 1) ** 13 % 2**64 for n in range(_WIDEST // 8)], np.uint64)
_SLOT_BITS = 16
_UNREADABLE = np.iinfo(np.int64).min
_PERIODS = msgspec.json.Decoder(Annotated[list[B047], msgspec.Meta(min_length=1)])


@dataclass
class Periods(Columns):
    """One row for each period of each block."""

    end: Array
    wh: Array
    flag: Array
    estimation: Array
    amendment: Array


def compact(text: msgspec.Raw) -> msgspec.Raw:
    """A list of periods in any JSON, as `read` takes it."""
    try:
        return msgspec.Raw(msgspec.json.encode(_PERIODS.decode(text)))
    except (ValueError, RecursionError) as error:
        raise Refused(str(error)) from None


def read(lists: Sequence[msgspec.Raw]) -> tuple[Periods, Array, Array]:
    """The periods of some JSON lists, how many each list has, and whether it is both compact and sound."""
    text = b"".join([*lists, bytes(2 * _WIDEST)])
    data, edges = np.frombuffer(text, np.uint8), np.cumsum([0, *map(len, lists)])
    starts = np.flatnonzero(data == ord("{"))
    stops = np.append(starts[1:], edges[-1])[: len(starts)]
    firsts = starts.searchsorted(edges)
    counts = np.diff(firsts)
    is_sound = (data[edges[:-1]] == ord("[")) & (data[edges[:-1] + 1] == ord("{"))
    stops[firsts[1:][counts > 0] - 1] = edges[1:][counts > 0]

    values = starts + _BEFORE_SIZE - _Z_SAVES * (data[starts + _WHERE_Z_IS] == ord("Z"))
    points = np.flatnonzero(data == ord("."))
    if len(points) != len(starts) or (points < values).any() or (points > stops).any():
        points = np.append(points, edges[-1])[points.searchsorted(starts)]
    afters = np.minimum(points + 4, stops)

    ends = _repeating(text, starts, values, int(counts.max(initial=1)), _ENDS)
    wh = _parsed(text, values, afters, _VALUES)
    codes = _repeating(text, afters, stops, 1, _CODES)
    unreadable = np.flatnonzero(np.minimum(np.minimum(ends, wh), codes) == _UNREADABLE)
    is_sound[firsts.searchsorted(unreadable, "right") - 1] = False
    return Periods(ends, wh, *((codes >> shift).astype(np.uint8) for shift in (0, 8, 16))), counts, is_sound


def _words(text: bytes, starts: Array, sizes: Array) -> Array:
    """Each piece as a row of 8-byte words, padded with zeros. One that is cut short is too long to be sound."""
    width = min(max(-(-int(sizes.max(initial=1)) // 8), 1), _WIDEST // 8)
    windows = np.ndarray(len(text) - 8 * width + 1, f"V{8 * width}", text, strides=(1,))
    words = windows[starts].view(np.uint64).reshape(len(starts), width)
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


def _or_unreadable(parse: Callable[[str], int]) -> Memo[bytes, int]:
    def meaning(piece: bytes) -> int:
        try:
            return parse(piece.decode())
        except ValueError:
            return _UNREADABLE

    return Memo(meaning)


def _end(before: str) -> int:
    return parse_timestamp(match[1] if (match := _BEFORE.fullmatch(before)) else "")


def _codes(after: str) -> int:
    """The flag and the two reasons, a byte each. The text ends with a comma, or with the list's bracket."""
    text = f'[{{"sp":"","v":"{after[:-1]}]'.encode()
    if after[-1:] not in (",", "]") or bytes(compact(msgspec.Raw(text))) != text or not after.startswith('"'):
        raise Refused("it is not compact")
    (period,) = _PERIODS.decode(text)
    return (
        FLAGS.numbers[period.q]
        | ESTIMATION_REASONS.numbers[period.e] << 8
        | AMENDMENT_REASONS.numbers[period.arc] << 16
    )


_ENDS, _VALUES, _CODES = map(_or_unreadable, (_end, parse_kwh, _codes))
