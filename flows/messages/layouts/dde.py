"""Demand disconnection notices. Elexon publishes no layout for them, so these are our own."""

from collections.abc import Iterator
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
        match self.kind:
            case NoticeKind.EVENT:
                return _days_of_intervals(self.rows)
            case NoticeKind.IMPACTED:
                return _days_of_intervals([(start, end) for _, start, end, _ in self.rows])
            case NoticeKind.REFERENCE_DAY:
                ordinals = [day for day, _ in self.rows]
            case NoticeKind.STOR:
                ordinals = [day for _, day, _, _ in self.rows]
        return date.fromordinal(min(ordinals)), date.fromordinal(max(ordinals))


def _days_of_intervals(intervals: list[tuple[int, int]]) -> tuple[date, date]:
    first = min(start for start, _ in intervals)
    # An interval that ends at midnight does not touch the next day.
    last = max(end for _, end in intervals) - 1
    return settlement_date(first), settlement_date(max(first, last))


def read_notice(payload: Payload[Common, Any], lengths: PeriodLengths) -> Iterator[Notice]:
    block = payload.CustomBlock
    sender = payload.CommonBlock.S1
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
    yield Notice(block.eventID, kind, sender.senderDIPID, INSTANTS[sender.senderTimestamp], rows)


def _interval(block: EventBlock | Impacted, subject: str) -> tuple[int, int]:
    start = INSTANTS[block.start]
    end = INSTANTS[block.end]
    if end < start:
        raise Refused(f"CustomBlock: the end of {subject}, {block.end}, is before its start, {block.start}")
    return start, end


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Refused(f"CustomBlock: {shown(text)} is not a real date") from None


def _stor(volume: Stor, lengths: PeriodLengths) -> tuple[int, int, int, int]:
    day = lengths.day(_date(volume.settlementDate))
    period = volume.settlementPeriod
    if period > day.periods:
        raise Refused(f"CustomBlock.volumes: {day.date} has {day.periods} periods, so there is no period {period}")
    return int(volume.MPANCore), day.date.toordinal(), period, parse_scaled(volume.kWh, 3)


_BLOCKS: dict[NoticeKind, type[Block]] = {
    NoticeKind.EVENT: EventBlock,
    NoticeKind.IMPACTED: ImpactedBlock,
    NoticeKind.REFERENCE_DAY: ReferenceBlock,
    NoticeKind.STOR: StorBlock,
}
NOTICES = {
    kind: Layout(f"DDE-{kind}", "DDE", (f"[{kind}]",), Common, block, version="001", read=read_notice)
    for kind, block in _BLOCKS.items()
}
