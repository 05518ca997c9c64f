"""One MPAN's settled day, period by period, whatever its spells."""

from dataclasses import dataclass

import numpy as np

from flows.columns import Array
from processor.buckets import mpans_of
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


def rows_in_force(settled: Settled, rows: Array) -> tuple[Array, Array]:
    """Given all the rows of some MPANs: each one's key, and a grid of the row in force in each period."""
    starts = run_starts(settled.spells.key[rows])
    if not len(rows):
        return rows, np.zeros((0, settled.market.day.periods), np.int64)
    return settled.spells.key[rows[starts]], np.maximum.reduceat(settled.is_covered[rows] * rows[:, None], starts)


def mpan_days(settled: Settled, keys: Array) -> dict[int, MpanDay]:
    """The days of those of some MPANs that have a Supplier."""
    classes, periods = settled.market.classes, np.arange(settled.market.day.periods)
    found, grid = rows_in_force(settled, np.flatnonzero(np.isin(settled.spells.key, keys)))
    days = {}
    for mpan, rows in zip(mpans_of(found).tolist(), grid, strict=True):
        slots = settled.slot[rows, periods]
        slots = np.where(slots > 0, slots, settled.default_slots[settled.category[rows]])
        ids = [classes.ids[slot] for slot in slots.tolist()]
        days[mpan] = MpanDay(
            settled.units[settled.unit[rows[0]]],
            settled.tariffs[settled.tariff[rows[0]]].distributor,
            settled.market.texts[settled.spells.tariff[rows[0]]],
            settled.wh[rows, periods].tolist(),
            [(ccc, classes.twin(ccc)) if ccc else None for ccc in ids],
            settled.factors[settled.tariff[rows], periods].tolist(),
        )
    return days
