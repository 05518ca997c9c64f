"""IF-021 messages as arrays, so that a whole file is validated at once."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from flows.columns import Array, Columns
from flows.messages.common import INSTANTS, WATT_HOURS, CommonWithMpan, Payload
from flows.messages.envelopes import Envelope, Envelopes
from flows.messages.if021 import ConsumptionBlock
from flows.vocabulary import AMENDMENT_REASONS, CONNECTIONS, ESTIMATION_REASONS, FLAGS, GSP_GROUPS, QUANTITIES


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
class Periods(Columns):
    """One row for each period of each block."""

    end: Array
    wh: Array
    flag: Array
    estimation: Array
    amendment: Array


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


class ConsumptionBuilder:
    """The hot loop of ingesting. It touches each period while its message is still in the processor's cache."""

    def __init__(self) -> None:
        self._envelopes: list[Envelope] = []
        self._headings: list[tuple[int, ...]] = []
        self._names: list[tuple[str | None, ...]] = []
        self._blocks: list[tuple[int, ...]] = []
        self._ends, self._wh = array("q"), array("q")
        self._flags, self._estimations, self._amendments = bytearray(), bytearray(), bytearray()
        self._last_texts: list[str] = []
        self._last_ends = array("q")

    def add(self, payload: Payload[CommonWithMpan, ConsumptionBlock], envelope: Envelope) -> None:
        """Add a message, or raise Refused and add nothing."""
        sender, point, custom = payload.CommonBlock.S1, payload.CommonBlock.M0, payload.CustomBlock
        days = custom.B900.settlementDayConsumptionPeriods
        periods = days[0].consumptionPeriods if len(days) == 1 else [p for d in days for p in d.consumptionPeriods]
        texts = [p.sp for p in periods]
        if texts != self._last_texts:
            self._last_ends = array("q", [INSTANTS[text] for text in texts])
            self._last_texts = texts
        wh = [WATT_HOURS[p.v] for p in periods]
        connection_from = INSTANTS[custom.B067.connectionTypeEffectiveFromDate]
        blocks = [
            (INSTANTS[d.settlementDay.settlementDayDate], d.settlementDay.periodDuration, len(d.consumptionPeriods))
            for d in days
        ]

        flags, estimations, amendments = FLAGS.numbers, ESTIMATION_REASONS.numbers, AMENDMENT_REASONS.numbers
        self._ends += self._last_ends
        self._wh.fromlist(wh)
        self._flags.extend([flags[p.q] for p in periods])
        self._estimations.extend([0 if p.e is None else estimations[p.e] for p in periods])
        self._amendments.extend([0 if p.arc is None else amendments[p.arc] for p in periods])
        self._blocks += blocks
        self._envelopes.append(envelope)
        self._headings.append(
            (
                int(point.MPANCore),
                GSP_GROUPS.numbers[point.GSPGroupID],
                QUANTITIES.numbers[custom.B900.MQID.measurementQuantityID],
                CONNECTIONS.numbers[custom.B067.connectionTypeIndicator],
                connection_from,
                len(days),
            )
        )
        self._names.append(
            (
                sender.senderDIPID,
                custom.B044.issuingDataServiceDIPID,
                point.distributorDIPID,
                sender.senderUniqueReference,
                sender.senderCorrelationID,
            )
        )

    def parts(self) -> list[Consumption]:
        if not self._envelopes:
            return []
        numbers = (np.frombuffer(column, np.int64) for column in (self._ends, self._wh))
        codes = (np.frombuffer(column, np.uint8) for column in (self._flags, self._estimations, self._amendments))
        return [
            Consumption(
                Envelopes.of_rows(self._envelopes),
                Headings.of_rows(self._headings),
                Names(*np.array(self._names, object).T),
                Blocks.of_rows(self._blocks),
                Periods(*numbers, *codes),
            )
        ]
