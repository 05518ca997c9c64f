"""The MPANs behind one published figure."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from flows.amounts import UNIT_FACTOR, divide, format_mwh, format_scaled
from flows.columns import Array, Columns
from flows.errors import shown
from flows.mpan import format_mpan
from flows.vocabulary import FLAGS
from processor.buckets import mpans_of
from processor.errors import Failure
from processor.runs.history import plan_again
from processor.runs.plan import Job, settle_share
from processor.settlement.volumes import ClassVolume
from processor.site import Site
from processor.store import runs
from processor.store.runs import Run
from processor.workers import Workers


@dataclass
class _Parts(Columns):
    mpan: Array
    amount: Array
    """In thousandths of a watt-hour."""
    flag: Array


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
            "total_kwh": self._kwh(total),
            "total_mwh": format_mwh(divide(total, UNIT_FACTOR)),
        }

    def mpans(self, wanted: slice = slice(None)) -> Iterator[dict[str, object]]:
        for mpan, amount, flag in zip(*(column.tolist() for column in self.parts.take(wanted).arrays()), strict=True):
            yield {"mpan": format_mpan(mpan), "kwh": self._kwh(amount), "flag": FLAGS.texts[flag]}

    def _kwh(self, amount: int) -> str:
        """Losses are not rounded until they have been added up."""
        return format_scaled(amount, 6) if self.is_losses else format_scaled(amount // UNIT_FACTOR, 3)


def explain_figure(site: Site, run: Run, bm_unit: str, ccc: int, period: int, workers: Workers) -> Figure:
    with site.reading() as db:
        volumes = [volume for volume in runs.results(db, run, "consumption", ClassVolume) if volume.bm_unit == bm_unit]
    own = [volume for volume in volumes if volume.ccc == ccc]
    if not volumes:
        raise Failure(f"run {run.number} settled nothing in BM Unit {shown(bm_unit)}")
    if not own:
        raise Failure(
            f"{bm_unit} has no class {ccc} in run {run.number}, but only {', '.join(str(v.ccc) for v in volumes)}"
        )
    if not 1 <= period <= len(own[0].wh):
        raise Failure(f"{run.settlement_date} has {len(own[0].wh)} periods, so there is no period {period}")
    plan = plan_again(site, run)
    parts = _Parts.join(list(workers.each(partial(_parts, plan.job, bm_unit, ccc, period - 1), plan.shares)))
    parts = parts.take(np.lexsort((parts.mpan, -np.abs(parts.amount))))
    return Figure(sum(v.wh[period - 1] for v in own), plan.job.market.classes.by_id[ccc].component == "L", parts)


def _parts(job: Job, bm_unit: str, ccc: int, period: int, buckets: range) -> _Parts:
    settled, classes = settle_share(job, buckets).settled, job.market.classes
    slots = [
        s
        for s in np.unique(settled.slot[:, period]).tolist()
        if s and ccc in (classes.ids[s], classes.twin(classes.ids[s]))
    ]
    is_in_unit = np.array([unit.bm_unit == bm_unit for unit in settled.units], bool)[settled.unit]
    rows = np.flatnonzero(is_in_unit & np.isin(settled.slot[:, period], slots))
    wh = settled.wh[rows]
    amounts = settled.losses_on(wh, rows) if classes.by_id[ccc].component == "L" else wh * UNIT_FACTOR
    return _Parts(mpans_of(settled.spells.key[rows]), amounts[:, period], settled.flag[rows, period])
