"""A run's arithmetic: each share of the buckets becomes exact sums, which are merged and checked."""

from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar

import numpy as np

from flows.columns import Array, Mask
from flows.messages.layouts.if022 import Category
from flows.periods import describe_periods
from flows.revision import Revision
from processor.errors import RunFailed
from processor.runs.plan import Job, Share
from processor.runs.shortfall import Shortfall, describe_shortfall
from processor.settlement.bm_units import Unit
from processor.settlement.by_mpan.defaulted import Defaulted, defaulted_in
from processor.settlement.by_mpan.mpan_days import MpanDay, mpan_days
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.grouping import Tally, run_starts
from processor.settlement.totals import duos, volumes
from processor.settlement.totals.duos import TariffKey
from processor.settlement.totals.profile import profile_sums
from processor.settlement.totals.storage import storage_volumes
from processor.settlement.totals.volumes import ClassKey

K = TypeVar("K")

_MOST_CATEGORIES_NAMED = 2
_MOST_CATEGORIES_NAMED_AT_FIRST = 20
_IF_EMPTY = "check the date, and that registration has arrived"


@dataclass
class Reconciled:
    """Sums by class, beside the energy and counts that went into them."""

    classes: Tally[ClassKey] = field(default_factory=Tally)
    went_in: Array | int = 0

    def add(self, other: "Reconciled") -> None:
        self.classes.add(other.classes)
        self.went_in = self.went_in + other.went_in

    def check(self, what: str) -> None:
        volumes.reconcile(what, np.asarray(self.went_in), self.classes.sums)


@dataclass
class Totals:
    """All that is kept of a share once it is settled. Totals add up to the same in any order."""

    consumption: Reconciled = field(default_factory=Reconciled)
    disconnection: dict[str, Reconciled] = field(default_factory=dict)
    storage: Tally[ClassKey] = field(default_factory=Tally)
    duos: Tally[TariffKey] = field(default_factory=Tally)
    tariffs: dict[tuple[str, str], int] = field(default_factory=dict)
    """The lowest MPAN on each distributor's tariff, for an exception to name."""
    profile: Tally[Unit] = field(default_factory=Tally)
    defaulted: list[Defaulted] = field(default_factory=list)
    mpans: int = 0
    headroom_used: float = 0
    """At 1, a sum might have overflowed its 64 bits."""
    missing_shapes: dict[tuple[date, Category], Mask] = field(default_factory=dict)
    """By Settlement Day and category: which periods needed a load shape and had none."""
    shortfall: Shortfall = field(default_factory=Shortfall)
    missing_factors: dict[tuple[str, str, str], Mask] = field(default_factory=dict)
    """By distributor, GSP Group and LLF id: which periods had no Line Loss Factor."""
    paired: dict[int, MpanDay] = field(default_factory=dict)
    exceptions: Exceptions = field(default_factory=Exceptions)

    def add(self, other: "Totals") -> None:
        self.consumption.add(other.consumption)
        for event, sums in other.disconnection.items():
            self.disconnection.setdefault(event, Reconciled()).add(sums)
        self.storage.add(other.storage)
        self.duos.add(other.duos)
        for tariff, mpan in other.tariffs.items():
            self.tariffs[tariff] = min(mpan, self.tariffs.get(tariff, mpan))
        self.profile.add(other.profile)
        self.defaulted += other.defaulted
        self.mpans += other.mpans
        self.headroom_used += other.headroom_used
        _unite(self.missing_shapes, other.missing_shapes)
        self.shortfall.add(other.shortfall)
        _unite(self.missing_factors, other.missing_factors)
        self.paired |= other.paired
        self.exceptions.extend(other.exceptions)


def _unite(periods: dict[K, Mask], more: dict[K, Mask]) -> None:
    for key, mask in more.items():
        periods[key] = mask | periods.get(key, False)


def _on_day(day: date, missing_shapes: dict[Category, Mask]) -> dict[tuple[date, Category], Mask]:
    return {(day, category): periods for category, periods in missing_shapes.items()}


def add_up(job: Job, share: Share) -> Totals:
    settled = share.settled
    went_in = volumes.went_in(settled.wh, settled.is_settled)
    by_class = volumes.bm_unit_volumes(settled)
    totals = Totals(
        profile=profile_sums(settled, by_class),
        defaulted=defaulted_in(settled),
        consumption=Reconciled(by_class, went_in),
        storage=storage_volumes(settled, job.storage),
        duos=duos.tariff_sums(settled),
        tariffs=duos.tariffs_in_use(settled),
        mpans=len(run_starts(settled.spells.key[settled.settled_rows])),
        headroom_used=volumes.headroom_used(settled, settled.wh),
        missing_shapes=_on_day(job.run.settlement_date, settled.missing_shapes(settled.is_default)),
        missing_factors=settled.missing_factors(),
        paired=mpan_days(settled, job.paired),
        exceptions=settled.exceptions,
    )
    if totals.missing_shapes:
        totals.shortfall = Shortfall.of(settled)
    for part in share.disconnected:
        classes = volumes.sum_by_class(settled, part.rows, part.wh, part.slot)
        totals.disconnection[part.event.name] = Reconciled(classes, volumes.went_in(part.wh, part.slot > 0))
        totals.headroom_used += volumes.headroom_used(settled, part.wh)
        _unite(totals.missing_shapes, _on_day(part.event.reference_day, part.missing_shapes))
    return totals


def check(job: Job, totals: Totals) -> None:
    """Raise RunFailed if the run must not be published."""
    if totals.missing_shapes and job.settings.settlement.missing_load_shape != "zero":
        raise RunFailed(_why_no_default(job, totals))
    if totals.headroom_used >= 1:
        raise RunFailed("the readings are too large to add up exactly: look for absurd values, and switch ECS1012 on")
    if not totals.mpans and job.run.revision > Revision.FIRST:
        if job.run.run_type == "RF":
            check_final(totals)
        totals.exceptions.add(Kind.NOTHING_SETTLED, f"no MPAN was settled: {_IF_EMPTY}")
    totals.consumption.check("consumption")
    for event, sums in totals.disconnection.items():
        sums.check(f"the disconnection volume of {event}")


def check_final(totals: Totals) -> None:
    """Raise RunFailed if the run must not make its day final."""
    if not totals.mpans:
        raise RunFailed(f"it would settle no MPAN, and make the day final with nothing in it: {_IF_EMPTY}")


def _why_no_default(job: Job, totals: Totals) -> str:
    shapes = (
        f"a load shape is missing for {len(totals.missing_shapes)} of the categories that need defaults: "
        f"{_describe_missing_shapes(job, totals)}"
    )
    if job.run.revision == Revision.FIRST:  # A failed run's reason is stored, so a replay must give the same words.
        return f'{shapes}. Send the IF-022, or set missing_load_shape = "zero"'
    choices = '"zero"'
    if job.settings.settlement.missing_load_shape == "fail":
        choices = '"derive" (the mean of like meters) or "zero"'
    advice = f"Send the readings, or load shapes (IF-022, or Elexon's files), or set missing_load_shape = {choices}"
    own = [periods for (day, _), periods in totals.missing_shapes.items() if day == job.run.settlement_date]
    if not own:  # Only a Reference Day is short.
        return f"{shapes}. {advice}"
    readings = describe_shortfall(job, totals.shortfall, np.any(own, axis=0))
    return f"{readings}. They cannot be defaulted, as {shapes}. {advice}"


def _describe_missing_shapes(job: Job, totals: Totals) -> str:
    is_first = job.run.revision == Revision.FIRST
    most = _MOST_CATEGORIES_NAMED_AT_FIRST if is_first else _MOST_CATEGORIES_NAMED
    descriptions = []
    for day, category in sorted(totals.missing_shapes)[:most]:
        periods = np.flatnonzero(totals.missing_shapes[day, category]) + 1
        of_day = "" if day == job.run.settlement_date else f" of the Reference Day {day}"
        descriptions.append(f"{category}, in periods {describe_periods(periods.tolist())}{of_day}")
    others = len(totals.missing_shapes) - most
    if others > 0 and not is_first:
        descriptions.append(f"and {others:,} more, which `mds ready {job.run.settlement_date}` lists")
    return "; ".join(descriptions)
