"""Which runs the daemon should start."""

from datetime import date
from typing import NamedTuple

from flows.periods import SettlementDay, utc_date
from processor.state import calendar
from processor.state.calendar import State
from processor.state.currency import has_readings, is_outdated
from processor.store import blocks, changes, runs
from processor.store.database import Database
from processor.store.runs import Run

ANNUAL = "annual"
"""In place of a run type: Annual Consumption."""


class Due(NamedTuple):
    settlement_date: date
    run_type: str


def on_calendar(db: Database, today: date) -> list[Due] | None:
    """The runs whose date has come, and the failed ones whose inputs have changed. None if there is no calendar."""
    slots = calendar.slots(db, today)
    if not slots:
        return None
    due = []
    for entry, state, run, _reason in slots:
        day = entry.settlement_date
        if entry.run_type == "RF" and day >= today:  # It would be refused until the day has ended.
            continue
        may_now_succeed = run and state == State.FAILED and is_outdated(db, run)
        if state == State.DUE or may_now_succeed:
            due.append(Due(day, entry.run_type))
    return due


def changed_days(db: Database) -> list[Due]:
    """An II run of each day that has readings on all its UTC days, is not final, and has inputs that no run saw."""
    stored = blocks.reading_days(db)
    latest: dict[date, Run] = {}
    final: set[date] = set()
    for run in runs.all_runs(db):
        if run.withdrawal:
            continue
        latest[run.settlement_date] = run
        if (run.run_type, run.status) == ("RF", runs.COMPLETE):
            final.add(run.settlement_date)
    days = [utc_date(day) for day in stored]
    return [
        Due(day, "II")
        for day in days
        if day not in final
        and all(needed in stored for needed in SettlementDay(day).utc_days)
        and (is_outdated(db, latest[day]) if day in latest else _awaits_first_run(db, day))
    ]


def _awaits_first_run(db: Database, day: date) -> bool:
    """Withdrawn readings call for no first run. A day that was run on them is run again, to correct it."""
    return changes.last_change(db, day) > 0 and all(has_readings(db, each) for each in SettlementDay(day).utc_days)


def annual(db: Database, today: date, day_of_month: int) -> list[Due]:
    """This month's Annual Consumption, if its day has come, there are readings, and it has not been sent."""
    if not 0 < day_of_month <= today.day:
        return []
    day = today.replace(day=day_of_month)
    is_due = day not in runs.annual_dates(db) and any(has_readings(db, each) for each in blocks.reading_days(db))
    return [Due(day, ANNUAL)] if is_due else []
