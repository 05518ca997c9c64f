"""Setting a run up, and settling any share of its MPANs. Past runs are looked into by the same path."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from flows.columns import Array
from flows.revision import Revision
from flows.tabular.tables import DELIVERED_VOLUMES, MSID_PAIRS, STORAGE
from processor.buckets import keys_of, shares
from processor.config import Settings
from processor.settlement.by_mpan.delivered_volumes import Delivery, deliveries
from processor.settlement.defaults import DerivedShape
from processor.settlement.demand_disconnection.disconnection import Disconnected, check_impacted, check_stor, disconnect
from processor.settlement.demand_disconnection.events import Event, events_on
from processor.settlement.demand_disconnection.reference import Reference, not_joined
from processor.settlement.exceptions import Exceptions
from processor.settlement.registration import Spells
from processor.settlement.senders import check_senders
from processor.settlement.settle import Market, Settled, settle
from processor.state import finality
from processor.state.inputs import load_market, load_readings, mpan_rows
from processor.state.registration import load_appointments, load_spells
from processor.state.suppliers import supplied_keys
from processor.state.view import View
from processor.store import database, notices, runs, spells
from processor.store.database import Database
from processor.store.runs import Run

DERIVED_SHAPES = "derived-shapes"
"""Their name among a run's stored results."""
MPANS_A_SHARE = 25_000


@dataclass(frozen=True)
class Job:
    """All that a worker needs to settle any share of a run, besides the database."""

    data: Path
    settings: Settings
    run: Run
    view: View
    market: Market
    paired: Array
    """The keys of the MPANs whose MSID Pair delivered anything."""
    storage: Array
    """The keys of the MPANs of storage facilities."""
    events: list[Event]
    reference_markets: dict[date, Market]
    """The market as it was on each event's Reference Day."""


@dataclass
class Plan:
    """A job, and what stays with the process that shares it out."""

    job: Job
    shares: list[range]
    """The buckets that a worker settles at one time."""
    deliveries: list[Delivery]
    exceptions: Exceptions


@dataclass
class Share:
    """The MPANs of some buckets, settled, and their volumes in each disconnection event."""

    settled: Settled
    disconnected: list[Disconnected]


def make_plan(db: Database, data: Path, settings: Settings, run: Run) -> Plan:
    """Read all that is common to the run's MPANs, as the run saw it."""
    view = finality.view_of(db, run)
    lengths = settings.settlement.lengths
    day = lengths.day(run.settlement_date)
    exceptions = Exceptions()

    pairs = mpan_rows(db, MSID_PAIRS, view, run.settlement_date)
    delivered_volumes = mpan_rows(db, DELIVERED_VOLUMES, view, run.settlement_date)
    delivered = deliveries(pairs, delivered_volumes, exceptions)
    storage = mpan_rows(db, STORAGE, view, run.settlement_date)
    events = events_on(day, notices.read(db, run.settlement_date, view.sight), lengths, run.revision, exceptions)
    reference_days = {event.reference_day for event in events}

    job = Job(
        data,
        settings,
        run,
        view,
        load_market(db, day, view),
        paired=keys_of([mpan for pair, _ in delivered for mpan in (pair.import_mpan, pair.export_mpan) if mpan]),
        storage=keys_of([row.mpan for row in storage]),
        events=events,
        reference_markets={each: load_market(db, lengths.day(each), view) for each in reference_days},
    )
    derived = runs.results(db, run, DERIVED_SHAPES, DerivedShape)  # Only a past run has any yet.
    return Plan(with_derived(job, derived), all_shares(db), delivered, exceptions)


def with_derived(job: Job, derived: list[DerivedShape]) -> Job:
    """A job whose missing load shapes are filled from these."""

    def filled(market: Market) -> Market:
        own = (shape for shape in derived if shape.day == market.day.date)
        return replace(market, shapes=market.shapes.with_derived(own))

    reference_markets = {day: filled(market) for day, market in job.reference_markets.items()}
    return replace(job, market=filled(job.market), reference_markets=reference_markets)


def all_shares(db: Database) -> list[range]:
    return shares(spells.total_size(db), MPANS_A_SHARE)


def keys_supplied(job: Job, buckets: range, supplier: str | None, gsp_group: str | None) -> Array:
    """The only MPANs that can bear on a Supplier's figures in a GSP Group. Settling just these is much quicker."""
    with database.reading(job.data) as db:
        return supplied_keys(db, job.view, buckets, job.market.day, supplier, gsp_group)


def settle_share(job: Job, buckets: range, only: Array | None = None) -> Share:
    """Settle some buckets, or just the MPANs in them that have these keys."""
    with database.reading(job.data) as db:
        registered = load_spells(db, buckets, job.view)

        def settle_day(market: Market, keys: Array | None) -> Settled:
            wanted: Spells = registered if keys is None else registered.take(np.isin(registered.key, keys))
            readings = {day: load_readings(db, day, buckets, job.view) for day in market.day.utc_days}
            settled = settle(market, wanted, readings)
            if market is job.market and job.view.revision > Revision.FIRST:
                check_senders(settled, load_appointments(db, buckets, job.view), readings)
            return settled

        settled = settle_day(job.market, only)
        for event in job.events:
            check_impacted(settled, event, registered.key, buckets)
            if job.run.revision > Revision.FIRST:
                check_stor(settled, event, registered.key, buckets)

        def reference_of(day: date, keys: Array) -> Reference:
            market = job.reference_markets[day]
            # The first rules gave an MPAN that had not joined no reference.
            newcomers = keys[:0] if job.run.revision == Revision.FIRST else not_joined(registered, keys, market.day)
            return Reference(settle_day(market, keys), newcomers)

        volumes = disconnect(settled, job.events, reference_of)
        return Share(settled, list(volumes))
