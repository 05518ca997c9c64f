"""What impacted MPANs would have used, but for a disconnection (DDE §3.12 to §3.15)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from flows.columns import Array
from flows.messages.layouts.if022 import Category
from flows.periods import SettlementDay
from flows.vocabulary import SEGMENTS
from processor.buckets import buckets_of
from processor.settlement.classes import UNSETTLED
from processor.settlement.events import Event, Outages
from processor.settlement.exceptions import Kind
from processor.settlement.grouping import find, run_starts
from processor.settlement.settle import Settled


@dataclass
class Disconnected:
    """One event's volumes, as grids of some of the settled rows. A cell that it does not take is in slot 0."""

    event: Event
    rows: Array
    wh: Array
    slot: Array
    reference: Array
    stor: Array
    missing_shapes: dict[Category, Array]
    """The load shapes that it lacked, by period of the Reference Day."""


def disconnect(
    settled: Settled, events: Iterable[Event], settle_reference: Callable[[date, Array], Settled]
) -> Iterator[Disconnected]:
    """Volume (ADDV, BMDDV) = max(0, reference - settled - Non-BM STOR). The first event to cover a period takes it."""
    spells, is_free = settled.spells, None
    for event in events:
        outages = event.outages.take(np.isin(event.outages.key, spells.key))
        if not len(outages):
            continue
        is_free = settled.is_settled.copy() if is_free is None else is_free
        keys, is_off = impacted_periods(outages, settled.market.day)
        meter, is_listed = find(keys, spells.key)
        rows = np.flatnonzero(is_listed)
        meter = meter[rows]
        is_taken = is_off[meter] & is_free[rows]
        is_free[rows] &= ~is_taken

        is_needed = np.logical_or.reduceat(is_taken, run_starts(meter))
        reference = settle_reference(event.reference_day, keys)
        usual, missing_shapes = reference_volumes(reference, keys, is_needed, settled.market.day)
        stor = _stor(event, keys, usual.shape)[meter] * (spells.segment[rows, None] == SEGMENTS.numbers["A"])
        wh = np.maximum(usual[meter] - settled.wh[rows] - stor, 0) * is_taken
        yield Disconnected(
            event, rows, wh, np.where(is_taken, settled.slot[rows], UNSETTLED), usual[meter], stor, missing_shapes
        )


def impacted_periods(outages: Outages, day: SettlementDay) -> tuple[Array, Array]:
    """The MPANs' keys, and a grid of the periods that overlap each one's own outages."""
    ends, starts = np.array(day.ends), run_starts(outages.key)
    overlaps = (outages.start[:, None] < ends) & (outages.end[:, None] > ends - day.seconds)
    return outages.key[starts], np.logical_or.reduceat(overlaps, starts)


def reference_volumes(
    reference: Settled, keys: Array, is_needed: Array, day: SettlementDay
) -> tuple[Array, dict[Category, Array]]:
    """What was settled at the same clock time on the Reference Day: its first pass if it came twice, zero if never."""
    theirs = reference.market.day.clock_times
    matched = np.array([theirs.index(clock) if clock in theirs else len(theirs) for clock in day.clock_times])
    meter = keys.searchsorted(reference.spells.key)
    wh, is_used = np.zeros((len(keys), len(theirs) + 1), np.int64), np.zeros((len(keys), len(theirs) + 1), bool)
    np.add.at(wh[:, :-1], meter, reference.wh)
    np.logical_or.at(is_used.T, matched, is_needed.T)
    return wh[:, matched], reference.missing_shapes(reference.is_default & is_used[meter, :-1])


def _stor(event: Event, keys: Array, shape: tuple[int, ...]) -> Array:
    grid = np.zeros(shape, np.int64)
    meter, is_listed = find(keys, event.stor.key)
    is_listed &= event.stor.period <= shape[1]
    np.add.at(grid, (meter[is_listed], event.stor.period[is_listed] - 1), event.stor.wh[is_listed])
    return grid


def check_impacted(settled: Settled, event: Event, registered: Array, buckets: range) -> None:
    """Note where a distributor's list disagrees with registration, which wins."""
    outages = event.outages.take(slice(*buckets_of(event.outages.key).searchsorted([buckets.start, buckets.stop])))
    is_known = np.isin(outages.key, registered)
    detail = f"event {event.name} lists it, but it is not registered"
    settled.exceptions.add(Kind.UNKNOWN_MPAN, detail, outages.key[~is_known])
    row, is_supplied = find(settled.spells.key, outages.key)
    suppliers = np.array([unit.supplier for unit in settled.units], "S4")
    agrees = is_supplied.copy()
    agrees[is_supplied] = suppliers[settled.unit[row[is_supplied]]] == outages.supplier[is_supplied]
    for supplier in np.unique(outages.supplier[is_known & ~agrees]).tolist():
        detail = f"event {event.name} gives its Supplier as {supplier.decode()}, and registration does not"
        keys = outages.key[is_known & ~agrees & (outages.supplier == supplier)]
        settled.exceptions.add(Kind.SUPPLIER_CONTRADICTED, detail, keys)
