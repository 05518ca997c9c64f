"""Setting a run up, and settling any share of its MPANs. Past runs are looked into by the same path."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

import numpy as np

from flows.columns import Array
from flows.standing.participants import LINE_LOSS_FACTOR_CLASS
from flows.tabular.tables import DELIVERED_VOLUMES, MSID_PAIRS, STORAGE
from processor.buckets import keys_of, shares
from processor.config import Settings
from processor.settlement.delivered_volumes import Delivery, deliveries
from processor.settlement.disconnection import Disconnected, check_impacted, disconnect
from processor.settlement.events import Event, events_on
from processor.settlement.exceptions import Exceptions
from processor.settlement.registration import Spells
from processor.settlement.settle import Market, Settled, settle
from processor.state import finality
from processor.state.inputs import load_market, load_readings
from processor.state.registration import load_spells
from processor.state.view import View
from processor.store import database, notices, spells, standing, tables
from processor.store.database import Database
from processor.store.runs import Run

T = TypeVar("T")

_MPANS_A_SHARE = 12_500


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
    has_tariffs: bool
    events: list[Event]
    reference_markets: dict[date, Market]


@dataclass
class Plan:
    job: Job
    shares: list[range]
    deliveries: list[Delivery]
    exceptions: Exceptions


@dataclass
class Share:
    settled: Settled
    disconnected: list[Disconnected]


def make_plan(db: Database, data: Path, settings: Settings, run: Run) -> Plan:
    view, lengths, exceptions = finality.view_of(db, run), settings.settlement.lengths, Exceptions()
    on, seen, day = run.settlement_date, view.seen, lengths.day(run.settlement_date)
    found = deliveries(tables.read(db, MSID_PAIRS, seen, on), tables.read(db, DELIVERED_VOLUMES, seen, on), exceptions)
    events = events_on(day, notices.read(db, on, seen), lengths, exceptions)
    job = Job(
        data,
        settings,
        run,
        view,
        load_market(db, day, view),
        paired=keys_of([mpan for pair, _ in found for mpan in (pair.import_mpan, pair.export_mpan) if mpan]),
        storage=keys_of([row.mpan for row in tables.read(db, STORAGE, seen, on)]),
        has_tariffs=bool(standing.newest(db, LINE_LOSS_FACTOR_CLASS, seen)),
        events=events,
        reference_markets={d: load_market(db, lengths.day(d), view) for d in {e.reference_day for e in events}},
    )
    return Plan(job, all_shares(db), found, exceptions)


def all_shares(db: Database) -> list[range]:
    return shares(spells.total_size(db), _MPANS_A_SHARE)


def settle_share(job: Job, buckets: range, only: Array | None = None) -> Share:
    """Settle some buckets, or just the MPANs in them that have these keys."""
    with database.reading(job.data) as db:
        registered = load_spells(db, buckets, job.view)

        def settle_day(market: Market, keys: Array | None) -> Settled:
            wanted: Spells = registered if keys is None else registered.take(np.isin(registered.key, keys))
            return settle(market, wanted, {d: load_readings(db, d, buckets, job.view) for d in market.day.utc_days})

        settled = settle_day(job.market, only)
        for event in job.events:
            check_impacted(settled, event, registered.key, buckets)
        volumes = disconnect(settled, job.events, lambda day, keys: settle_day(job.reference_markets[day], keys))
        return Share(settled, list(volumes))
