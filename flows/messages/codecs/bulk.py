"""Active power in compact JSON, read as arrays. This is the hot path.

The lists of periods are cut out of the text, for `period_arrays`. Only the little that is left is decoded.

Lists are matched to blocks by their order, which is right only if each list left its placeholder in a block. No other
object admits the key, so one can go astray only inside a member that a repeated key displaces. With no key repeated, a
placeholder that the sender wrote shows as a block too many.
"""

from collections.abc import Sequence
from typing import Any

import msgspec

from flows.columns import numbers
from flows.memo import Memo
from flows.messages.codecs import repeated_keys
from flows.messages.codecs.period_arrays import lists as period_lists
from flows.messages.layouts.common import CommonWithMpan, Layout, Message
from flows.messages.layouts.if021 import ACTIVE_POWER
from flows.messages.records import active_power
from flows.messages.records.active_power import PLACEHOLDER, Outline, OutlineBlock, PeriodLists
from flows.messages.records.consumption import Consumption
from flows.revision import CURRENT, Revision

_LIST_OPENING = b'"consumptionPeriods":['
_LIST_REMOVED = b'"consumptionPeriods":%d' % PLACEHOLDER


def _outline(text: bytes) -> tuple[Outline, bool]:
    """A CustomBlock's outline, and whether it surely repeats no key."""
    block = msgspec.json.decode(text, type=OutlineBlock)
    return Outline.of(block), repeated_keys.is_all_kept(text, block)


_OUTLINES = Memo(_outline, 20_000)
# The CustomBlock is left as text, which is the key to `_OUTLINES`.
_UNDECODED: Any = msgspec.Raw
_MESSAGE: Any = Layout("IF-021", "IF-021", (ACTIVE_POWER,), CommonWithMpan, _UNDECODED).message_type
_ARRAY: msgspec.json.Decoder[list[Message]] = msgspec.json.Decoder(list[_MESSAGE])
_LINES: msgspec.json.Decoder[Message] = msgspec.json.Decoder(_MESSAGE)


def read(texts: Sequence[bytes], revision: Revision = CURRENT) -> Consumption | None:
    """The messages of some JSON texts, each numbered from 1. None unless all are active power, compact and sound."""
    try:
        return _read(texts, revision)
    except (ValueError, RecursionError):
        return None


def _read(texts: Sequence[bytes], revision: Revision) -> Consumption | None:
    rests: list[bytes] = []
    messages: list[Message] = []
    positions: list[int] = []
    brackets: list[int] = []
    offset = 0
    for text in texts:
        rest, own_brackets = _without_periods(text, offset)
        own_messages = _ARRAY.decode(rest) if rest.lstrip().startswith(b"[") else _LINES.decode_lines(rest)
        if not own_messages:
            return None
        rests.append(rest)
        messages += own_messages
        positions += range(1, len(own_messages) + 1)
        brackets += own_brackets
        offset += len(text)

    distinct: dict[bytes, int] = {}
    outline_rows = numbers([distinct.setdefault(bytes(each.payload.CustomBlock), len(distinct)) for each in messages])
    outlines, are_all_kept = zip(*(_OUTLINES[text] for text in distinct), strict=True)
    whole = b"".join(texts)
    # The first revision took these as they fell, and its files must replay to what they gave.
    if revision > Revision.FIRST:
        if not (all(are_all_kept) and repeated_keys.is_all_kept(b"".join(rests), messages)):
            return None
        if b"\0" in whole:  # `period_arrays` pads with NULs, and so cannot see one.
            return None
    block_count = numbers(len(outline.days) for outline in outlines)[outline_rows].sum()
    if 2 * block_count != len(brackets):
        return None  # The file itself held the placeholder.

    commons = [message.payload.CommonBlock for message in messages]
    lists = _period_lists(whole, brackets)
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
    periods, counts = period_lists.read(text, numbers(openings), numbers(closings))
    view = memoryview(text)
    texts = (view[opening:closing] for opening, closing in zip(openings, closings, strict=True))
    return PeriodLists(periods, counts, texts)
