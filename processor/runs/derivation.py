"""Deriving the load shapes that a run lacks. It takes a pass over the whole market, so the run stores them."""

from dataclasses import replace
from datetime import date
from functools import partial

from flows.messages.layouts.if022 import Category
from processor.runs.plan import Job, Plan
from processor.runs.totals import Totals
from processor.settlement.defaults import DerivedShape
from processor.settlement.derived_shapes import actual_sums, derive
from processor.settlement.exceptions import Kind
from processor.settlement.grouping import Tally
from processor.settlement.settle import settle
from processor.site import Progress
from processor.state.inputs import load_readings
from processor.state.registration import load_spells
from processor.store import database
from processor.workers import Workers


def days_to_derive(job: Job, totals: Totals) -> set[date]:
    """The days for which a share needed a load shape that was not sent, if the site derives them."""
    if job.settings.settlement.missing_load_shape != "derive":
        return set()
    days = {day for day, _ in totals.missing_shapes}
    if totals.exceptions.has(Kind.NO_REFERENCE_SHAPE):
        days.update(job.reference_markets)
    return days


def derive_shapes(plan: Plan, days: set[date], workers: Workers, progress: Progress) -> list[DerivedShape]:
    """Sums are whole numbers until the one division, so the result does not depend on how the MPANs are shared out."""
    job = plan.job
    shapes = []
    for day in sorted(days):
        sums: Tally[Category] = Tally()
        with progress("Deriving load shapes", len(plan.shares)) as advance:
            for share in workers.each(partial(_sums, job, day), plan.shares):
                sums.add(share)
                advance(1)
        shapes += derive(day, sums, job.settings.settlement.fewest_shape_mpans)
    return shapes


def _sums(job: Job, day: date, buckets: range) -> Tally[Category]:
    market = job.reference_markets.get(day, job.market)
    # A dispute may move only its own MPANs, so the readings that it admits move no shape.
    view = replace(job.view, disputed=job.view.disputed[:0])
    with database.reading(job.data) as db:
        readings = {utc_day: load_readings(db, utc_day, buckets, view) for utc_day in market.day.utc_days}
        return actual_sums(settle(market, load_spells(db, buckets, view), readings))
