"""A trial of a run: its own planning, settling and checks, with nothing written."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from datetime import date
from functools import partial

from msgspec.structs import replace

from flows.revision import CURRENT
from processor.commands.run import require_ended
from processor.errors import Failure, RunFailed
from processor.exchange import journal
from processor.readiness.assessment import Assessment, MissingFactor, MissingShape, Quarantined
from processor.readiness.census import Census, periods_text, take_census
from processor.runs.derivation import days_to_derive, derive_shapes
from processor.runs.plan import Job, Plan, make_plan, settle_share, with_derived
from processor.runs.results import results_of
from processor.runs.totals import Totals, add_up, check, check_final
from processor.site import Progress, Site
from processor.state import quarantined
from processor.store import receipts, revisions, runs, spells
from processor.store.database import Database
from processor.store.runs import Run
from processor.workers import Workers


def _next_run(site: Site, db: Database, day: date) -> Run:
    """The run that would be made now. One trial serves every type, so it is of the last, which takes any factors."""
    return Run(runs.last_number(db) + 1, day, "DF", site.now(), seen=receipts.last_document(db))


def try_day(site: Site, day: date, workers: Workers, progress: Progress) -> Assessment:
    found = _surroundings(site, day)
    try:
        with site.reading() as db:
            plan = make_plan(db, site.data, site.config.settings, _next_run(site, db, day))
        found = replace(found, reference_days=sorted(plan.job.reference_markets))
        totals, census = _settle_all(plan.job, plan, workers, progress)
        found = _with_census(found, totals, census)
        days = days_to_derive(plan.job, totals)
        if days:
            derived = derive_shapes(plan, days, workers, progress)
            totals, _ = _settle_all(with_derived(plan.job, derived), plan, workers, progress)
        check(plan.job, totals)
        with site.reading() as db:
            cases = results_of(db, plan, totals).exceptions
    except RunFailed as failure:
        return replace(found, problems=[str(failure)], rf_problems=[str(failure)])
    except BrokenExecutor:
        raise Failure(f"a worker died while {day} was checked; the machine may have too little memory") from None
    exceptions: Counter[str] = Counter()
    for case in cases:
        exceptions[case.kind] += len(case.mpans)
    return replace(found, exceptions=dict(exceptions), rf_problems=_rf_problems(totals))


def _surroundings(site: Site, day: date) -> Assessment:
    """What can be told without settling anything."""
    with site.reading() as db:
        warnings = list(_unfinished_work(site, db))
        if runs.final_run(db, day):
            warnings.append(f"{day} has had its RF run, so later data counts only under a dispute")
        files = quarantined.for_day(site, db, day)
        others = len(quarantined.quarantined(site, db)) - len(files)
    return Assessment(
        day,
        site.now(),
        problems=[],
        rf_problems=[],
        warnings=warnings,
        unended=_refusal_of_rf(site, day),
        quarantined=[Quarantined(each.id, each.name, len(each.mpans), each.place, each.is_partial) for each in files],
        other_quarantined=max(others, 0),
    )


def _refusal_of_rf(site: Site, day: date) -> list[str]:
    try:
        require_ended(site, day, "RF")
    except Failure as failure:
        return [str(failure)]
    return []


def _unfinished_work(site: Site, db: Database) -> Iterator[str]:
    """A run would start by doing it, and a trial may not."""
    advice = "and a run would start with that: `mds ingest` does it now"
    last = receipts.last_entry(db)
    if last and revisions.current(db) < CURRENT:
        yield f"the stored data is still to be brought up to this release's rules, {advice}"
    if not site.holder("writer") and journal.is_ahead(site.archive, last):
        yield f"work that was cut short is still to be finished, {advice}"
    elif spells.stale_buckets(db):
        yield "some registration is still being taken in, and is not counted: check again after `mds ingest`"


def _settle_all(job: Job, plan: Plan, workers: Workers, progress: Progress) -> tuple[Totals, Census]:
    totals = Totals()
    totals.exceptions.extend(plan.exceptions)
    census = Census()
    with progress(f"Checking {job.run.settlement_date}", len(plan.shares)) as advance:
        for share_totals, share_census in workers.each(partial(_settle, job), plan.shares):
            totals.add(share_totals)
            census.add(share_census)
            advance(1)
    return totals, census


def _settle(job: Job, buckets: range) -> tuple[Totals, Census]:
    share = settle_share(job, buckets)
    return add_up(job, share), take_census(share.settled)


def _with_census(found: Assessment, totals: Totals, census: Census) -> Assessment:
    shape_users: dict[object, list[str]] = {}
    for category, supplier in sorted(census.shape_users):
        shape_users.setdefault((found.settlement_date, category), []).append(supplier)
    factor_users: dict[object, list[str]] = {}
    for tariff, supplier in sorted(census.factor_users):
        factor_users.setdefault(tariff, []).append(supplier)
    shapes = totals.missing_shapes
    factors = totals.missing_factors
    return replace(
        found,
        held=census.held(),
        gaps=sorted(gap for gaps in census.gaps.values() for gap in gaps),
        missing_shapes=[
            MissingShape(day, str(category), periods_text(shapes[day, category]), shape_users.get((day, category), []))
            for day, category in sorted(shapes)
        ],
        missing_factors=[
            MissingFactor(*tariff, periods_text(factors[tariff]), factor_users[tariff]) for tariff in sorted(factors)
        ],
    )


def _rf_problems(totals: Totals) -> list[str]:
    try:
        check_final(totals)
    except RunFailed as failure:
        return [str(failure)]
    return []
