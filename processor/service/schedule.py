"""Which runs the daemon should start."""

from datetime import date
from typing import NamedTuple

from flows.periods import SettlementDay, utc_date
from processor.store import blocks, changes, runs
from processor.store.database import Database


class Due(NamedTuple):
    settlement_date: date
    run_type: str


def changed_days(db: Database) -> list[Due]:
    """An II run of each day that has readings on all its UTC days, is not final, and has inputs that no run saw."""
    stored, seen, final = blocks.reading_days(db), {}, set()
    for run in runs.all_runs(db):
        seen[run.settlement_date] = run.seen
        if (run.run_type, run.status) == ("RF", runs.COMPLETE):
            final.add(run.settlement_date)
    days = [utc_date(day) for day in stored]
    return [
        Due(day, "II")
        for day in days
        if day not in final
        and all(needed in stored for needed in SettlementDay(day).utc_days)
        and changes.last_change(db, day) > seen.get(day, 0)
    ]
