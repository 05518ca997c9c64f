"""From the notices of demand disconnection to the events of one Settlement Day. DDE § cites their method statement."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from flows.columns import Array, Columns
from flows.messages.layouts.dde import Notice, NoticeKind
from flows.periods import PeriodLengths, SettlementDay, settlement_date
from flows.working_days import day_type, working_days_after
from processor.buckets import keys_of
from processor.settlement.exceptions import Exceptions, Kind

_BUSINESS_DAYS_ALLOWED = {NoticeKind.IMPACTED: 5, NoticeKind.STOR: 25}


@dataclass
class Outages(Columns):
    """One row for each time that an MPAN was off, in order of key."""

    key: Array
    start: Array
    end: Array
    supplier: Array


@dataclass
class StorVolumes(Columns):
    key: Array
    period: Array
    wh: Array


@dataclass
class Event:
    name: str
    start: int
    end: int
    reference_day: date
    outages: Outages
    stor: StorVolumes


def events_on(
    day: SettlementDay, notices: Iterable[Notice], lengths: PeriodLengths, exceptions: Exceptions
) -> list[Event]:
    """The events that can be worked out, in the order in which they take periods. The latest sent notice comes last."""
    by_event: dict[str, list[Notice]] = {}
    for notice in notices:
        by_event.setdefault(notice.event, []).append(notice)
    events = (_event(day, name, own, lengths, exceptions) for name, own in by_event.items())
    return sorted(filter(None, events), key=lambda event: (event.start, event.name))


def _event(
    day: SettlementDay, name: str, notices: list[Notice], lengths: PeriodLengths, exceptions: Exceptions
) -> Event | None:
    rows = {kind: [row for notice in notices if notice.kind == kind for row in notice.rows] for kind in NoticeKind}
    today, opens, closes = day.date.toordinal(), day.start, day.end
    impacted = [row for row in rows[NoticeKind.IMPACTED] if max(row[1], opens) < min(row[2], closes)]
    stor = [row for row in rows[NoticeKind.STOR] if row[1] == today]
    reference = dict(rows[NoticeKind.REFERENCE_DAY]).get(today)

    def skip(why: str) -> None:
        exceptions.add(Kind.INCOMPLETE_EVENT, f"event {name} is skipped: {why}")

    if not rows[NoticeKind.EVENT]:
        if impacted or stor or reference:
            skip("it has no [Event] notice")
        return None
    start, end = rows[NoticeKind.EVENT][-1]
    if not impacted and not max(start, opens) < min(end, closes):
        return None
    if not reference:
        skip("it has no Reference Day for this day")
        return None
    reference_day = date.fromordinal(reference)
    if lengths.minutes_on(reference_day) != day.minutes:
        skip(f"the periods of its Reference Day, {reference_day}, are of another length")
        return None
    if (theirs := day_type(reference_day)) != (ours := day_type(day.date)):
        detail = f"event {name}: its Reference Day, {reference_day}, is a {theirs}, and this is a {ours}"
        exceptions.add(Kind.REFERENCE_DAY_TYPE, detail)
    _note_lateness(notices, settlement_date(max(start, end - 1)), exceptions)

    times = np.array([row[:3] for row in impacted], np.int64).reshape(-1, 3)
    outages = Outages(keys_of(times[:, 0]), times[:, 1], times[:, 2], np.array([row[3] for row in impacted], "S4"))
    volumes = np.array(stor, np.int64).reshape(-1, 4)
    delivered = StorVolumes(keys_of(volumes[:, 0]), volumes[:, 2], volumes[:, 3])
    return Event(name, start, end, reference_day, outages.take(outages.key.argsort(kind="stable")), delivered)


def _note_lateness(notices: list[Notice], ceased: date, exceptions: Exceptions) -> None:
    """The days allowed start with the Business Day after the event ends (DDE §3.6, §3.10)."""
    for notice in notices:
        sent = settlement_date(notice.sent)
        allowed = _BUSINESS_DAYS_ALLOWED.get(notice.kind)
        if allowed and sent > ceased and sent > (due := working_days_after(ceased, allowed)):
            detail = f"event {notice.event}: [{notice.kind}] from {notice.sender} was sent on {sent}, and due by {due}"
            exceptions.add(Kind.LATE_NOTICE, detail)
