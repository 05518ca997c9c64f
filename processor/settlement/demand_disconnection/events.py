"""From the notices of demand disconnection to the events of one Settlement Day. DDE § cites their method statement."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from flows.columns import Array, Columns, Instants, WattHours
from flows.messages.layouts.dde import Notice, NoticeKind
from flows.periods import PeriodLengths, SettlementDay, settlement_date
from flows.revision import Revision
from flows.working_days import day_type, working_days_after
from processor.buckets import keys_of
from processor.settlement.arrays import MpanKeys
from processor.settlement.exceptions import Exceptions, Kind

_BUSINESS_DAYS_ALLOWED = {NoticeKind.IMPACTED: 5, NoticeKind.STOR: 25}


@dataclass
class Outages(Columns):
    """One row for each time that an MPAN was off, in order of key."""

    key: MpanKeys
    start: Instants
    end: Instants
    supplier: Array
    """The MPID that the distributor gave, as four bytes."""


@dataclass
class StorVolumes(Columns):
    """What MPANs delivered as Non-BM STOR. Periods count from 1."""

    key: MpanKeys
    period: Array
    wh: WattHours


@dataclass
class Event:
    name: str
    start: int
    end: int
    reference_day: date
    outages: Outages
    stor: StorVolumes


def events_on(
    day: SettlementDay, notices: Iterable[Notice], lengths: PeriodLengths, revision: Revision, exceptions: Exceptions
) -> list[Event]:
    """The events that can be worked out, in the order in which they take periods. The latest sent notice comes last."""
    by_event: dict[str, list[Notice]] = {}
    for notice in notices:
        by_event.setdefault(notice.event, []).append(notice)
    events = (_event(day, name, own, lengths, revision, exceptions) for name, own in by_event.items())
    return sorted(filter(None, events), key=lambda event: (event.start, event.name))


def _event(
    day: SettlementDay,
    name: str,
    notices: list[Notice],
    lengths: PeriodLengths,
    revision: Revision,
    exceptions: Exceptions,
) -> Event | None:
    """One event, unless it does not touch the day or cannot be worked out."""
    rows = {kind: [row for notice in notices if notice.kind == kind for row in notice.rows] for kind in NoticeKind}
    today = day.date.toordinal()
    day_start = day.start
    day_end = day.end

    def touches_day(start: int, end: int) -> bool:
        return max(start, day_start) < min(end, day_end)

    def skip(why: str) -> None:
        exceptions.add(Kind.INCOMPLETE_EVENT, f"event {name} is skipped: {why}")

    impacted = [row for row in rows[NoticeKind.IMPACTED] if touches_day(row[1], row[2])]  # MPAN, start, end, Supplier
    stor = [row for row in rows[NoticeKind.STOR] if row[1] == today]  # MPAN, day, period, watt-hours
    reference = dict(rows[NoticeKind.REFERENCE_DAY]).get(today)

    if not rows[NoticeKind.EVENT]:
        if impacted or stor or reference:
            skip("it has no [Event] notice")
        return None
    start, end = rows[NoticeKind.EVENT][-1]
    if not impacted and not touches_day(start, end):
        return None
    if not reference:
        skip("it has no Reference Day for this day")
        return None
    reference_day = date.fromordinal(reference)
    if revision == Revision.FIRST and lengths.minutes_on(reference_day) != day.minutes:
        skip(f"the periods of its Reference Day, {reference_day}, are of another length")
        return None

    _note_day_type(name, reference_day, day.date, exceptions)
    _note_lateness(notices, settlement_date(max(start, end - 1)), exceptions)
    return Event(name, start, end, reference_day, _outages(impacted), _stor_volumes(stor))


def _outages(rows: list[Any]) -> Outages:
    mpans, starts, ends = np.array([row[:3] for row in rows], np.int64).reshape(-1, 3).T
    suppliers = np.array([row[3] for row in rows], "S4")
    outages = Outages(keys_of(mpans), starts, ends, suppliers)
    return outages.take(outages.key.argsort(kind="stable"))


def _stor_volumes(rows: list[Any]) -> StorVolumes:
    mpans, _, periods, wh = np.array(rows, np.int64).reshape(-1, 4).T
    return StorVolumes(keys_of(mpans), periods, wh)


def _note_day_type(name: str, reference_day: date, day: date, exceptions: Exceptions) -> None:
    theirs = day_type(reference_day)
    ours = day_type(day)
    if theirs != ours:
        detail = f"event {name}: its Reference Day, {reference_day}, is a {theirs}, and this is a {ours}"
        exceptions.add(Kind.REFERENCE_DAY_TYPE, detail)


def _note_lateness(notices: list[Notice], ceased: date, exceptions: Exceptions) -> None:
    """The days allowed start with the Business Day after the event ends (DDE §3.6, §3.10)."""
    for notice in notices:
        sent = settlement_date(notice.sent)
        allowed = _BUSINESS_DAYS_ALLOWED.get(notice.kind)
        if not allowed or sent <= ceased:
            continue
        due = working_days_after(ceased, allowed)
        if sent > due:
            detail = f"event {notice.event}: [{notice.kind}] from {notice.sender} was sent on {sent}, and due by {due}"
            exceptions.add(Kind.LATE_NOTICE, detail)
