"""Whether a run that an earlier release made still works out as it was published."""

from flows.revision import CURRENT
from processor.reports.run_tables import RUN_TABLES
from processor.runs.history import plan_again
from processor.runs.results import results_of
from processor.runs.sources import added_up_again
from processor.site import Site
from processor.store import runs
from processor.store.runs import Run
from processor.workers import Workers


def drift(site: Site, run: Run, workers: Workers) -> str:
    """A warning for whoever is shown the run worked out again. Empty if its figures come out as published.

    The whole run is settled, so one that was made under today's rules is not checked.
    """
    if run.revision == CURRENT:
        return ""
    plan = plan_again(site, run)
    totals = added_up_again(plan, workers)
    with site.reading() as db:
        again = results_of(db, plan, totals).tables
        figures = [table for table in RUN_TABLES.values() if table.name != "exceptions"]
        changed = [each.name for each in figures if again[each.name] != runs.results(db, run, each.name, each.record)]
    if not changed:
        return ""
    return (
        f"Run {run.number} was made by an earlier release, and working it out again gives other figures than it "
        f"published, in: {', '.join(changed)}. The published figures stand, and its MPANs may not add up to them."
    )
