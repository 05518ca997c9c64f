"""What the pages of a run all need to know of it."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from flask import abort, request, url_for

from flows.periods import SettlementDay
from processor.analysis.totals import classes_of
from processor.console.common import site
from processor.console.tables import Column
from processor.runs.drift import drift
from processor.runs.history import find_run, settings_of
from processor.settlement.totals.volumes import ClassVolume
from processor.store import runs
from processor.store.database import Database
from processor.store.runs import Run
from processor.workers import Workers

T = TypeVar("T")
IN_THIS_PROCESS = Workers(1)  # The daemon keeps the other cores.


def find(number: int) -> Run:
    with site().reading() as db:
        return find_run(db, str(number))


def drifts(*worked_out: Run) -> list[str]:
    return list(filter(None, (_drift(site().data, run) for run in worked_out)))


@lru_cache(maxsize=256)
def _drift(_data: Path, run: Run) -> str:
    """It is slow to find, and never changes. The folder tells one site's runs from another's."""
    return drift(site(), run, IN_THIS_PROCESS)


def day_of(db: Database, run: Run) -> SettlementDay:
    return settings_of(site(), db, run).settlement.lengths.day(run.settlement_date)


def clocks(db: Database, run: Run) -> list[str]:
    return [f"{clock:%H:%M}" for clock in day_of(db, run).clock_times]


def previous(db: Database, run: Run) -> Run | None:
    return next((each for each in reversed(runs.completed(db, run.settlement_date)) if each.number < run.number), None)


def volumes(db: Database, run: Run) -> list[ClassVolume]:
    return runs.results(db, run, "consumption", ClassVolume)


def mpan_column(run: Run, value: Callable[[T], str]) -> Column[T]:
    return Column("MPAN", value, link=lambda row: url_for("mpans.one", number=run.number, meter=value(row)))


def most_mpans(db: Database, run: Run, among: list[ClassVolume]) -> int:
    """The most that were settled in any one period."""
    classes = classes_of(db, run)
    counts = [volume.counts for volume in among if classes[volume.ccc].component == "C"]
    return max(map(sum, zip(*counts, strict=True)), default=0)


def chosen_class() -> int | None:
    ccc = request.args.get("ccc", type=int)
    if request.args.get("ccc") and ccc not in range(1, 1000):
        abort(400, "ccc must be the number of a class.")
    return ccc
