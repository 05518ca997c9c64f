"""Volumes, losses and MPAN counts by BM Unit and class (§10, §11.2), and their reconciliation (§13)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flows.amounts import UNIT_FACTOR, divide
from flows.columns import Array
from flows.periods import describe_periods
from processor.errors import RunFailed
from processor.settlement.classes import UNSETTLED
from processor.settlement.grouping import Tally, sum_cells
from processor.settlement.settle import Settled

WH, LOSSES, COUNT = range(3)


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


def sum_by_class(settled: Settled, rows: Array | slice, wh: Array, slot: Array) -> Tally[ClassKey]:
    """Some rows' volumes (BMPC), their losses (BMPCL) and their count. A cell in slot 0 is left out."""
    classes = settled.market.classes
    width = len(classes.ids)
    groups = settled.unit[rows, None] * width + slot
    sums = sum_cells(groups, len(settled.units) * width, [wh, settled.losses_on(wh, rows)])
    used = [group for group in np.flatnonzero(sums[:, COUNT].any(axis=1)).tolist() if group % width != UNSETTLED]
    ids = [classes.ids[group % width] for group in used]
    keys = [ClassKey(*settled.units[g // width], ccc, classes.twin(ccc)) for g, ccc in zip(used, ids, strict=True)]
    return Tally(keys, sums[used])


def bm_unit_volumes(settled: Settled) -> Tally[ClassKey]:
    return sum_by_class(settled, slice(None), settled.wh, settled.slot)


def went_in(wh: Array, is_counted: Array) -> Array:
    """Each period's energy and count, before anything is classified."""
    return np.array([wh.sum(axis=0), is_counted.sum(axis=0)], np.int64)


def headroom_used(settled: Settled, wh: Array) -> float:
    """An upper bound on any sum of losses or of a day, as a share of what 64 bits hold. It enters no sum."""
    steepest = int(np.abs(settled.factors - UNIT_FACTOR).max(initial=wh.shape[1]))
    if max(int(wh.max(initial=0)), -int(wh.min(initial=0))) * steepest * len(wh) < 2**50:
        return 2**50 / 2**63
    return float(np.abs(wh).sum(axis=0, dtype=np.float64).max()) * steepest / 2**63


def reconcile(what: str, expected: Array, volumes: Array) -> None:
    """Fail unless the energy and counts in the classes are, period by period, those that went in (§13.2)."""
    found = volumes[:, [WH, COUNT]].sum(axis=0) if len(volumes) else np.zeros_like(expected)
    if periods := (np.flatnonzero((found != expected).any(axis=0)) + 1).tolist():
        (wh_in, count_in), (wh_out, count_out) = expected[:, periods[0] - 1], found[:, periods[0] - 1]
        raise RunFailed(
            f"{what} does not reconcile in periods {describe_periods(periods)}: in the first, {wh_in} Wh of "
            f"{count_in} MPANs went in, and {wh_out} Wh of {count_out} came out"
        )


def class_volumes(volumes: Tally[ClassKey]) -> list[ClassVolume]:
    """Each consumption class and its losses twin, in order, rounded once to whole watt-hours (§13.1)."""
    # Two consumption classes can share a twin, so losses are added up before they are rounded.
    exact: dict[tuple[str, str, int, str], Array] = {}
    for key, sums in volumes.items():
        for ccc, measure in ((key.ccc, WH), (key.losses_ccc, LOSSES)):
            place = key.gsp_group, key.bm_unit, ccc, key.supplier
            exact[place] = exact.get(place, 0) + sums[[measure, COUNT]]
    losses = {key.losses_ccc for key in volumes.keys}
    return list(_rounded(exact, losses))


def _rounded(exact: dict[tuple[str, str, int, str], Array], losses: set[int]) -> Iterator[ClassVolume]:
    for place in sorted(exact):
        amounts, counts = exact[place].tolist()
        total = sum(amounts)
        if place[2] in losses:
            amounts, total = [divide(amount, UNIT_FACTOR) for amount in amounts], divide(total, UNIT_FACTOR)
        yield ClassVolume(*place, amounts, counts, total)
