"""What every message shares: its field types, its common blocks, and the declaration of a layout.

Classes and fields carry the names that they have on the wire, in the order of Elexon's schemas.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Generic, Literal, TypeVar

from msgspec import UNSET, Meta, Struct, UnsetType, defstruct

from flows.amounts import KWH_PATTERN, parse_kwh
from flows.memo import Memo
from flows.periods import TIMESTAMP_PATTERN, PeriodLengths, parse_timestamp
from flows.vocabulary import Connection, GspGroup


def length(least: int, most: int) -> Meta:
    return Meta(min_length=least, max_length=most)


def matching(pattern: str, meaning: str) -> Meta:
    """Text that matches a pattern whole. Write the pattern so that Python, JSON Schema and XSD agree on it."""
    return Meta(pattern=rf"^(?:{pattern})\Z", extra={"pattern": pattern, "meaning": meaning})


def matched_later(pattern: str, meaning: str) -> Meta:
    """As `matching`, for text so frequent that its reader checks it, once for each distinct value."""
    return Meta(extra={"pattern": pattern, "meaning": meaning})


_TIMESTAMP = TIMESTAMP_PATTERN, "a timestamp with its offset from UTC, as 2026-10-25T00:30:00+00:00"
_KWH = KWH_PATTERN, "kWh with three decimal places, as 0.125"
Timestamp = Annotated[str, matching(*_TIMESTAMP)]
Instant = Annotated[str, matched_later(*_TIMESTAMP)]
"""A timestamp that is always parsed when its message is ingested."""
Kwh = Annotated[str, matching(*_KWH)]
PeriodKwh = Annotated[str, matched_later(*_KWH)]
Mpan = Annotated[str, matching("[0-9]{13}", "an MPAN of 13 digits")]
Mpid = Annotated[str, matching("[A-Z]{4}", "a participant's id of four capital letters")]
DipId = Annotated[str, length(10, 10)]
Reference = Annotated[str, Meta(min_length=1)]
Environment = Literal["PRD", "SITB", "SIT", "UIT", "DEV"]

INSTANTS = Memo(parse_timestamp)
WATT_HOURS = Memo(parse_kwh)


class Block(Struct, forbid_unknown_fields=True, gc=False):
    pass


class Header(Block):
    interfaceID: str
    schemaVersion: str
    eventCode: str


class Sender(Block):
    environmentTag: Environment
    subText: Annotated[str, length(1, 500)] | None
    senderUniqueReference: Reference
    senderTimestamp: Instant
    senderDIPID: DipId
    senderRoleID: Annotated[str, length(3, 5)]
    senderCorrelationID: Annotated[str, length(1, 60)] | None
    DIPConnectionProviderID: DipId | None


class Addressing(Block):
    primaryRecipients: list[DipId | None]
    secondaryRecipients: list[DipId | None]
    always: list[DipId | None]


class Delivery(Block):
    transactionID: Annotated[str, length(0, 65)]
    transactionTimestamp: Timestamp
    publicationID: Annotated[str, length(7, 8)]
    initialCorrelationID: Annotated[str, length(1, 60)] | None
    replayIndicator: bool
    serviceTicketURL: Annotated[str, length(1, 250)] | None


class MeteringPoint(Block):
    MPANCore: Mpan
    distributorDIPID: DipId
    GSPGroupID: GspGroup


class Response(Block):
    responseCode: Literal["A", "R", "L", "W", "x"]
    responseMessages: list[Annotated[str, length(1, 200)] | None]


class Common(Block, kw_only=True):
    S0: Header
    S1: Sender
    A0: Addressing | UnsetType = UNSET
    D0: Delivery | UnsetType = UNSET


class CommonWithMpan(Common, kw_only=True):
    M0: MeteringPoint


class CommonWithResponse(CommonWithMpan, kw_only=True):
    R0: Response


class B046(Block):
    """A UTC day. Any duration passes here, because ECS1004 is the answer to a wrong one."""

    settlementDayDate: Timestamp
    periodDuration: Annotated[int, Meta(ge=-99_999, le=99_999)]


class B067(Block):
    connectionTypeIndicator: Connection
    connectionTypeEffectiveFromDate: Instant


CommonT = TypeVar("CommonT", bound=Common)
CustomT = TypeVar("CustomT")


class Payload(Block, Generic[CommonT, CustomT]):
    CommonBlock: CommonT
    CustomBlock: CustomT


class Message(Block):
    payload: Payload[Any, Any]


@dataclass(frozen=True, eq=False)
class Layout:
    """One kind of message. Its name is that of its schema files."""

    name: str
    interface: str
    events: tuple[str, ...]
    common: type[Common]
    custom: type[Block]
    version: str = "011"
    read: Callable[[Payload[Any, Any], PeriodLengths], Iterable[object]] | None = None
    """The records that an inbound message states, each of a type that has a handler. It may raise Refused.

    Outbound messages have none. Nor have those of registration, whose blocks are read by `records.facts`.
    """

    def header(self, event: str | None = None) -> Header:
        return Header(self.interface, self.version, event or self.events[0])

    @cached_property
    def payload_type(self) -> type[Payload[Any, Any]]:
        """A payload that admits this kind of message and no other."""
        codes = {"interfaceID": (self.interface,), "schemaVersion": (self.version,), "eventCode": self.events}
        header = _narrowed(Header, {key: Literal[values] for key, values in codes.items()})
        common = _narrowed(self.common, {"S0": header})
        return _narrowed(Payload, {"CommonBlock": common, "CustomBlock": self.custom})

    @cached_property
    def message_type(self) -> type[Message]:
        return _narrowed(Message, {"payload": self.payload_type})


BlockT = TypeVar("BlockT", bound=Block)


def _narrowed(base: type[BlockT], fields: dict[str, Any]) -> type[BlockT]:
    """A subclass of the same name, in which some fields have stricter types."""
    by_keyword = issubclass(base, Common)
    narrowed: Any = defstruct(base.__name__, list(fields.items()), bases=(base,), kw_only=by_keyword)
    return narrowed  # type: ignore[no-any-return]
