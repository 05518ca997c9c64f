"""IF-021 messages as arrays, so that a whole file is validated at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import Any, Self

import numpy as np

from flows.columns import Array, Columns, numbers
from flows.errors import Refused
from flows.messages import period_arrays
from flows.messages.common import INSTANTS, CommonWithMpan, Payload
from flows.messages.envelopes import Envelopes
from flows.messages.if021 import BulkBlock
from flows.messages.period_arrays import Periods
from flows.vocabulary import CONNECTIONS, GSP_GROUPS, QUANTITIES


@dataclass
class Headings(Columns):
    """One row a message."""

    mpan: Array
    gsp_group: Array
    quantity: Array
    connection: Array
    connection_from: Array
    blocks: Array


@dataclass
class Names(Columns):
    """One row a message: the text that an answer repeats."""

    sender: Array
    issuer: Array
    distributor: Array
    reference: Array
    correlation: Array


@dataclass
class Blocks(Columns):
    """One row for each UTC day of each message."""

    date: Array
    minutes: Array
    periods: Array


@dataclass
class Consumption:
    envelopes: Envelopes
    headings: Headings
    names: Names
    blocks: Blocks
    periods: Periods

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(type(first).join([vars(p)[name] for p in parts]) for name, first in vars(parts[0]).items()))

    def only(self, messages: Array) -> Self:
        """The messages that a mask selects."""
        blocks = np.repeat(messages, self.headings.blocks)
        return type(self)(
            self.envelopes.take(messages),
            self.headings.take(messages),
            self.names.take(messages),
            self.blocks.take(blocks),
            self.periods.take(np.repeat(blocks, self.blocks.periods)),
        )


Bulk = Payload[CommonWithMpan, BulkBlock]


_DAYS = attrgetter("CustomBlock.B900.settlementDayConsumptionPeriods")
_NAMES = attrgetter(
    "CommonBlock.S1.senderDIPID",
    "CustomBlock.B044.issuingDataServiceDIPID",
    "CommonBlock.M0.distributorDIPID",
    "CommonBlock.S1.senderUniqueReference",
    "CommonBlock.S1.senderCorrelationID",
)
_HEADINGS: dict[str, Callable[[Any], int]] = {
    "CommonBlock.M0.MPANCore": int,
    "CommonBlock.M0.GSPGroupID": GSP_GROUPS.numbers.__getitem__,
    "CustomBlock.B900.MQID.measurementQuantityID": QUANTITIES.numbers.__getitem__,
    "CustomBlock.B067.connectionTypeIndicator": CONNECTIONS.numbers.__getitem__,
    "CustomBlock.B067.connectionTypeEffectiveFromDate": INSTANTS.__getitem__,
    "CustomBlock.B900.settlementDayConsumptionPeriods": len,
}


def build(payloads: dict[int, Bulk]) -> tuple[Consumption | None, dict[int, Refused]]:
    """Of some messages by position: those that are sound, and why each other is not.

    This is the hot path of ingesting. It works a column at a time, and looks at one message only to find a fault.
    """
    refusals: dict[int, Refused] = {}
    compacted: set[int] = set()
    while sound := {n: payload for n, payload in payloads.items() if n not in refusals} if refusals else payloads:
        messages = list(sound.values())
        days = list(chain.from_iterable(map(_DAYS, messages)))
        periods, counts, is_sound = period_arrays.read([day.consumptionPeriods for day in days])
        if not is_sound.all():
            positions = np.repeat(list(sound), [len(_DAYS(message)) for message in messages])
            suspects = set(positions[~is_sound].tolist())
            refusals |= dict.fromkeys(suspects & compacted, Refused("a period's end or value is wrong"))
            refusals |= _refusals(_compact, {position: sound[position] for position in suspects - compacted})
            compacted |= suspects
            continue
        try:
            of_messages, of_days = _columns(sound)
            return Consumption(*of_messages, Blocks(*of_days, counts), periods), refusals
        except Refused:
            refusals |= _refusals(lambda message: _columns({0: message}), sound)
    return None, refusals


def _columns(payloads: dict[int, Bulk]) -> tuple[tuple[Envelopes, Headings, Names], tuple[Array, Array]]:
    messages = list(payloads.values())
    days = [day.settlementDay for own in map(_DAYS, messages) for day in own]
    headings = Headings(*(numbers(map(number, map(attrgetter(path), messages))) for path, number in _HEADINGS.items()))
    names = np.fromiter(chain.from_iterable(map(_NAMES, messages)), object).reshape(len(messages), -1)
    dates = numbers([INSTANTS[day.settlementDayDate] for day in days])
    return (Envelopes.of(payloads, messages), headings, Names(*names.T)), (
        dates,
        numbers([d.periodDuration for d in days]),
    )


def _compact(message: Bulk) -> None:
    for day in _DAYS(message):
        day.consumptionPeriods = period_arrays.compact(day.consumptionPeriods)


def _refusals(step: Callable[[Bulk], object], payloads: dict[int, Bulk]) -> dict[int, Refused]:
    found = {}
    for position, payload in payloads.items():
        try:
            step(payload)
        except Refused as refusal:
            found[position] = refusal
    return found
