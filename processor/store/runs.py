"""The record of runs. A run is written once, when it ends, and never changed."""

from collections.abc import Mapping
from datetime import date
from typing import TypeVar

import msgspec

from flows.periods import format_timestamp
from flows.revision import CURRENT, Revision
from processor.store import codec
from processor.store.database import Database

T = TypeVar("T")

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
    revision: Revision = CURRENT
    """The rules that it was made under, and is worked out again by."""

    def summary(self) -> dict[str, object]:
        return {
            "number": self.number,
            "settlement_date": self.settlement_date.isoformat(),
            "run_type": self.run_type,
            "status": self.status,
            "started": format_timestamp(self.started),
            "mpans": self.mpans,
            "exceptions": self.exceptions,
            "detail": self.detail,
        }


def add(db: Database, run: Run, results: Mapping[str, object]) -> None:
    """The results are lists of records by name. Their fields are stored by position, so new ones go at the end."""
    packed = [(run.number, name, codec.pack(records)) for name, records in results.items() if records]
    db.executemany("insert into run_results values (?, ?, ?)", packed)
    db.execute("insert into runs values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", msgspec.to_builtins(run))


def last_number(db: Database) -> int:
    return int(db.execute("select coalesce(max(number), 0) from runs").fetchone()[0])


def all_runs(db: Database, day: date | None = None) -> list[Run]:
    if day:
        found = db.execute("select * from runs where settlement_date = ? order by number", (day.isoformat(),))
    else:
        found = db.execute("select * from runs order by number")
    return msgspec.convert(found.fetchall(), list[Run])


def completed(db: Database, day: date | None = None) -> list[Run]:
    return [run for run in all_runs(db, day) if run.status == COMPLETE]


def final_run(db: Database, day: date) -> Run | None:
    """A day's first completed RF run."""
    return next((run for run in completed(db, day) if run.run_type == "RF"), None)


def results(db: Database, run: Run, name: str, record: type[T]) -> list[T]:
    found = db.execute("select data from run_results where run = ? and name = ?", (run.number, name)).fetchone()
    return codec.unpack(found[0], list[record]) if found else []  # type: ignore[valid-type]


def add_annual(db: Database, number: int, day: date, entry: int) -> None:
    db.execute("insert into annual_runs values (?, ?, ?)", (number, day.isoformat(), entry))


def annual_dates(db: Database) -> list[date]:
    """The date of each calculation of Annual Consumption, in order. They are numbered apart from runs."""
    return [date.fromisoformat(text) for (text,) in db.execute("select date from annual_runs order by number")]
