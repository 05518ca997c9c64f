"""The MPANs behind a day's total."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from flows.columns import Array, Codes, Columns, Counts, Texts, WattHours
from flows.vocabulary import QUANTITIES
from processor.buckets import mpans_of
from processor.runs.history import plan_again
from processor.runs.plan import Job, keys_supplied, settle_share
from processor.settlement.grouping import run_starts
from processor.settlement.settle import Settled
from processor.site import Site
from processor.store.runs import Run
from processor.workers import Workers


class Selection(NamedTuple):
    """None stands for any."""

    supplier: str | None = None
    gsp_group: str | None = None
    bm_unit: str | None = None
    quantity: str | None = None
    ccc: int | None = None
    distributor: str | None = None
    tariff: str | None = None
    domestic: bool | None = None


@dataclass
class Members(Columns):
    """One row for each MPAN in each BM Unit, over those of its periods that were selected."""

    mpan: Array
    bm_unit: Texts
    quantity: Codes
    wh: WattHours
    losses: Array
    """In thousandths of a watt-hour."""
    periods: Counts
    defaulted: Counts


def members(site: Site, run: Run, selection: Selection, workers: Workers) -> Members:
    """The largest first."""
    plan = plan_again(site, run)
    found = Members.join(list(workers.each(partial(_of_share, plan.job, selection), plan.shares)))
    return found.take(np.lexsort((found.mpan, -found.wh)))


def _of_share(job: Job, selection: Selection, buckets: range) -> Members:
    owner = selection.supplier, selection.gsp_group
    settled = settle_share(job, buckets, keys_supplied(job, buckets, *owner) if any(owner) else None).settled
    is_selected = _cells(settled, selection)
    rows = np.flatnonzero(is_selected.any(axis=1))
    is_selected = is_selected[rows]
    keys = settled.spells.key[rows]
    units = settled.unit[rows]
    starts = np.union1d(run_starts(keys), run_starts(units))
    wh = settled.wh[rows] * is_selected
    grids = (wh, settled.losses_on(wh, rows), is_selected, is_selected & settled.is_default[rows])
    return Members(
        mpans_of(keys[starts]),
        np.array([unit.bm_unit for unit in settled.units], object)[units[starts]],
        settled.spells.quantity[rows[starts]],
        *(np.add.reduceat(grid.sum(axis=1, dtype=np.int64), starts) for grid in grids),
    )


def _cells(settled: Settled, selection: Selection) -> Array:
    def fits(record: object, *fields: str) -> bool:
        return all(getattr(selection, name) in (None, getattr(record, name)) for name in fields)

    fits_unit = np.array([fits(unit, "supplier", "gsp_group", "bm_unit") for unit in settled.units], bool)
    fits_tariff = np.array([fits(tariff, "distributor", "tariff") for tariff in settled.tariffs], bool)
    is_wanted = fits_unit[settled.unit] & fits_tariff[settled.tariff]
    if selection.quantity:
        is_wanted &= settled.spells.quantity == QUANTITIES.numbers[selection.quantity]
    if selection.domestic is not None:
        is_wanted &= (settled.spells.domestic > 0) == selection.domestic
    cells: Array = settled.is_settled & is_wanted[:, None]
    if selection.ccc is not None:
        cells &= np.isin(settled.slot, slots_in(settled, selection.ccc))
    return cells


def slots_in(settled: Settled, ccc: int) -> list[int]:
    """A cell is in its class of consumption, and also in that class's twin for losses. Slot 0 is not settled."""
    classes = settled.market.classes
    used = np.flatnonzero(np.bincount(settled.slot.ravel())).tolist()
    return [slot for slot in used if slot and ccc in (classes.ids[slot], classes.twin(classes.ids[slot]))]
