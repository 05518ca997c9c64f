"""Performing one run: read, calculate, check, write aside, and only then record and publish."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from flows.periods import parse_timestamp
from processor import log
from processor.config import Settings
from processor.errors import RunFailed
from processor.exchange.durable import sync_all
from processor.exchange.journal import RunEntry
from processor.exchange.parcel import Parcel
from processor.service import calculating, planning
from processor.service.calculating import Totals
from processor.service.outgoing import MessageFiles, Signature
from processor.service.planning import Job, Plan
from processor.service.publishing import publish
from processor.service.reports import defaults, run_tables
from processor.service.site import Progress, Site, unwatched
from processor.service.spooling import Spool
from processor.service.workers import Workers
from processor.service.writer import Writer
from processor.store import database, receipts, runs
from processor.store.runs import FAILED, Run


@dataclass
class Outcome:
    run: Run
    parcel: Parcel | None = None
    results: dict[str, list[Any]] = field(default_factory=dict)


def perform(
    site: Site, settings: Settings, entry: RunEntry, workers: Workers, parcel: Parcel, progress: Progress = unwatched
) -> Outcome:
    """Work a run out and write its files into a parcel. It changes nothing in the site."""
    run = Run(entry.run, entry.settlement_date, entry.run_type, parse_timestamp(entry.at), 0)
    try:
        with site.reading() as db:
            run = replace(run, seen=receipts.last_document(db, entry.seen))
            if entry.broken:
                raise RunFailed(entry.broken)
            if entry.is_pruned:
                return Outcome(replace(run, detail="its readings were pruned, so it was not made again"), parcel)
            plan = planning.plan(db, site.data, settings, run)
        return _perform(plan, workers, parcel, progress)
    except RunFailed as failure:
        return Outcome(replace(run, status=FAILED, detail=str(failure)))


def _work(job: Job, folder: Path, buckets: range) -> tuple[Totals, Spool]:
    """The one pass over a share of the MPANs."""
    share, signature = planning.settle_share(job, buckets), Signature(job.settings, job.run.started)
    spool = Spool.of(defaults.messages(share.settled, job.run, signature), folder / f"defaults-{buckets.start}")
    return calculating.add_up(job, share), spool


def _perform(plan: Plan, workers: Workers, parcel: Parcel, progress: Progress) -> Outcome:
    job, run, totals = plan.job, plan.job.run, Totals(exceptions=plan.exceptions)
    messages = MessageFiles(parcel, job.settings)
    with progress("Settling", len(plan.shares)) as advance:
        for share, spool in workers.each(partial(_work, job, parcel.folder), plan.shares):
            totals.add(share)
            spool.send(messages, run_tables.stem("IF-013", run))
            advance(1)
    calculating.check(job, totals)
    with ThreadPoolExecutor(1) as background, database.reading(job.data) as db:
        # The disk takes the IF-013s meanwhile. An error in syncing is reported only once, so it must not be missed.
        synced = background.submit(sync_all, [item.path for item in parcel.items])
        results = publish(db, plan, totals, parcel, messages)
    synced.result()
    messages.close()
    exceptions = sum(len(case.mpans) for case in results["exceptions"])
    return Outcome(replace(run, mpans=totals.mpans, exceptions=exceptions), parcel, results)


def record(writer: Writer, entry: RunEntry, outcome: Outcome, *, is_journalled: bool) -> None:
    """Commit a run together with its files, then publish them. A failed run has none."""
    run = outcome.run = replace(outcome.run, entry=entry.number)
    database.begin(writer.db)
    runs.add(writer.db, run, outcome.results)
    writer.commit([entry], outcome.parcel, is_journalled=is_journalled)
    details = {"number": run.number, "settlement_date": run.settlement_date.isoformat(), "run_type": run.run_type}
    if outcome.parcel:
        log.info("run complete", **details, mpans=run.mpans, exceptions=run.exceptions, files=len(outcome.parcel.items))
    else:
        log.error("run failed", **details, reason=run.detail)
    writer.finish()
