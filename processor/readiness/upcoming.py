"""Which runs are next."""

from datetime import date
from typing import NamedTuple

from flows.periods import utc_date
from processor.state import calendar
from processor.state.calendar import Slot, State
from processor.state.currency import has_readings, is_only_an_eve, is_outdated
from processor.store import blocks, runs
from processor.store.database import Database
from processor.store.runs import Run

MOST_DAYS = 7
"""Of the calendar's runs that are behind, or of the days that want a run. Each takes as long to check as to run."""


class Upcoming(NamedTuple):
    settlement_date: date
    run_type: str
    run_date: date | None = None


def upcoming(db: Database, today: date, slots: list[Slot] | None = None) -> list[Upcoming]:
    """The calendar's, or with none an II run of the latest days that have readings and no current run."""
    slots = calendar.slots(db, today) if slots is None else slots
    return _on_calendar(slots) if slots else _unsettled(db)


def next_of(db: Database, today: date, day: date, run_type: str | None = None) -> Upcoming:
    """A day's first run on the calendar that is still to be made, or else its last run once more."""
    for slot in calendar.slots(db, today):
        is_pending = slot.state in (State.DUE, State.FAILED, State.PLANNED)
        if is_pending and slot.entry.settlement_date == day and run_type in (None, slot.entry.run_type):
            return Upcoming(*slot.entry)
    made = runs.completed(db, day)
    return Upcoming(day, run_type or (made[-1].run_type if made else "II"))


def _on_calendar(slots: list[Slot]) -> list[Upcoming]:
    """The latest of those that are due or have failed, and all those of the next date that has any.

    That date is after today, so a run is among them for at least a day before it is made.
    """
    behind = [slot.entry for slot in slots if slot.state in (State.DUE, State.FAILED)]
    planned = [slot.entry for slot in slots if slot.state == State.PLANNED]
    coming = [entry for entry in planned if entry.run_date == planned[0].run_date]
    return [Upcoming(*entry) for entry in behind[-MOST_DAYS:] + coming]


def _unsettled(db: Database) -> list[Upcoming]:
    completed = runs.completed(db)
    latest: dict[date, Run] = {run.settlement_date: run for run in completed}
    final = {run.settlement_date for run in completed if run.run_type == "RF"}
    found = []
    for number in sorted(blocks.reading_days(db), reverse=True):
        day = utc_date(number)
        is_settled = day in final or (day in latest and not is_outdated(db, latest[day]))
        if not is_settled and has_readings(db, number) and not is_only_an_eve(db, day):
            found.append(Upcoming(day, "II"))
        if len(found) == MOST_DAYS:
            break
    return found[::-1]
