"""What a registration message states about its MPAN, whichever message carries the block."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np
from msgspec import UNSET

from flows.columns import Array, Columns, numbers
from flows.memo import Memo
from flows.messages.layouts.common import INSTANTS, Payload
from flows.messages.records.envelopes import Envelopes
from flows.mpan import parse_mpan
from flows.periods import DAWN, day_start, settlement_date
from flows.vocabulary import CONNECTIONS, ENERGISATIONS, GSP_GROUPS, QUANTITIES, SEGMENTS


class Fact(IntEnum):
    """The kinds of fact. These numbers are stored. Those up to APPOINTMENT_END have text for a value."""

    SUPPLIER = 1
    DATA_SERVICE = 2
    TARIFF = 3
    DISTRIBUTOR = 4
    APPOINTMENT_START = 5
    APPOINTMENT_END = 6
    CONNECTION = 7
    QUANTITY = 8
    ENERGISATION = 9
    SEGMENT = 10
    DOMESTIC = 11
    DISCONNECTED = 12
    GSP_GROUP = 13
    FIRST_GSP_GROUP = 14


class Party(NamedTuple):
    """A Supplier or a Data Service. As a fact's text it is its two ids, joined."""

    mpid: str
    dip_id: str

    @classmethod
    def of(cls, text: str) -> "Party":
        return cls(text[:4], text[4:])


PARTY_LENGTH = 14
Stated = tuple[Fact, int, int | str]
"""A fact's kind, effective instant and value."""

_DAY_STARTS: Memo[str, int] = Memo(lambda text: day_start(settlement_date(INSTANTS[text])))
_QUANTITY_OF = {"I": QUANTITIES.numbers["AI"], "E": QUANTITIES.numbers["AE"]}


def _supplier(party: str, timestamp: str) -> Stated:
    """A Supplier changes only at the start of a Settlement Day (§4.4). Empty text is no Supplier."""
    return Fact.SUPPLIER, _DAY_STARTS[timestamp], party


def _appointment(block: Any) -> list[Stated]:
    start, dip_id = INSTANTS[block.incomingDataServiceEffectiveFromDate], block.incomingDataServiceDIPID
    return [(Fact.APPOINTMENT_START, start, dip_id), (Fact.DATA_SERVICE, start, block.incomingDataServiceMPID + dip_id)]


def _domestic(block: Any) -> list[Stated]:
    return [(Fact.DOMESTIC, INSTANTS[block.domesticPremiseIndicatorEffectiveFromDate], block.domesticPremiseIndicator)]


def _connection(block: Any) -> list[Stated]:
    start = INSTANTS[block.connectionTypeEffectiveFromDate]
    return [
        (Fact.CONNECTION, start, CONNECTIONS.numbers[block.connectionTypeIndicator]),
        (Fact.QUANTITY, DAWN, _QUANTITY_OF[block.energyDirection]),
    ]


def _energisation(block: Any) -> list[Stated]:
    start = INSTANTS[block.energisationStatusEffectiveFromDate]
    return [(Fact.ENERGISATION, start, ENERGISATIONS.numbers[block.energisationStatus])]


def _segment(block: Any) -> list[Stated]:
    start = INSTANTS[block.marketSegmentIndicatorEffectiveFromDate]
    return [(Fact.SEGMENT, start, SEGMENTS.numbers[block.marketSegmentIndicator])]


_SELF_CONTAINED: dict[str, Callable[[Any], list[Stated]]] = {
    "B004": _domestic,
    "B009": lambda b: [(Fact.APPOINTMENT_END, INSTANTS[b.dataServiceEffectiveToDate], b.deAppointedDataServiceDIPID)],
    "B011": _appointment,
    "B015": _appointment,
    "B023": _connection,
    "B024": lambda b: [(Fact.TARIFF, INSTANTS[b.DUOSTariffIDEffectiveFromDate], b.DUOSTariffID)],
    "B025": _energisation,
    "B026": _segment,
    "B028": _domestic,
    "B041": lambda b: [(Fact.DISCONNECTED, INSTANTS[b.disconnectionEffectiveFromDate], 1)],
    "B042": lambda b: [_supplier("", b.CSSMPANDeRegistrationDate)],
    "B098": lambda b: [(Fact.DISCONNECTED, INSTANTS[b.reconnectionEffectiveFromDate], 0)],
}
_READERS: Memo[Any, list[tuple[str, Callable[[Any], list[Stated]]]]] = Memo(
    lambda custom: [(name, read) for name, read in _SELF_CONTAINED.items() if name in custom.__struct_fields__]
)


def stated_facts(payload: Payload[Any, Any]) -> list[Stated]:
    common, custom = payload.CommonBlock, payload.CustomBlock
    if common.S0.interfaceID == "IF-008" and common.R0.responseCode in "RL":
        _energisation(custom.B025)  # It states nothing, but its date must still be one.
        return []
    gsp_group = GSP_GROUPS.numbers[common.M0.GSPGroupID]
    facts: list[Stated] = [
        (Fact.FIRST_GSP_GROUP, DAWN, gsp_group),
        (Fact.DISTRIBUTOR, DAWN, common.M0.distributorDIPID),
    ]
    for name, read in _READERS[type(custom)]:
        if (block := getattr(custom, name)) is not UNSET:
            facts += read(block)
    if block := getattr(custom, "B001", None):
        facts.append((Fact.GSP_GROUP, INSTANTS[block.GSPGroupEffectiveFromDate], gsp_group))
    if block := getattr(custom, "B002", None):
        # In an IF-003 it names the legacy Supplier that takes the MPAN out of half-hourly settlement.
        party = "" if common.S0.interfaceID == "IF-003" else block.incomingSupplierMPID + block.incomingSupplierDIPID
        facts.append(_supplier(party, block.supplierEffectiveFromDate))
    if appointment := getattr(custom, "B015", None):
        block = custom.B012
        party = block.serviceProviderAppointmentRequestingSupplierMPID
        party += block.serviceProviderAppointmentRequestingSupplierDIPID
        facts.append(_supplier(party, appointment.incomingDataServiceEffectiveFromDate))
    return facts


@dataclass
class Subjects(Columns):
    """One row a message."""

    mpan: Array
    facts: Array


@dataclass
class Statements(Columns):
    """One row a fact."""

    kind: Array
    effective: Array
    value: Array


@dataclass
class Registration:
    envelopes: Envelopes
    subjects: Subjects
    statements: Statements

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            Envelopes.join([part.envelopes for part in parts]),
            Subjects.join([part.subjects for part in parts]),
            Statements.join([part.statements for part in parts]),
        )

    def only(self, messages: Array) -> Self:
        facts = np.repeat(messages, self.subjects.facts)
        return type(self)(self.envelopes.take(messages), self.subjects.take(messages), self.statements.take(facts))


class RegistrationBuilder:
    def __init__(self) -> None:
        self._payloads: dict[int, Payload[Any, Any]] = {}
        self._subjects: list[tuple[int, int]] = []
        self._facts: list[Stated] = []

    def add(self, payload: Payload[Any, Any], position: int) -> None:
        """Add a message, or raise Refused and add nothing."""
        mpan, facts = parse_mpan(payload.CommonBlock.M0.MPANCore), stated_facts(payload)
        self._payloads[position] = payload
        self._subjects.append((mpan, len(facts)))
        self._facts += facts

    def parts(self) -> Iterable[Registration]:
        if self._payloads:
            kinds, effective, values = zip(*self._facts, strict=True) if self._facts else ((), (), ())
            statements = Statements(
                np.frombuffer(bytes(kinds), np.uint8), numbers(effective), np.fromiter(values, object, len(values))
            )
            envelopes = Envelopes.of_payloads(self._payloads, self._payloads.values())
            yield Registration(envelopes, Subjects.of_rows(self._subjects), statements)
