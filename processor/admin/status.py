"""How a site stands. It only reads, so it works beside the daemon."""

import shutil
from typing import Any

from flows.documents.context import MEGABYTE
from flows.periods import format_timestamp, settlement_date
from processor.exchange import inbox
from processor.outbound import deliveries
from processor.site import Site
from processor.state import calendar
from processor.state.calendar import State
from processor.store import outbound, receipts, runs, spells
from processor.store.runs import FAILED

_LEAST_FREE = 50 * MEGABYTE


def status(site: Site) -> dict[str, Any]:
    """`problems` lists whatever needs a person."""
    waiting, today = site.waiting(), settlement_date(site.now())
    longest_wait = max(map(inbox.age, waiting), default=0)
    with site.reading() as db:
        last_file, made = next(iter(receipts.recent_files(db, 1)), None), runs.all_runs(db)
        coming = [slot.entry for slot in calendar.slots(db, today) if slot.state in (State.DUE, State.PLANNED)]
        failed = [run for run in {(r.settlement_date, r.run_type): r for r in made}.values() if run.status == FAILED]
        unwritten = len(outbound.unsent(db)) if not site.holder("writer") else 0
        undelivered = {name: len(deliveries.owed(site, db, name)) for name in site.config.recipients}
        problems = [f"run {run.number} ({run.settlement_date} {run.run_type}) failed: {run.detail}" for run in failed]
        if overdue := sum(entry.run_date < today for entry in coming):
            problems.append(f"calendar runs are overdue: {overdue:,}")
        if longest_wait > site.config.daemon.backlog_seconds:
            problems.append(f"a file has been in the inbox for {longest_wait / 60:,.0f} minutes")
        if unwritten:
            problems.append(f"files are not yet in the outbox or quarantine, which may be unwritable: {unwritten:,}")
        for name in undelivered:
            if reason := deliveries.state_of(site, db, name).reason:
                problems.append(f"delivery to {name} is failing: {reason}")
        if (free := shutil.disk_usage(site.data if site.data.exists() else site.root).free) < _LEAST_FREE:
            problems.append(f"the disk of {site.data} has {free // MEGABYTE} MB free")
        return {
            "daemon": site.holder("daemon"),
            "waiting": len(waiting),
            "waiting_bytes": sum(file.size for file in waiting),
            "files": receipts.count_files(db),
            "last_file": last_file and f"{last_file.name}, {last_file.outcome}, {format_timestamp(last_file.received)}",
            "quarantined": len(list(site.quarantine.glob("*.error.txt"))),
            "mpans": spells.total_size(db),
            "rejected_periods": receipts.rejection_counts(db),
            "runs": len(made),
            "last_run": next((f"{r.number}: {r.settlement_date} {r.run_type}, {r.status}" for r in made[-1:]), None),
            "next_runs": [f"{each.run_date}: {each.run_type} of {each.settlement_date}" for each in coming[:6]],
            "failed_runs": len(failed),
            "undelivered": {name: count for name, count in undelivered.items() if count},
            "problems": problems,
        }
