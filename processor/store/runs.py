"""The record of runs. A run is written once, when it ends, and never changed: a withdrawal is recorded beside it."""

from collections.abc import Mapping
from datetime import date
from typing import TypeVar

import msgspec

from flows.periods import format_timestamp
from flows.revision import CURRENT, Revision
from processor.store import codec
from processor.store.blocks import EVERYTHING
from processor.store.database import Database

T = TypeVar("T")

COMPLETE = "complete"
FAILED = "failed"
WITHDRAWN = "withdrawn"
"""It is shown as a status, but never stored as one."""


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
    withdrawal: int = 0
    """The number of its withdrawal, if any. This and the reason come last, as they are not in its row."""
    withdrawal_reason: str = ""

    @property
    def state(self) -> str:
        return WITHDRAWN if self.withdrawal else self.status

    def stood(self, seen: int = EVERYTHING) -> bool:
        """Whether it is complete, and had not been withdrawn at a number in the documents' sequence."""
        return self.status == COMPLETE and not 0 < self.withdrawal <= seen

    def summary(self) -> dict[str, object]:
        return {
            "number": self.number,
            "settlement_date": self.settlement_date.isoformat(),
            "run_type": self.run_type,
            "status": self.state,
            "started": format_timestamp(self.started),
            "mpans": self.mpans,
            "exceptions": self.exceptions,
            "detail": self.withdrawal_reason or self.detail,
        }


def add(db: Database, run: Run, results: Mapping[str, object]) -> None:
    """The results are lists of records by name. Their fields are stored by position, so new ones go at the end."""
    packed = [(run.number, name, codec.pack(records)) for name, records in results.items() if records]
    db.executemany("insert into run_results values (?, ?, ?)", packed)
    db.execute("insert into runs values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", msgspec.to_builtins(run)[:-2])


def last_number(db: Database) -> int:
    return int(db.execute("select coalesce(max(number), 0) from runs").fetchone()[0])


def all_runs(db: Database, day: date | None = None) -> list[Run]:
    """Failed and withdrawn ones too."""
    found = db.execute(
        "select runs.*, coalesce(withdrawals.number, 0), coalesce(reason, '')"
        " from runs left join withdrawals on withdrawals.run = runs.number"
        f" where {'settlement_date = :day' if day else 'true'} order by runs.number",
        {"day": day.isoformat() if day else None},
    )
    return msgspec.convert(found.fetchall(), list[Run])


def completed(db: Database, day: date | None = None) -> list[Run]:
    """Those that stand: a withdrawn run is not among them."""
    return [run for run in all_runs(db, day) if run.stood()]


def final_run(db: Database, day: date, seen: int = EVERYTHING) -> Run | None:
    """A day's first completed RF run, of those that had not been withdrawn at a number in the sequence."""
    return next((run for run in all_runs(db, day) if run.run_type == "RF" and run.stood(seen)), None)


def results(db: Database, run: Run, name: str, record: type[T]) -> list[T]:
    found = db.execute("select data from run_results where run = ? and name = ?", (run.number, name)).fetchone()
    return codec.unpack(found[0], list[record]) if found else []  # type: ignore[valid-type]


def add_annual(db: Database, number: int, day: date, entry: int) -> None:
    db.execute("insert into annual_runs values (?, ?, ?)", (number, day.isoformat(), entry))


def annual_dates(db: Database) -> list[date]:
    """The date of each calculation of Annual Consumption, in order. They are numbered apart from runs."""
    return [date.fromisoformat(text) for (text,) in db.execute("select date from annual_runs order by number")]
