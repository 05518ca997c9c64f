"""Finding a past run, and setting it up again as it was."""

from datetime import date

from flows.errors import shown
from processor.config import Settings
from processor.errors import Failure
from processor.runs.plan import Plan, make_plan
from processor.site import Site
from processor.store import receipts, runs
from processor.store.database import Database
from processor.store.runs import COMPLETE, Run

LATEST = "latest"


def find_run(db: Database, name: str, day: date | None = None) -> Run:
    """A completed run, by its number or as `latest`. A withdrawn one is found only by its number."""
    made = runs.all_runs(db, day)
    of_day = f" of {day}" if day else ""
    if name == LATEST:
        completed = [run for run in made if run.stood()]
        if completed:
            return completed[-1]
        raise Failure(f"there is no completed run{of_day}: make one with `mds run`")
    for run in made:
        if str(run.number) == name:
            if run.status != COMPLETE:
                raise Failure(f"run {name} failed, so it has no results: {run.detail}")
            return run
    raise Failure(f"there is no run {shown(name)}{of_day}: give `latest`, or a number that `mds runs` lists")


def settings_of(site: Site, db: Database, run: Run) -> Settings:
    return receipts.settings_at(db, run.entry) or site.config.settings


def plan_again(site: Site, run: Run) -> Plan:
    with site.reading() as db:
        return make_plan(db, site.data, settings_of(site, db, run), run)
