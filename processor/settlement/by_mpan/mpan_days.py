"""One MPAN's settled day, period by period, whatever its spells."""

from dataclasses import dataclass

import numpy as np

from flows.columns import RowIndex
from processor.buckets import mpans_of
from processor.settlement.arrays import MpanKeys, RowGrid
from processor.settlement.bm_units import Unit
from processor.settlement.grouping import run_starts
from processor.settlement.settle import Settled


@dataclass
class MpanDay:
    """Its unit, distributor and tariff are those of period 1."""

    unit: Unit
    distributor: str
    tariff: str
    wh: list[int]
    classes: list[tuple[int, int] | None]
    """The consumption and losses classes. Where nothing is settled, those of its default flag, if it has one."""
    factors: list[int]


def rows_in_force(settled: Settled, rows: RowIndex) -> tuple[MpanKeys, RowGrid]:
    """Given all the rows of some MPANs: each one's key, and the row in force in each period.

    A Supplier holds an MPAN for whole days (§4.4), so every period has such a row.
    """
    if not len(rows):
        return rows, np.zeros((0, settled.market.day.periods), np.int64)
    starts = run_starts(settled.spells.key[rows])
    # At most one of an MPAN's rows covers a period, so the greatest is that one.
    row_if_covered = settled.is_covered[rows] * rows[:, None]
    return settled.spells.key[rows[starts]], np.maximum.reduceat(row_if_covered, starts)


def mpan_days(settled: Settled, keys: MpanKeys) -> dict[int, MpanDay]:
    """The days of those of some MPANs that have a Supplier."""
    found, grid = rows_in_force(settled, np.flatnonzero(np.isin(settled.spells.key, keys)))
    return {mpan: _mpan_day(settled, rows) for mpan, rows in zip(mpans_of(found).tolist(), grid, strict=True)}


def _mpan_day(settled: Settled, rows: RowIndex) -> MpanDay:
    """From the row in force in each period."""
    classes = settled.market.classes
    periods = np.arange(len(rows))
    slots = settled.slot[rows, periods]
    slots = np.where(slots > 0, slots, settled.default_slots[settled.category[rows]])
    class_ids = [classes.ids[slot] for slot in slots.tolist()]
    with_twin = {ccc: (ccc, classes.twin(ccc)) for ccc in dict.fromkeys(class_ids) if ccc}
    first = rows[0]
    return MpanDay(
        unit=settled.units[settled.unit[first]],
        distributor=settled.tariffs[settled.tariff[first]].distributor,
        tariff=settled.market.texts[settled.spells.tariff[first]],
        wh=settled.wh[rows, periods].tolist(),
        classes=[with_twin.get(ccc) for ccc in class_ids],
        factors=settled.factors[settled.tariff[rows], periods].tolist(),
    )
