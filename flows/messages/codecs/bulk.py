"""Active power in compact JSON, read as arrays. This is the hot path.

The lists of periods are cut out of the text, for `period_arrays`. Only the little that is left is decoded.
"""

from collections.abc import Sequence
from typing import Any

import msgspec

from flows.columns import numbers
from flows.memo import Memo
from flows.messages.codecs import period_arrays
from flows.messages.layouts.common import CommonWithMpan, Layout, Message
from flows.messages.layouts.if021 import ACTIVE_POWER
from flows.messages.records import active_power
from flows.messages.records.active_power import PLACEHOLDER, Outline, OutlineBlock, PeriodLists
from flows.messages.records.consumption import Consumption

_LIST_OPENING = b'"consumptionPeriods":['
_LIST_REMOVED = b'"consumptionPeriods":%d' % PLACEHOLDER

_OUTLINES: Memo[bytes, Outline] = Memo(lambda text: Outline.of(msgspec.json.decode(text, type=OutlineBlock)), 20_000)
# The CustomBlock is left as text, which is the key to `_OUTLINES`.
_UNDECODED: Any = msgspec.Raw
_MESSAGE: Any = Layout("IF-021", "IF-021", (ACTIVE_POWER,), CommonWithMpan, _UNDECODED).message_type
_ARRAY: msgspec.json.Decoder[list[Message]] = msgspec.json.Decoder(list[_MESSAGE])
_LINES: msgspec.json.Decoder[Message] = msgspec.json.Decoder(_MESSAGE)


def read(texts: Sequence[bytes]) -> Consumption | None:
    """The messages of some JSON texts, each numbered from 1. None unless all are active power, compact and sound."""
    try:
        return _read(texts)
    except (ValueError, RecursionError):
        return None


def _read(texts: Sequence[bytes]) -> Consumption | None:
    messages: list[Message] = []
    positions: list[int] = []
    brackets: list[int] = []
    offset = 0
    for text in texts:
        rest, own_brackets = _without_periods(text, offset)
        own_messages = _ARRAY.decode(rest) if rest.lstrip().startswith(b"[") else _LINES.decode_lines(rest)
        if not own_messages:
            return None
        messages += own_messages
        positions += range(1, len(own_messages) + 1)
        brackets += own_brackets
        offset += len(text)

    distinct: dict[bytes, int] = {}
    outline_rows = numbers([distinct.setdefault(bytes(each.payload.CustomBlock), len(distinct)) for each in messages])
    outlines = [_OUTLINES[text] for text in distinct]
    block_count = numbers(len(outline.days) for outline in outlines)[outline_rows].sum()
    if 2 * block_count != len(brackets):
        return None  # The file itself held the placeholder, or had a list outside any block.

    commons = [message.payload.CommonBlock for message in messages]
    lists = _period_lists(b"".join(texts), brackets)
    return active_power.of_pieces(positions, commons, outlines, outline_rows, lists)


def _without_periods(text: bytes, offset: int) -> tuple[bytes, list[int]]:
    """The text with a placeholder for each list of periods, and the places of the lists' brackets, plus an offset.

    >>> _without_periods(b'{"consumptionPeriods":[{},{}]}', 100)
    (b'{"consumptionPeriods":-2718281828}', [122, 128])
    """
    kept: list[bytes] = []
    brackets: list[int] = []
    to_opening = offset + len(_LIST_OPENING) - 1
    start = 0
    while (key := text.find(_LIST_OPENING, start)) >= 0:
        closing = text.index(b"]", key)
        kept.append(text[start:key])
        brackets += (key + to_opening, closing + offset)
        start = closing + 1
    kept.append(text[start:])
    return _LIST_REMOVED.join(kept), brackets


def _period_lists(text: bytes, brackets: list[int]) -> PeriodLists:
    # Brackets were collected in pairs: each list's "[", then its "]".
    openings = brackets[::2]
    closings = brackets[1::2]
    periods, counts = period_arrays.read(text, numbers(openings), numbers(closings))
    view = memoryview(text)
    texts = (view[opening:closing] for opening, closing in zip(openings, closings, strict=True))
    return PeriodLists(periods, counts, texts)
