"""The MPANs behind one published figure."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from flows.amounts import UNIT_FACTOR, divide, format_mwh, format_scaled
from flows.columns import Array, Codes, Columns
from flows.errors import shown
from flows.mpan import format_mpan
from flows.vocabulary import FLAGS
from processor.analysis.members import slots_in
from processor.buckets import mpans_of
from processor.errors import Failure
from processor.runs.history import plan_again
from processor.runs.plan import Job, keys_supplied, settle_share
from processor.settlement.totals.volumes import ClassVolume
from processor.site import Site
from processor.store import runs
from processor.store.runs import Run
from processor.workers import Workers


@dataclass
class _Parts(Columns):
    """What each MPAN put into the figure."""

    mpan: Array
    amount: Array
    """In thousandths of a watt-hour."""
    flag: Codes


@dataclass
class Figure:
    published_wh: int
    is_losses: bool
    parts: _Parts
    """The largest first."""

    def totals(self) -> dict[str, object]:
        total = sum(self.parts.amount.tolist())
        return {
            "published_mwh": format_mwh(self.published_wh),
            "mpan_count": len(self.parts),
            "total_kwh": self.kwh(total),
            "total_mwh": format_mwh(divide(total, UNIT_FACTOR)),
        }

    def mpans(self, wanted: slice = slice(None)) -> Iterator[dict[str, object]]:
        for mpan, amount, flag in zip(*(column.tolist() for column in self.parts.take(wanted).arrays()), strict=True):
            yield {"mpan": format_mpan(mpan), "kwh": self.kwh(amount), "flag": FLAGS.texts[flag]}

    def kwh(self, amount: int) -> str:
        """Losses are not rounded until they have been added up."""
        return format_scaled(amount, 6) if self.is_losses else format_scaled(amount // UNIT_FACTOR, 3)


def explain_figure(site: Site, run: Run, bm_unit: str, ccc: int, period: int, workers: Workers) -> Figure:
    volumes = _published(site, run, bm_unit, ccc, period)
    published_wh = sum(volume.wh[period - 1] for volume in volumes)
    plan = plan_again(site, run)
    parts_of_share = partial(_parts, plan.job, volumes, period - 1)
    parts = _Parts.join(list(workers.each(parts_of_share, plan.shares)))
    largest_first = np.lexsort((parts.mpan, -np.abs(parts.amount)))
    is_losses = plan.job.market.classes.by_id[ccc].component == "L"
    return Figure(published_wh, is_losses, parts.take(largest_first))


def _published(site: Site, run: Run, bm_unit: str, ccc: int, period: int) -> list[ClassVolume]:
    """Raises Failure if the run has no such figure."""
    with site.reading() as db:
        of_unit = [volume for volume in runs.results(db, run, "consumption", ClassVolume) if volume.bm_unit == bm_unit]
    if not of_unit:
        raise Failure(f"run {run.number} settled nothing in BM Unit {shown(bm_unit)}")
    of_class = [volume for volume in of_unit if volume.ccc == ccc]
    if not of_class:
        others = ", ".join(str(volume.ccc) for volume in of_unit)
        raise Failure(f"{bm_unit} has no class {ccc} in run {run.number}, but only {others}")
    periods = len(of_class[0].wh)
    if not 1 <= period <= periods:
        raise Failure(f"{run.settlement_date} has {periods} periods, so there is no period {period}")
    return of_class


def _parts(job: Job, volumes: list[ClassVolume], column: int, buckets: range) -> _Parts:
    """One share's MPANs in the figure. `column` is its period, counted from 0."""
    bm_unit, ccc = volumes[0].bm_unit, volumes[0].ccc
    keys = np.concatenate([keys_supplied(job, buckets, each.supplier, each.gsp_group) for each in volumes])
    settled = settle_share(job, buckets, keys).settled
    classes = job.market.classes
    is_wanted_unit = np.array([unit.bm_unit == bm_unit for unit in settled.units], bool)
    rows = np.flatnonzero(is_wanted_unit[settled.unit] & np.isin(settled.slot[:, column], slots_in(settled, ccc)))
    wh = settled.wh[rows]
    amounts = settled.losses_on(wh, rows) if classes.by_id[ccc].component == "L" else wh * UNIT_FACTOR
    return _Parts(mpans_of(settled.spells.key[rows]), amounts[:, column], settled.flag[rows, column])
