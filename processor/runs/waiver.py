"""The journalled operation that waives a run of the calendar."""

from flows.tabular.tables import CalendarEntry
from processor.exchange.journal import WaiverEntry
from processor.operation import Work
from processor.store import waivers
from processor.writer import Commit


def perform(work: Work, entry: WaiverEntry) -> CalendarEntry:
    return CalendarEntry(entry.settlement_date, entry.run_type, entry.run_date)


def record(commit: Commit, entry: WaiverEntry, result: CalendarEntry) -> None:
    waivers.add(commit.db, entry.number, result, entry.reason)
    day = entry.settlement_date.isoformat()
    commit.log("run waived", settlement_date=day, run_type=entry.run_type, reason=entry.reason)
