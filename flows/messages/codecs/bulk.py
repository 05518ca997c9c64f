"""Active power in compact JSON, read as arrays. It is the hot path, and any other form is rewritten for it.

The lists of periods are cut out of the text, for `period_arrays`. What is left of a CustomBlock is then the same for
most of a file's messages, so each distinct one is decoded once.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from operator import attrgetter
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
import numpy as np
from xxhash import xxh3_128_digest

from flows.columns import Array, numbers, owners
from flows.memo import Memo
from flows.messages.codecs import period_arrays
from flows.messages.layouts.common import B046, B067, INSTANTS, Block, CommonWithMpan, Layout, Message
from flows.messages.layouts.if021 import ACTIVE_POWER, B044, B045, DAYS_A_MESSAGE
from flows.messages.records.consumption import Blocks, Consumption, Headings, Names
from flows.messages.records.envelopes import Envelopes, digests
from flows.vocabulary import CONNECTIONS, GSP_GROUPS, QUANTITIES

_KEY = b'"consumptionPeriods":['
_CUT = b'"consumptionPeriods":-2718281828'


class _Day(Block):
    settlementDay: B046
    consumptionPeriods: Literal[-2718281828]


class _Days(Block):
    MQID: B045
    settlementDayConsumptionPeriods: Annotated[list[_Day], DAYS_A_MESSAGE]


class _Custom(Block):
    B044: B044
    B067: B067
    B900: _Days


class _Terms(NamedTuple):
    issuer: str
    heading: tuple[int, int, int, int]
    days: list[tuple[int, int]]
    digest: bytes


def _terms(text: bytes) -> _Terms:
    custom = msgspec.json.decode(text, type=_Custom)
    days = [day.settlementDay for day in custom.B900.settlementDayConsumptionPeriods]
    heading = (
        QUANTITIES.numbers[custom.B900.MQID.measurementQuantityID],
        CONNECTIONS.numbers[custom.B067.connectionTypeIndicator],
        INSTANTS[custom.B067.connectionTypeEffectiveFromDate],
        len(days),
    )
    dated = [(INSTANTS[day.settlementDayDate], day.periodDuration) for day in days]
    return _Terms(custom.B044.issuingDataServiceDIPID, heading, dated, xxh3_128_digest(msgspec.json.encode(custom)))


_TERMS = Memo(_terms, 20_000)
_OUTLINE: Any = Layout("IF-021", "IF-021", (ACTIVE_POWER,), CommonWithMpan, msgspec.Raw).message_type  # type: ignore[arg-type]
_ARRAY: msgspec.json.Decoder[list[Message]] = msgspec.json.Decoder(list[_OUTLINE])
_LINES: msgspec.json.Decoder[Message] = msgspec.json.Decoder(_OUTLINE)


def read(texts: Sequence[bytes]) -> Consumption | None:
    """The messages of some JSON texts, each numbered from 1. None unless all are active power, compact and sound."""
    try:
        return _read(texts)
    except (ValueError, RecursionError):
        return None


def _read(texts: Sequence[bytes]) -> Consumption | None:
    messages, positions, brackets, offset = list[Message](), list[int](), list[int](), 0
    for text in texts:
        outline, own = _without_periods(text)
        found = _ARRAY.decode(outline) if outline.lstrip().startswith(b"[") else _LINES.decode_lines(outline)
        if not found:
            return None
        messages += found
        positions += range(1, len(found) + 1)
        brackets += [offset + place for place in own] if offset else own
        offset += len(text)
    commons = [message.payload.CommonBlock for message in messages]
    distinct: dict[bytes, int] = {}
    which = numbers([distinct.setdefault(bytes(each.payload.CustomBlock), len(distinct)) for each in messages])
    issuers, headings, days, marks = zip(*map(_TERMS.__getitem__, distinct), strict=True)
    quantity, connection, connection_from, day_counts = np.array(headings)[which].T
    if 2 * day_counts.sum() != len(brackets):
        return None
    text, (opens, closes) = b"".join(texts), numbers(brackets).reshape(-1, 2).T
    periods, counts = period_arrays.read(text, opens, closes)

    owner, firsts = owners(day_counts), day_counts.cumsum() - day_counts
    place = np.arange(len(owner)) - firsts[owner]
    dates, minutes = np.array([*chain(*days)])[np.cumsum([0, *map(len, days)])[which][owner] + place].T
    lists = map(memoryview(text).__getitem__, map(slice, brackets[::2], brackets[1::2]))
    content = np.add.reduceat(digests(map(xxh3_128_digest, lists)) * (2 * place[:, None] + 1).astype(np.uint64), firsts)

    def column(path: str, number: Callable[[Any], int]) -> Array:
        return numbers(map(number, map(attrgetter(path), commons)))

    def names(path: str) -> Array:
        return np.fromiter(map(attrgetter(path), commons), object, len(commons))

    return Consumption(
        Envelopes.of(positions, commons, content + digests(marks)[which]),
        Headings(
            column("M0.MPANCore", int),
            column("M0.GSPGroupID", GSP_GROUPS.numbers.__getitem__),
            quantity,
            connection,
            connection_from,
            day_counts,
        ),
        Names(
            names("S1.senderDIPID"),
            np.array(issuers, object)[which],
            names("M0.distributorDIPID"),
            names("S1.senderUniqueReference"),
            names("S1.senderCorrelationID"),
        ),
        Blocks(dates, minutes, counts),
        periods,
    )


def _without_periods(text: bytes) -> tuple[bytes, list[int]]:
    """The rest of the text, and the places of each list's two brackets."""
    kept, brackets, start, find = list[bytes](), list[int](), 0, text.find
    while (key := find(_KEY, start)) >= 0:
        kept.append(text[start:key])
        start = text.index(b"]", key) + 1
        brackets += key + len(_KEY) - 1, start - 1
    kept.append(text[start:])
    return _CUT.join(kept), brackets
