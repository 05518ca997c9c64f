"""Finding a past run, and setting it up again as it was."""

from dataclasses import dataclass
from datetime import date

from flows.errors import shown
from processor.arguments import TO, describe_days, settlement_days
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
        raise Failure(f"there is no completed run{of_day}: {_remedy(made)}")
    for run in made:
        if str(run.number) == name:
            if run.status != COMPLETE:
                raise Failure(f"run {name} failed, so it has no results: {run.detail}")
            return run
    raise Failure(f"there is no run {shown(name)}{of_day}: give `latest`, or a number that `mds runs` lists")


def _remedy(made: list[Run]) -> str:
    """None of these runs stands."""
    if not made:
        return "make one with `mds run`"
    fate = "was withdrawn" if made[-1].withdrawal else "failed"
    return f"run {made[-1].number} {fate}, and `mds runs` says why. Make another with `mds run`"


@dataclass(frozen=True)
class Chosen:
    runs: list[Run]
    """In order of day. There is at least one."""
    days_without: list[date]

    @property
    def warning(self) -> str:
        """Empty if every day has a run."""
        if not self.days_without:
            return ""
        total = len(self.runs) + len(self.days_without)
        return (
            f"Left out, for want of a completed run: {describe_days(self.days_without)} "
            f"({len(self.days_without):,} of {total:,} days)."
        )


def choose_runs(db: Database, name: str) -> Chosen:
    """What a user means by a run's number, `latest`, DATE or FIRST..LAST."""
    if TO not in name and "-" not in name[1:]:
        return Chosen([find_run(db, name)], [])
    try:
        days = settlement_days(name)
    except ValueError as error:
        raise Failure(str(error)) from None
    return latest_runs(db, days)


def latest_runs(db: Database, days: list[date]) -> Chosen:
    """Each day's last run that is complete and not withdrawn."""
    by_day = {day: runs.completed(db, day) for day in days}
    found = [completed[-1] for completed in by_day.values() if completed]
    if not found:
        made = [run for run in runs.all_runs(db) if run.settlement_date in by_day]
        raise Failure(f"there is no completed run of {describe_days(days)}: {_remedy(made)}")
    return Chosen(found, [day for day, completed in by_day.items() if not completed])


def settings_of(site: Site, db: Database, run: Run) -> Settings:
    return receipts.settings_at(db, run.entry) or site.config.settings


def plan_again(site: Site, run: Run) -> Plan:
    with site.reading() as db:
        return make_plan(db, site.data, settings_of(site, db, run), run)
