"""The journalled operation that runs a Settlement Day: read, calculate, check, write aside, and only then record."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from flows.periods import parse_timestamp
from flows.revision import Revision
from processor import log
from processor.errors import RunFailed
from processor.exchange.durable import sync_all
from processor.exchange.journal import RunEntry
from processor.operation import Work
from processor.outbound.message_files import MessageFiles, Signature
from processor.outbound.spool import Spool
from processor.reports import if013
from processor.reports.envelope import Reporter, stem
from processor.reports.registry import REPORTS
from processor.runs.derivation import days_to_derive, derive_shapes
from processor.runs.plan import DERIVED_SHAPES, Job, Plan, make_plan, settle_share, with_derived
from processor.runs.results import results_of
from processor.runs.totals import Totals, add_up, check
from processor.settlement.defaults import DerivedShape
from processor.settlement.exceptions import Kind
from processor.store import receipts, runs
from processor.store.runs import FAILED, Run
from processor.writer import Commit


@dataclass
class Outcome:
    run: Run
    tables: dict[str, list[Any]] = field(default_factory=dict)
    """The records that are stored with the run, by name."""
    files: int = 0

    @property
    def has_failed(self) -> bool:
        return self.run.status == FAILED


def perform(work: Work, entry: RunEntry) -> Outcome:
    run = Run(
        entry.run,
        entry.settlement_date,
        entry.run_type,
        parse_timestamp(entry.at),
        seen=0,
        revision=Revision(entry.version),
    )
    try:
        with work.site.reading() as db:
            run = replace(run, seen=receipts.last_document(db, entry.seen))
            if entry.broken:
                raise RunFailed(entry.broken)
            if entry.is_pruned:
                return Outcome(replace(run, detail="its readings were pruned, so it was not made again"))
            plan = make_plan(db, work.site.data, work.settings, run)
        return _carry_out(work, plan)
    except RunFailed as failure:
        work.parcel.items.clear()  # A failed run publishes nothing.
        return Outcome(replace(run, status=FAILED, detail=str(failure)))


def record(commit: Commit, entry: RunEntry, result: Outcome) -> None:
    run = replace(result.run, entry=entry.number)
    result.run = run
    runs.add(commit.db, run, result.tables)
    details: dict[str, Any] = {
        "number": run.number,
        "settlement_date": run.settlement_date.isoformat(),
        "run_type": run.run_type,
    }
    if result.has_failed:
        commit.log("run failed", log.error, **details, reason=run.detail)
    else:
        commit.log("run complete", **details, mpans=run.mpans, exceptions=run.exceptions, files=result.files)


def _carry_out(work: Work, plan: Plan) -> Outcome:
    job = plan.job
    totals = Totals(exceptions=plan.exceptions)
    files = MessageFiles(work.parcel, job.settings)
    derived = _settle_all(work, plan, totals, files)
    check(job, totals)

    with ThreadPoolExecutor(1) as background, work.site.reading() as db:
        # The disk takes the IF-013s meanwhile. An error in syncing is reported only once, so it must not be missed.
        synced = background.submit(sync_all, [item.path for item in work.parcel.items])
        results = results_of(db, plan, totals)
        reporter = Reporter(work.parcel, files, job.settings, job.run, work.workers)
        for report in REPORTS:
            report(reporter, results)
        reporter.finish()
    synced.result()
    files.close()

    exceptions = sum(len(case.mpans) for case in results.exceptions)
    run = replace(job.run, mpans=totals.mpans, exceptions=exceptions)
    return Outcome(run, results.tables | {DERIVED_SHAPES: derived}, len(work.parcel.items))


def _settle_all(work: Work, plan: Plan, totals: Totals, files: MessageFiles) -> list[DerivedShape]:
    """Add each share to the totals, and send its IF-013s. One that lacks a load shape waits for it to be derived."""
    job = plan.job
    name = stem("IF-013", job.run)
    days: set[date] = set()
    waiting: list[range] = []
    held: dict[int, Spool] = {}
    for buckets, share, defaults in _each_share(work, job, plan.shares):
        lacking = days_to_derive(job, share)
        if lacking:
            days |= lacking
            waiting.append(buckets)
            continue
        totals.add(share)
        if waiting:  # Messages go out in the order of their MPANs' buckets, however those are shared out.
            held[buckets.start] = defaults
        else:
            defaults.send(files, name)
    if not waiting:
        return []

    derived = derive_shapes(plan, days, work.workers, work.progress)
    for buckets, share, defaults in _each_share(work, with_derived(job, derived), waiting):
        totals.add(share)
        held[buckets.start] = defaults
    for start in sorted(held):
        held[start].send(files, name)
    for day in {shape.day for shape in derived} - {job.run.settlement_date}:
        detail = f"load shapes that the Reference Day {day} lacks were derived from its actual readings"
        totals.exceptions.add(Kind.DERIVED_LOAD_SHAPE, detail)
    return derived


def _each_share(work: Work, job: Job, shares: list[range]) -> Iterator[tuple[range, Totals, Spool]]:
    with work.progress("Settling", len(shares)) as advance:
        settled = work.workers.each(partial(_settle, job, work.parcel.folder), shares)
        for buckets, (share, defaults) in zip(shares, settled, strict=True):
            yield buckets, share, defaults
            advance(1)


def _settle(job: Job, folder: Path, buckets: range) -> tuple[Totals, Spool]:
    """A worker's one pass over a share of the MPANs. IF-013 names each MPAN, so it is written here."""
    share = settle_share(job, buckets)
    messages = if013.messages(share.settled, job.run, Signature(job.settings, job.run.started))
    defaults = Spool.of(messages, folder / f"defaults-{buckets.start}")
    return add_up(job, share), defaults
