"""How a site stands. It only reads, so it works beside the daemon."""

import re
import shutil
from collections import Counter
from collections.abc import Iterator
from typing import Any

from flows.documents.context import MEGABYTE
from flows.periods import format_timestamp, settlement_date
from processor.admin.stuck import stuck_files
from processor.arguments import describe_days
from processor.outbound import deliveries
from processor.site import Site
from processor.state import calendar
from processor.state.calendar import Slot, State
from processor.store import outbound, receipts, runs, spells, tallies
from processor.store.database import Database
from processor.store.runs import FAILED, Run
from processor.writer import destination

_LEAST_FREE = 50 * MEGABYTE
_NEXT_RUNS_SHOWN = 6
_LATER_CATEGORIES = re.compile(r"(; segment [^;.]*)(?:; segment [^;.]*)+")
_SPANS_SHOWN = 4


def status(site: Site) -> dict[str, Any]:
    """`problems` lists whatever needs a person, and `warnings` what may well be meant."""
    survey = site.survey()
    waiting = survey.files
    today = settlement_date(site.now())
    with site.reading() as db:
        last_file = next(iter(receipts.recent_files(db, 1)), None)
        made = runs.all_runs(db)
        last_run = made[-1] if made else None
        slots = calendar.slots(db, today)
        waived = [slot.run for slot in slots if slot.state == State.WAIVED]
        failed = [run for run in _still_failed(made) if run not in waived]
        coming = [slot.entry for slot in slots if slot.state in (State.DUE, State.PLANNED)]
        overdue = sum(entry.run_date < today for entry in coming)
        undelivered = {name: len(deliveries.owed(site, db, name)) for name in site.config.recipients}
        stuck, delayed = stuck_files(site, db, survey)
        return {
            "daemon": site.holder("daemon"),
            "waiting": len(waiting),
            "waiting_bytes": sum(file.size for file in waiting),
            "files": receipts.count_files(db),
            "last_file": last_file and f"{last_file.name}, {last_file.outcome}, {format_timestamp(last_file.received)}",
            "quarantined": len(list(site.quarantine.glob("*.error.txt"))),
            "mpans": spells.total_size(db),
            "rejected_periods": receipts.rejection_counts(db),
            "passed_over": tallies.passed_over(db),
            "runs": len(made),
            "last_run": last_run and _describe_run(last_run),
            "next_runs": [
                f"{entry.run_date}: {entry.run_type} of {entry.settlement_date}" for entry in coming[:_NEXT_RUNS_SHOWN]
            ],
            "failed_runs": len(failed),
            "undelivered": {name: count for name, count in undelivered.items() if count},
            "warnings": [*_warnings(db, slots), *delayed],
            "problems": [*_problems(site, db, failed, overdue), *stuck],
        }


def _describe_run(run: Run) -> str:
    return f"{run.number}: {run.settlement_date} {run.run_type}, {run.state}"


def _still_failed(made: list[Run]) -> list[Run]:
    """The failed runs that no later run of the same day and type has followed."""
    latest = {(run.settlement_date, run.run_type): run for run in made}
    return [run for run in latest.values() if run.status == FAILED]


def _warnings(db: Database, slots: list[Slot]) -> Iterator[str]:
    held = sum(slot.state == State.BEFORE_DATA for slot in slots)
    if held:
        yield f"calendar runs are not made, because their days are before any readings that the site has: {held:,}"
    live, test = tallies.files_by_environment(db)
    if live and test:
        yield (
            f"the site holds live messages (PRD) in {live:,} file{'' if live == 1 else 's'}, and test messages in"
            f" {test:,}: runs settle both. With site.production = true, test messages are refused"
        )


def _describe_failed(failed: list[Run]) -> str:
    """One line, however many there are, so that they do not bury the other problems."""
    last = max(failed, key=lambda run: run.number)
    title = f"run {last.number} ({last.settlement_date} {last.run_type})"
    if len(failed) == 1:
        return f"{title} failed: {_shortened(last.detail)}"
    days = sorted({run.settlement_date for run in failed})
    listed = describe_days(days)
    when = listed if listed.count(",") < _SPANS_SHOWN else f"{len(days):,} days from {days[0]} to {days[-1]}"
    opening, *_ = _shortened(last.detail).split(". ")
    return f"{len(failed):,} runs failed, of {when}. The last was {title}: {opening}. `mds runs` gives each reason"


def _shortened(reason: str) -> str:
    """A run made by the first release names up to twenty categories, which would bury the remedy after them."""
    return _LATER_CATEGORIES.sub(r"\1; and others", reason)


def _problems(site: Site, db: Database, failed: list[Run], overdue: int) -> Iterator[str]:
    if failed:
        yield _describe_failed(failed)
    if overdue:
        yield f"calendar runs are overdue: {overdue:,}"
    # While there is a writer, such files may simply be on their way.
    unwritten = [] if site.holder("writer") else outbound.unsent(db)
    for folder, count in Counter(destination(site, file) for file in unwritten).items():
        yield f"files are not yet in {folder}, which may be unwritable: {count:,}"
    for name in site.config.recipients:
        reason = deliveries.state_of(site, db, name).reason
        if reason:
            yield f"delivery to {name} is failing: {reason}"
    free = shutil.disk_usage(site.data if site.data.exists() else site.root).free
    if free < _LEAST_FREE:
        yield f"the disk of {site.data} has {free // MEGABYTE} MB free"
