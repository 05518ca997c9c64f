"""The settlement calendar: making one, and how each of its runs stands."""

from collections.abc import Iterator
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from flows.periods import settlement_date
from flows.tabular.tables import CALENDAR, CalendarEntry
from flows.vocabulary import RUN_TYPES
from flows.working_days import working_days_after
from processor.config import Calendar
from processor.store import runs, tables
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.runs import COMPLETE, Run


class State(StrEnum):
    DONE = "done"
    FAILED = "failed"
    DUE = "due"
    PLANNED = "planned"


class Slot(NamedTuple):
    entry: CalendarEntry
    state: State
    run: Run | None

    def summary(self) -> dict[str, object]:
        row = {key: str(value) for key, value in self.entry._asdict().items()}
        return row | {"state": self.state.value, "run": self.run and self.run.number}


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
    return [_slot(entry, made.get((entry.settlement_date, entry.run_type), []), today) for entry in entries]


def _slot(entry: CalendarEntry, made: list[Run], today: date) -> Slot:
    """A run made before its date, as a trial, does not fill the slot. Nor does one that was withdrawn."""
    attempts = [run for run in made if settlement_date(run.started) >= entry.run_date and not run.withdrawal]
    complete = [run for run in attempts if run.status == COMPLETE]
    if complete:
        return Slot(entry, State.DONE, complete[0])
    if attempts:
        return Slot(entry, State.FAILED, attempts[-1])
    return Slot(entry, State.DUE if entry.run_date <= today else State.PLANNED, None)


def _running_order(entry: CalendarEntry) -> tuple[date, date, int]:
    return entry.run_date, entry.settlement_date, RUN_TYPES.numbers[entry.run_type]
