"""A run's arithmetic: each share of the buckets is settled apart, into exact sums that are then merged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np

from flows.columns import Array
from flows.messages.if022 import Category
from flows.periods import describe_periods
from flows.tabular.tables import DELIVERED_VOLUMES, MSID_PAIRS
from processor.buckets import keys_of, shares
from processor.config import Settings
from processor.errors import RunFailed
from processor.service.inputs import load_market, load_readings
from processor.service.registration import load_spells
from processor.service.view import View
from processor.service.workers import Workers
from processor.settlement import volumes
from processor.settlement.delivered_volumes import Delivery, deliveries
from processor.settlement.exceptions import Exceptions
from processor.settlement.grouping import Tally, run_starts
from processor.settlement.mpan_days import MpanDay, mpan_days
from processor.settlement.settle import Market, Settled, settle
from processor.settlement.volumes import ClassKey
from processor.store import database, spells, tables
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


@dataclass
class Totals:
    volumes: Tally[ClassKey] = field(default_factory=Tally)
    went_in: Array | int = 0
    mpans: int = 0
    headroom_used: float = 0
    missing_shapes: dict[Category, Array] = field(default_factory=dict)
    paired: dict[int, MpanDay] = field(default_factory=dict)
    exceptions: Exceptions = field(default_factory=Exceptions)

    def add(self, other: "Totals") -> None:
        self.volumes.add(other.volumes)
        self.went_in += other.went_in
        self.mpans += other.mpans
        self.headroom_used += other.headroom_used
        for category, periods in other.missing_shapes.items():
            self.missing_shapes[category] = periods | self.missing_shapes.get(category, False)
        self.paired |= other.paired
        self.exceptions.extend(other.exceptions)


@dataclass
class Plan:
    job: Job
    shares: list[range]
    deliveries: list[Delivery]
    exceptions: Exceptions


def plan(db: Database, data: Path, settings: Settings, run: Run) -> Plan:
    view, day, exceptions = View(run.seen), settings.settlement.lengths.day(run.settlement_date), Exceptions()
    pairs, delivered = (
        tables.read(db, MSID_PAIRS, view.seen, day.date),
        tables.read(db, DELIVERED_VOLUMES, view.seen, day.date),
    )
    found = deliveries(pairs, delivered, exceptions)
    paired = keys_of([mpan for pair, _ in found for mpan in (pair.import_mpan, pair.export_mpan) if mpan])
    job = Job(data, settings, run, view, load_market(db, day, view), paired)
    return Plan(job, shares(spells.total_size(db), _MPANS_A_SHARE), found, exceptions)


def settle_share(job: Job, buckets: range) -> Settled:
    with database.reading(job.data) as db:
        registered = load_spells(db, buckets, job.view)
        readings = {day: load_readings(db, day, buckets, job.view) for day in job.market.day.utc_days}
    return settle(job.market, registered, readings)


def each_share(work: Callable[[range], T], buckets: list[range], workers: Workers) -> Iterator[T]:
    """A market of one share is not worth starting processes for."""
    return map(work, buckets) if len(buckets) == 1 else workers.in_order(work, buckets)


def add_up(job: Job, settled: Settled) -> Totals:
    return Totals(
        volumes=volumes.bm_unit_volumes(settled),
        went_in=volumes.went_in(settled.wh, settled.is_settled),
        mpans=len(run_starts(settled.spells.key[settled.is_settled.any(axis=1)])),
        headroom_used=volumes.headroom_used(settled),
        missing_shapes=settled.missing_shapes(settled.is_default),
        paired=mpan_days(settled, job.paired),
        exceptions=settled.exceptions,
    )


def check(job: Job, totals: Totals) -> None:
    """Raise RunFailed if the run must not be published."""
    if totals.missing_shapes and job.settings.settlement.missing_load_shape == "fail":
        missing = "; ".join(
            f"{category}, in periods {describe_periods((np.flatnonzero(periods) + 1).tolist())}"
            for category, periods in sorted(totals.missing_shapes.items(), key=lambda item: item[0])[:20]
        )
        raise RunFailed(
            f"a load shape is missing for {len(totals.missing_shapes)} of the categories that need defaults: "
            f'{missing}. Send the IF-022, or set missing_load_shape = "zero"'
        )
    if totals.headroom_used >= 1:
        raise RunFailed("the readings are too large to add up exactly: look for absurd values, and switch ECS1012 on")
    volumes.reconcile("consumption", np.asarray(totals.went_in), totals.volumes.sums)
