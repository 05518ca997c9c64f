"""Volumes, losses and MPAN counts by BM Unit and class (§10, §11.2), and their reconciliation (§13)."""

from typing import NamedTuple

import numpy as np

from flows.amounts import UNIT_FACTOR, divide
from flows.columns import Array, RowIndex
from flows.periods import describe_periods
from processor.errors import RunFailed
from processor.settlement.arrays import MaskGrid, SlotGrid, Sums, WattHourGrid
from processor.settlement.classes import UNSETTLED
from processor.settlement.grouping import Tally, sum_cells
from processor.settlement.settle import Settled

WH, LOSSES, COUNT = range(3)
"""The measures of a class: watt-hours, losses in thousandths of one, and the MPAN count."""


class ClassKey(NamedTuple):
    gsp_group: str
    supplier: str
    bm_unit: str
    ccc: int
    losses_ccc: int


class ClassVolume(NamedTuple):
    """One class of one BM Unit, consumption or losses. Its lists are by period, and its volumes are rounded."""

    gsp_group: str
    bm_unit: str
    ccc: int
    supplier: str
    wh: list[int]
    counts: list[int]
    daily_wh: int


class _Place(NamedTuple):
    """The leading fields of a ClassVolume, by which they are sorted."""

    gsp_group: str
    bm_unit: str
    ccc: int
    supplier: str


def bm_unit_volumes(settled: Settled) -> Tally[ClassKey]:
    """All that was settled, by BM Unit and class (§10.1)."""
    return sum_by_class(settled, slice(None), settled.wh, settled.slot)


def sum_by_class(settled: Settled, rows: RowIndex | slice, wh: WattHourGrid, slot: SlotGrid) -> Tally[ClassKey]:
    """Some rows' volumes (BMPC), their losses (BMPCL) and their count. A cell in slot 0 is left out."""
    classes = settled.market.classes
    slot_count = len(classes.ids)
    # One group for each pairing of a BM Unit and a class.
    groups = (settled.unit[rows, None] * slot_count).astype(np.int32) + slot
    occupied, sums = sum_cells(groups, len(settled.units) * slot_count, [wh, settled.losses_on(wh, rows)])
    is_used = occupied % slot_count != UNSETTLED
    keys = []
    for group in occupied[is_used].tolist():
        unit = settled.units[group // slot_count]
        ccc = classes.ids[group % slot_count]
        keys.append(ClassKey(unit.gsp_group, unit.supplier, unit.bm_unit, ccc, classes.twin(ccc)))
    return Tally(keys, sums[is_used])


def class_volumes(volumes: Tally[ClassKey]) -> list[ClassVolume]:
    """Each consumption class and its losses twin, in order, rounded once to whole watt-hours (§13.1)."""
    # Two consumption classes can share a twin, so losses are added up before they are rounded.
    exact: dict[_Place, Array] = {}
    for key, sums in volumes.items():
        for ccc, measure in ((key.ccc, WH), (key.losses_ccc, LOSSES)):
            place = _Place(key.gsp_group, key.bm_unit, ccc, key.supplier)
            exact[place] = exact.get(place, 0) + sums[[measure, COUNT]]

    losses_classes = {key.losses_ccc for key in volumes.keys}
    rounded = []
    for place in sorted(exact):
        amounts, counts = exact[place].tolist()
        daily = sum(amounts)
        if place.ccc in losses_classes:
            amounts = [divide(amount, UNIT_FACTOR) for amount in amounts]
            daily = divide(daily, UNIT_FACTOR)
        rounded.append(ClassVolume(*place, amounts, counts, daily))
    return rounded


def went_in(wh: WattHourGrid, is_counted: MaskGrid) -> Array:
    """Each period's energy and count, before anything is classified.

    >>> wh = np.array([[5, 7], [1, 0], [0, 0]])
    >>> went_in(wh, np.array([[True, True], [True, True], [True, False]])).tolist()
    [[6, 7], [3, 2]]
    """
    return np.array([wh.sum(axis=0), is_counted.sum(axis=0, dtype=np.int32)], np.int64)


def reconcile(what: str, expected: Array, volumes: Sums) -> None:
    """Fail unless the energy and counts in the classes are, period by period, those that `went_in` (§13.2)."""
    found = volumes[:, [WH, COUNT]].sum(axis=0) if len(volumes) else np.zeros_like(expected)
    wrong = np.flatnonzero((found != expected).any(axis=0))
    if not len(wrong):
        return
    periods = describe_periods((wrong + 1).tolist())
    wh_in, count_in = expected[:, wrong[0]]
    wh_out, count_out = found[:, wrong[0]]
    raise RunFailed(
        f"{what} does not reconcile in periods {periods}: in the first, {wh_in} Wh of "
        f"{count_in} MPANs went in, and {wh_out} Wh of {count_out} came out"
    )


def headroom_used(settled: Settled, wh: WattHourGrid) -> float:
    """An upper bound on any sum of losses or of a day, as a share of what 64 bits hold. It enters no sum."""
    # A period's total is multiplied by a loss rate or, for the day's total, in effect by the number of periods.
    multiplier = int(np.abs(settled.factors - UNIT_FACTOR).max(initial=wh.shape[1]))
    largest = max(int(wh.max(initial=0)), -int(wh.min(initial=0)))
    if largest * multiplier * len(wh) < 2**50:  # Far from the limit, so a closer bound is not worth adding up.
        return 2**50 / 2**63
    largest_total = float(np.abs(wh).sum(axis=0, dtype=np.float64).max())
    return largest_total * multiplier / 2**63
