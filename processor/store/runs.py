"""The record of runs. A run is written once, when it ends, and never changed."""

from datetime import date

import msgspec

from processor.store.database import Database

COMPLETE = "complete"
FAILED = "failed"


class Run(msgspec.Struct, array_like=True, frozen=True):
    number: int
    settlement_date: date
    run_type: str
    started: int
    seen: int
    """The last document that had been accepted when it started."""
    entry: int = 0
    status: str = COMPLETE
    detail: str = ""
    mpans: int = 0
    exceptions: int = 0


def add(db: Database, run: Run) -> None:
    db.execute("insert into runs values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", msgspec.to_builtins(run))


def last_number(db: Database) -> int:
    return int(db.execute("select coalesce(max(number), 0) from runs").fetchone()[0])


def all_runs(db: Database, day: date | None = None) -> list[Run]:
    where, values = ("where settlement_date = ?", [day.isoformat()]) if day else ("", [])
    return msgspec.convert(db.execute(f"select * from runs {where} order by number", values).fetchall(), list[Run])


def final_run(db: Database, day: date) -> Run | None:
    """A day's first completed RF run."""
    return next((run for run in all_runs(db, day) if (run.run_type, run.status) == ("RF", COMPLETE)), None)
