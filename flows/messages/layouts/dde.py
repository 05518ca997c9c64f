"""Demand disconnection notices. Elexon publishes no layout for them, so these are our own."""

from datetime import date
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from flows.amounts import parse_scaled
from flows.errors import Refused, shown
from flows.messages.layouts.common import (
    INSTANTS,
    Block,
    Common,
    Layout,
    Mpan,
    Mpid,
    Payload,
    Timestamp,
    length,
    matching,
)
from flows.periods import PeriodLengths, settlement_date

EventId = Annotated[str, length(1, 30)]
Date = Annotated[str, matching("(19|2[0-9])[0-9]{2}-[0-9]{2}-[0-9]{2}", "a date such as 2026-10-25")]
Volume = Annotated[str, matching(r"[0-9]{1,9}\.[0-9]{3}", "kWh with three decimal places and no sign, as 12.500")]


class EventBlock(Block):
    eventID: EventId
    start: Timestamp
    end: Timestamp


class Impacted(Block):
    MPANCore: Mpan
    supplierMPID: Mpid
    start: Timestamp
    end: Timestamp


class ImpactedBlock(Block):
    eventID: EventId
    impacted: list[Impacted]


class Direction(Block):
    settlementDate: Date
    referenceDay: Date


class ReferenceBlock(Block):
    eventID: EventId
    days: list[Direction]


class Stor(Block):
    MPANCore: Mpan
    settlementDate: Date
    settlementPeriod: Annotated[int, Meta(ge=1, le=1500)]
    kWh: Volume


class StorBlock(Block):
    eventID: EventId
    volumes: list[Stor]


class NoticeKind(StrEnum):
    """Each with the form of its rows. Times are instants, and dates are ordinals."""

    EVENT = "Event"  # start, end
    IMPACTED = "ImpactedMPANs"  # MPAN, start, end, Supplier
    REFERENCE_DAY = "ReferenceDay"  # Settlement Day, Reference Day
    STOR = "NonBMSTOR"  # MPAN, Settlement Day, period, watt-hours


_BLOCKS: tuple[type[Block], ...] = (EventBlock, ImpactedBlock, ReferenceBlock, StorBlock)
NOTICES = {
    kind: Layout(f"DDE-{kind}", "DDE", (f"[{kind}]",), Common, block, "001")
    for kind, block in zip(NoticeKind, _BLOCKS, strict=True)
}


class Notice(NamedTuple):
    event: str
    kind: NoticeKind
    sender: str
    sent: int
    rows: list[Any]

    def days(self) -> tuple[date, date] | None:
        """The first and last Settlement Days that it speaks of."""
        if not self.rows:
            return None
        if self.kind in (NoticeKind.EVENT, NoticeKind.IMPACTED):
            at = int(self.kind == NoticeKind.IMPACTED)
            start, end = min(row[at] for row in self.rows), max(row[at + 1] for row in self.rows)
            return settlement_date(start), settlement_date(max(start, end - 1))
        ordinals = [row[self.kind == NoticeKind.STOR] for row in self.rows]
        return date.fromordinal(min(ordinals)), date.fromordinal(max(ordinals))


def read_notice(payload: Payload[Common, Any], lengths: PeriodLengths) -> Notice:
    block, sender = payload.CustomBlock, payload.CommonBlock.S1
    kind = NoticeKind(payload.CommonBlock.S0.eventCode.strip("[]"))
    rows: list[Any]
    match block:
        case EventBlock():
            rows = [_interval(block, "the event")]
        case ImpactedBlock():
            rows = [(int(i.MPANCore), *_interval(i, i.MPANCore), i.supplierMPID) for i in block.impacted]
        case ReferenceBlock():
            rows = [(_date(d.settlementDate).toordinal(), _date(d.referenceDay).toordinal()) for d in block.days]
        case _:
            rows = [_stor(volume, lengths) for volume in block.volumes]
    return Notice(block.eventID, kind, sender.senderDIPID, INSTANTS[sender.senderTimestamp], rows)


def _interval(block: EventBlock | Impacted, subject: str) -> tuple[int, int]:
    start, end = INSTANTS[block.start], INSTANTS[block.end]
    if end < start:
        raise Refused(f"CustomBlock: the end of {subject}, {block.end}, is before its start, {block.start}")
    return start, end


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Refused(f"CustomBlock: {shown(text)} is not a real date") from None


def _stor(volume: Stor, lengths: PeriodLengths) -> tuple[int, int, int, int]:
    day, period = lengths.day(_date(volume.settlementDate)), volume.settlementPeriod
    if period > day.periods:
        raise Refused(f"CustomBlock.volumes: {day.date} has {day.periods} periods, so there is no period {period}")
    return int(volume.MPANCore), day.date.toordinal(), period, parse_scaled(volume.kWh, 3)
