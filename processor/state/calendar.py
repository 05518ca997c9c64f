"""The settlement calendar: making one, and how each of its runs stands."""

from collections.abc import Iterator
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from flows.periods import settlement_date, utc_date
from flows.tabular.tables import CALENDAR, CalendarEntry
from flows.vocabulary import RUN_TYPES
from flows.working_days import working_days_after
from processor.config import Calendar
from processor.store import blocks, pruned, runs, tables, waivers
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.runs import COMPLETE, Run


class State(StrEnum):
    DONE = "done"
    FAILED = "failed"
    DUE = "due"
    PLANNED = "planned"
    WAIVED = "waived"
    BEFORE_DATA = "before data"
    """Its day is before the first that the site has readings for, so a run would be all defaults, or empty."""


class Slot(NamedTuple):
    entry: CalendarEntry
    state: State
    run: Run | None
    reason: str = ""
    """Why it was waived."""

    def summary(self) -> dict[str, object]:
        row = {key: str(value) for key, value in self.entry._asdict().items()}
        return row | {"state": self.state.value, "run": self.run and self.run.number, "reason": self.reason}


def generate(settings: Calendar, first: date, last: date) -> Iterator[CalendarEntry]:
    for day in (first + timedelta(days=n) for n in range((last - first).days + 1)):
        for run_type, count in settings.offsets_on(day).by_run_type.items():
            yield CalendarEntry(day, run_type, working_days_after(day, count))


def slots(db: Database, today: date) -> list[Slot]:
    """The loaded calendar in running order."""
    made: dict[tuple[date, str], list[Run]] = {}
    for run in runs.all_runs(db):
        made.setdefault((run.settlement_date, run.run_type), []).append(run)
    entries = sorted(tables.read(db, CALENDAR, EVERYTHING), key=_running_order)
    waived = waivers.reasons(db)
    start = _first_day(db)
    return [
        _slot(entry, made.get(entry[:2], []), waived.get(tuple(map(str, entry)), ""), start, today) for entry in entries
    ]


def _first_day(db: Database) -> date | None:
    """The first day that the site has had readings for."""
    return min(map(utc_date, {*blocks.reading_days(db), *pruned.days(db)}), default=None)


def _slot(entry: CalendarEntry, made: list[Run], waiver: str, start: date | None, today: date) -> Slot:
    """A run made before its date, as a trial, does not fill the slot. Nor does one that was withdrawn."""
    attempts = [run for run in made if settlement_date(run.started) >= entry.run_date and not run.withdrawal]
    complete = [run for run in attempts if run.status == COMPLETE]
    if complete:
        return Slot(entry, State.DONE, complete[0])
    last = attempts[-1] if attempts else None
    if waiver:
        return Slot(entry, State.WAIVED, last, waiver)
    is_due = entry.run_date <= today
    # A site with no readings yet may well have them by a date that is still to come.
    is_before_data = entry.settlement_date < start if start else is_due
    if is_before_data:
        return Slot(entry, State.BEFORE_DATA, last)
    if last:
        return Slot(entry, State.FAILED, last)
    return Slot(entry, State.DUE if is_due else State.PLANNED, None)


def _running_order(entry: CalendarEntry) -> tuple[date, date, int]:
    return entry.run_date, entry.settlement_date, RUN_TYPES.numbers[entry.run_type]
