"""What impacted MPANs would have used, but for a disconnection (DDE §3.12 to §3.15)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from flows.columns import RowIndex
from flows.messages.layouts.if022 import Category
from flows.periods import SettlementDay
from flows.vocabulary import SEGMENTS
from processor.buckets import buckets_of
from processor.settlement.arrays import MaskGrid, MpanKeys, PeriodMask, SlotGrid, WattHourGrid
from processor.settlement.classes import UNSETTLED
from processor.settlement.demand_disconnection.events import Event, Outages
from processor.settlement.demand_disconnection.reference import Pairing, Reference, newcomer_volumes, reference_volumes
from processor.settlement.exceptions import Kind
from processor.settlement.grouping import find, run_starts
from processor.settlement.settle import Settled


@dataclass
class Disconnected:
    """One event's volumes, as grids of some of the settled rows. A cell that it does not take is in slot 0."""

    event: Event
    rows: RowIndex
    wh: WattHourGrid
    slot: SlotGrid
    reference: WattHourGrid
    stor: WattHourGrid
    missing_shapes: dict[Category, PeriodMask]
    """The load shapes that it lacked, by period of the Reference Day."""


def disconnect(
    settled: Settled, events: Iterable[Event], reference_of: Callable[[date, MpanKeys], Reference]
) -> Iterator[Disconnected]:
    """Volume (ADDV, BMDDV) = max(0, reference - settled - Non-BM STOR). The first event to cover a period takes it."""
    spells = settled.spells
    day = settled.market.day
    is_free: MaskGrid | None = None
    for event in events:
        outages = event.outages.take(np.isin(event.outages.key, spells.key))
        if not len(outages):
            continue
        if is_free is None:  # Most days have no event, and need no copy.
            is_free = settled.is_settled.copy()

        # Outages, references and STOR have a row for each MPAN, and `settled` one for each spell.
        keys, is_off = impacted_periods(outages, day)
        mpan_row, is_listed = find(keys, spells.key)
        rows = np.flatnonzero(is_listed)
        mpan_row = mpan_row[rows]
        is_taken = is_off[mpan_row] & is_free[rows]
        is_free[rows] &= ~is_taken

        is_needed = np.logical_or.reduceat(is_taken, run_starts(mpan_row))
        reference_day = reference_of(event.reference_day, keys)
        pairing = Pairing(day, reference_day.settled.market.day)
        reference_by_mpan, missing_shapes = reference_volumes(reference_day.settled, keys, is_needed, pairing)
        reference = reference_by_mpan[mpan_row] + newcomer_volumes(settled, rows, is_taken, reference_day, pairing)

        is_advanced = spells.segment[rows, None] == SEGMENTS.numbers["A"]
        stor = _stor_volumes(event, keys, day)[mpan_row] * is_advanced

        wh = np.maximum(reference - settled.wh[rows] - stor, 0) * is_taken
        slot = np.where(is_taken, settled.slot[rows], UNSETTLED)
        yield Disconnected(event, rows, wh, slot, reference, stor, missing_shapes)


def impacted_periods(outages: Outages, day: SettlementDay) -> tuple[MpanKeys, MaskGrid]:
    """The MPANs' keys, and the periods that overlap each one's own outages."""
    period_ends = np.array(day.ends)
    period_starts = period_ends - day.seconds
    overlaps = (outages.start[:, None] < period_ends) & (outages.end[:, None] > period_starts)
    first_outages = run_starts(outages.key)
    return outages.key[first_outages], np.logical_or.reduceat(overlaps, first_outages)


def _stor_volumes(event: Event, keys: MpanKeys, day: SettlementDay) -> WattHourGrid:
    """The Non-BM STOR that each MPAN delivered."""
    stor = event.stor
    mpan_row, is_listed = find(keys, stor.key)
    is_wanted = is_listed & (stor.period <= day.periods)
    grid = np.zeros((len(keys), day.periods), np.int64)
    np.add.at(grid, (mpan_row[is_wanted], stor.period[is_wanted] - 1), stor.wh[is_wanted])
    return grid


def check_impacted(settled: Settled, event: Event, registered: MpanKeys, buckets: range) -> None:
    """Note where a distributor's list disagrees with registration, which wins."""
    first, stop = buckets_of(event.outages.key).searchsorted([buckets.start, buckets.stop])
    outages = event.outages.take(slice(first, stop))
    is_known = np.isin(outages.key, registered)
    detail = f"event {event.name} lists it, but it is not registered"
    settled.exceptions.add(Kind.UNKNOWN_MPAN, detail, outages.key[~is_known])

    row, is_supplied = find(settled.spells.key, outages.key)
    supplier_of_unit = np.array([unit.supplier for unit in settled.units], "S4")
    agrees = is_supplied.copy()
    agrees[is_supplied] = supplier_of_unit[settled.unit[row[is_supplied]]] == outages.supplier[is_supplied]
    contradicted = outages.take(is_known & ~agrees)
    for supplier in np.unique(contradicted.supplier).tolist():
        detail = f"event {event.name} gives its Supplier as {supplier.decode()}, and registration does not"
        settled.exceptions.add(Kind.SUPPLIER_CONTRADICTED, detail, contradicted.key[contradicted.supplier == supplier])


def check_stor(settled: Settled, event: Event, registered: MpanKeys, buckets: range) -> None:
    """Note the Non-BM STOR of MPANs that are not registered."""
    keys = event.stor.key
    bucket = buckets_of(keys)
    is_unknown = (buckets.start <= bucket) & (bucket < buckets.stop) & ~np.isin(keys, registered)
    detail = f"event {event.name} gives Non-BM STOR for it, but it is not registered"
    settled.exceptions.add(Kind.UNKNOWN_MPAN, detail, keys[is_unknown])
