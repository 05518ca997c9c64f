"""What a registration message states about its MPAN, whichever message carries the block."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np
from msgspec import UNSET

from flows.columns import Array, Codes, Columns, Counts, Instants, Mask, numbers
from flows.memo import Memo
from flows.messages.layouts.common import INSTANTS, Payload
from flows.messages.records.envelopes import Envelopes
from flows.mpan import parse_mpan
from flows.periods import DAWN, DUSK, day_start, settlement_date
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
    SUPPLIER_IMPLIED = 15
    """A mark that the SUPPLIER of the same message is only implied. One with no mark is a statement."""
    SUPPLIER_LOST = 16
    """No Supplier, as a de-appointment implies. Its value is the seconds since the last day of supply began."""
    ROW = 17
    """A mark that the facts which arrived with it are a row of the Meters table. Its value is 1 if mds assumed it."""
    ROW_END = 18
    """No Supplier, from the day after such a row's last."""


class Party(NamedTuple):
    """A Supplier or a Data Service. As a fact's text it is its two ids, joined."""

    mpid: str
    dip_id: str

    @classmethod
    def of(cls, text: str) -> "Party":
        return cls(text[:4], text[4:])


PARTY_LENGTH = 14
"""An MPID of 4 characters and a DIP id of 10."""
NO_DIP_ID = "0" * 10
"""It stands for a DIP id that is not known, as none is for an MPAN from the Meters table."""
Stated = tuple[Fact, int, int | str]
"""A fact's kind, effective instant and value."""

_DAY_STARTS: Memo[str, int] = Memo(lambda text: day_start(settlement_date(INSTANTS[text])))
_SUPPLY_ENDS = ("CSUPP", "DEREG")
"""The reasons for a de-appointment which mean that the Supplier has lost the MPAN."""
QUANTITY_OF = {"I": QUANTITIES.numbers["AI"], "E": QUANTITIES.numbers["AE"]}


def _supplier(party: str, timestamp: str) -> Stated:
    """A Supplier changes only at the start of a Settlement Day (§4.4). Empty text is no Supplier."""
    return Fact.SUPPLIER, _DAY_STARTS[timestamp], party


def _appointment(block: Any) -> list[Stated]:
    start = INSTANTS[block.incomingDataServiceEffectiveFromDate]
    dip_id = block.incomingDataServiceDIPID
    return [(Fact.APPOINTMENT_START, start, dip_id), (Fact.DATA_SERVICE, start, block.incomingDataServiceMPID + dip_id)]


def _domestic(block: Any) -> list[Stated]:
    return [(Fact.DOMESTIC, INSTANTS[block.domesticPremiseIndicatorEffectiveFromDate], block.domesticPremiseIndicator)]


def _connection(block: Any) -> list[Stated]:
    start = INSTANTS[block.connectionTypeEffectiveFromDate]
    return [
        (Fact.CONNECTION, start, CONNECTIONS.numbers[block.connectionTypeIndicator]),
        (Fact.QUANTITY, DAWN, QUANTITY_OF[block.energyDirection]),
    ]


def _energisation(block: Any) -> list[Stated]:
    start = INSTANTS[block.energisationStatusEffectiveFromDate]
    return [(Fact.ENERGISATION, start, ENERGISATIONS.numbers[block.energisationStatus])]


def _segment(block: Any) -> list[Stated]:
    start = INSTANTS[block.marketSegmentIndicatorEffectiveFromDate]
    return [(Fact.SEGMENT, start, SEGMENTS.numbers[block.marketSegmentIndicator])]


def _appointment_end(block: Any) -> list[Stated]:
    end = INSTANTS[block.dataServiceEffectiveToDate]
    facts: list[Stated] = [(Fact.APPOINTMENT_END, end, block.deAppointedDataServiceDIPID)]
    last_day = settlement_date(end)
    if block.deAppointmentReasonCode in _SUPPLY_ENDS and last_day < settlement_date(DUSK):
        lost = day_start(last_day + timedelta(days=1))
        facts.append((Fact.SUPPLIER_LOST, lost, lost - day_start(last_day)))
    return facts


def _tariff(block: Any) -> list[Stated]:
    return [(Fact.TARIFF, INSTANTS[block.DUOSTariffIDEffectiveFromDate], block.DUOSTariffID)]


def _disconnection(block: Any) -> list[Stated]:
    return [(Fact.DISCONNECTED, INSTANTS[block.disconnectionEffectiveFromDate], 1)]


def _reconnection(block: Any) -> list[Stated]:
    return [(Fact.DISCONNECTED, INSTANTS[block.reconnectionEffectiveFromDate], 0)]


def _deregistration(block: Any) -> list[Stated]:
    return [_supplier("", block.CSSMPANDeRegistrationDate)]


_BlockReader = Callable[[Any], list[Stated]]

# The blocks that can be read without the rest of their message.
_BLOCK_READERS: dict[str, _BlockReader] = {
    "B004": _domestic,
    "B009": _appointment_end,
    "B011": _appointment,
    "B015": _appointment,
    "B023": _connection,
    "B024": _tariff,
    "B025": _energisation,
    "B026": _segment,
    "B028": _domestic,
    "B041": _disconnection,
    "B042": _deregistration,
    "B098": _reconnection,
}
# For each class of CustomBlock, those that it can hold.
_READERS_OF: Memo[Any, list[tuple[str, _BlockReader]]] = Memo(
    lambda custom: [(name, read) for name, read in _BLOCK_READERS.items() if name in custom.__struct_fields__]
)


def stated_facts(payload: Payload[Any, Any]) -> list[Stated]:
    common = payload.CommonBlock
    custom = payload.CustomBlock
    if common.S0.interfaceID == "IF-008" and common.R0.responseCode in ("R", "L"):
        _energisation(custom.B025)  # The change was not made, so it states nothing, but its date must still be one.
        return []
    gsp_group = GSP_GROUPS.numbers[common.M0.GSPGroupID]
    facts: list[Stated] = [
        (Fact.FIRST_GSP_GROUP, DAWN, gsp_group),
        (Fact.DISTRIBUTOR, DAWN, common.M0.distributorDIPID),
    ]
    for name, read in _READERS_OF[type(custom)]:
        block = getattr(custom, name)
        if block is not UNSET:
            facts += read(block)

    location = getattr(custom, "B001", None)
    if location:
        facts.append((Fact.GSP_GROUP, INSTANTS[location.GSPGroupEffectiveFromDate], gsp_group))

    incoming = getattr(custom, "B002", None)
    if incoming:
        # In an IF-003 it names the legacy Supplier that takes the MPAN out of half-hourly settlement.
        is_leaving = common.S0.interfaceID == "IF-003"
        party = "" if is_leaving else incoming.incomingSupplierMPID + incoming.incomingSupplierDIPID
        facts.append(_supplier(party, incoming.supplierEffectiveFromDate))

    appointment = getattr(custom, "B015", None)
    if appointment:
        # The Supplier that asked for the appointment holds the MPAN when it starts.
        party = custom.B012.serviceProviderAppointmentRequestingSupplierMPID
        party += custom.B012.serviceProviderAppointmentRequestingSupplierDIPID
        facts.append(_supplier(party, appointment.incomingDataServiceEffectiveFromDate))
        facts.append((Fact.SUPPLIER_IMPLIED, DAWN, 0))
    return facts


@dataclass
class Subjects(Columns):
    """One row a message."""

    mpan: Array
    facts: Counts


@dataclass
class Statements(Columns):
    """One row a fact."""

    kind: Codes
    effective: Instants
    value: Array
    """Python objects: text or a number, as `Fact` says."""


@dataclass
class Registration:
    """Registration messages. Their statements lie in their order, and `subjects.facts` counts each one's."""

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

    def only(self, messages: Mask) -> Self:
        facts = np.repeat(messages, self.subjects.facts)
        return type(self)(self.envelopes.take(messages), self.subjects.take(messages), self.statements.take(facts))


class RegistrationBuilder:
    """Gathers decoded messages, one at a time, into a `Registration`."""

    def __init__(self) -> None:
        self._payloads: dict[int, Payload[Any, Any]] = {}
        self._subjects: list[tuple[int, int]] = []
        self._facts: list[Stated] = []

    def add(self, payload: Payload[Any, Any], position: int) -> None:
        """Add a message, or raise Refused and add nothing."""
        mpan = parse_mpan(payload.CommonBlock.M0.MPANCore)
        facts = stated_facts(payload)
        self._payloads[position] = payload
        self._subjects.append((mpan, len(facts)))
        self._facts += facts

    def parts(self) -> Iterable[Registration]:
        """One part, or none if no message was added."""
        if self._payloads:
            kinds, effective, values = zip(*self._facts, strict=True) if self._facts else ((), (), ())
            statements = Statements(
                np.frombuffer(bytes(kinds), np.uint8), numbers(effective), np.fromiter(values, object, len(values))
            )
            envelopes = Envelopes.of_payloads(self._payloads, self._payloads.values())
            yield Registration(envelopes, Subjects.of_rows(self._subjects), statements)
