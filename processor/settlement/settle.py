"""Settling some MPANs for one day: each one's Settlement Period Consumption (SPC), class, BM Unit and losses.

Every total and report of a run is read from the result, so these rules are stated once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from flows.amounts import UNIT_FACTOR
from flows.columns import Codes, Mask, RowIndex, WattHours
from flows.messages.layouts.if022 import Category
from flows.mpan import format_mpan
from flows.periods import SettlementDay
from flows.vocabulary import CONNECTIONS, FLAGS, GSP_GROUPS, QUANTITIES, SEGMENTS
from processor.buckets import mpans_of
from processor.errors import RunFailed
from processor.settlement.arrays import (
    FactorGrid,
    FlagGrid,
    LossGrid,
    MaskGrid,
    MpanKeys,
    PeriodMask,
    SlotGrid,
    WattHourGrid,
)
from processor.settlement.bm_units import BmUnits, Unit
from processor.settlement.classes import UNSETTLED, Classes
from processor.settlement.defaults import DEFAULT_FLAGS, SHAPE_FLAG, SHAPE_WH, LoadShapes
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.flags import ALLOWED_DE_ENERGISED
from processor.settlement.grouping import distinct, run_starts, sum_rows
from processor.settlement.line_losses import LineLosses, Tariff
from processor.settlement.readings import Readings, select_readings
from processor.settlement.registration import ENERGISED, Spells, is_live, periods_covered


@dataclass(frozen=True)
class Market:
    """What is the same for every MPAN on one day."""

    day: SettlementDay
    texts: list[str]
    """The parties and tariffs that spells name by number."""
    classes: Classes
    shapes: LoadShapes
    bm_units: BmUnits
    losses: LineLosses


class Cells(NamedTuple):
    """Some cells of the grids: where each is, and what it holds."""

    row: RowIndex
    period: RowIndex
    wh: WattHours
    flag: Codes
    is_default: Mask


@dataclass
class Settled:
    """One row for each spell of the day in which an MPAN has a Supplier, so most MPANs have one row.

    Many rows share a category, a BM Unit or a tariff, so each is listed once: row 7 is in `units[unit[7]]`.
    """

    market: Market
    spells: Spells
    is_covered: MaskGrid
    """Whether the row is the one in force in the period."""
    is_energised: Mask
    wh: WattHourGrid
    """What is settled (SPC), or zero."""
    flag: FlagGrid
    """Its quality flag, or 0 where nothing is settled."""
    is_default: MaskGrid
    slot: SlotGrid
    categories: list[Category]
    category: RowIndex
    shape_flags: FlagGrid
    """Categories by periods: the flag of each default, or 0 where the load shape is missing."""
    default_slots: Codes
    """For each category, the slot of its default flag."""
    units: list[Unit]
    unit: RowIndex
    tariffs: list[Tariff]
    tariff: RowIndex
    factors: FactorGrid
    is_factor_missing: MaskGrid
    """Tariffs by periods: where the factor is 1 only for want of one."""
    exceptions: Exceptions

    @cached_property
    def is_settled(self) -> MaskGrid:
        return self.flag > 0

    @cached_property
    def settled_rows(self) -> RowIndex:
        return np.flatnonzero(self.is_settled.any(axis=1))

    @cached_property
    def unusual_cells(self) -> Cells:
        """The settled cells whose flag is not plain A. They are few."""
        cells = np.flatnonzero(self.flag > FLAGS.numbers["A"])
        rows = cells // self.market.day.periods
        periods = cells - rows * self.market.day.periods
        return Cells(rows, periods, self.wh.take(cells), self.flag.take(cells), self.is_default.take(cells))

    def losses_on(self, wh: WattHourGrid, rows: RowIndex | slice = slice(None)) -> LossGrid:
        """(LLF - 1) times the volumes of some rows (§11.2)."""
        losses: LossGrid = (self.factors - UNIT_FACTOR).take(self.tariff[rows], axis=0)
        losses *= wh
        return losses

    def missing_shapes(self, needed: MaskGrid) -> dict[Category, PeriodMask]:
        """For each category, the periods in which a needed default has no load shape to take."""
        missing = {}
        has_gaps = ~self.shape_flags.all(axis=1)
        for category in np.flatnonzero(has_gaps).tolist():
            is_needed = needed[self.category == category].any(axis=0)
            periods = is_needed & (self.shape_flags[category] == 0)
            if periods.any():
                missing[self.categories[category]] = periods
        return missing

    def missing_factors(self) -> dict[tuple[str, str, str], PeriodMask]:
        """For each distributor, GSP Group and LLF id, the periods settled with a factor of 1 for want of one."""
        tariffs_with_gaps = np.flatnonzero(self.is_factor_missing.any(axis=1))
        rows = np.flatnonzero(np.isin(self.tariff, tariffs_with_gaps))
        if not len(rows):
            return {}
        cases, case_of = distinct(self.tariff[rows], self.spells.gsp_group[rows])
        mpan_counts = sum_rows(case_of, [self.is_settled[rows]])[:, 0]
        missing: dict[tuple[str, str, str], PeriodMask] = {}
        for (number, gsp_group), counts in zip(cases, mpan_counts, strict=True):
            tariff = self.tariffs[number]
            periods = (counts > 0) & self.is_factor_missing[number]
            if tariff.distributor and periods.any():
                key = tariff.distributor, GSP_GROUPS.texts[gsp_group], tariff.llf_id
                missing[key] = periods | missing.get(key, False)
        return missing


def settle(market: Market, all_spells: Spells, readings: Mapping[int, Readings]) -> Settled:
    """Settle the MPANs of some spells, given their readings by UTC day."""
    exceptions = Exceptions()

    # §4: who is supplied in each period, and the latest reading for it.
    spells, is_covered = _supplied_spells(all_spells, market.day)
    wh, flag = _latest_readings(spells, readings, market.day, exceptions)

    # §9.3: which of those readings count.
    is_energised = spells.energisation == ENERGISED
    can_settle = is_covered & _is_live_and_complete(spells, exceptions)[:, None]
    _limit_de_energised(can_settle, is_energised, wh, flag)
    _blank_unsettled(can_settle, wh, flag)

    # §8, §9.1: a period that is to be settled and has no reading takes a default.
    categories, category = categories_of(spells)
    defaults = _defaults_of(categories, market)
    is_default = can_settle & (flag == 0)
    _fill_defaults(is_default, defaults, category, wh, flag)
    _note_derived(market.shapes, categories, category, is_default, spells.key, exceptions)

    # §3.1, §7.1, §11.1: the class, the BM Unit and the loss factors.
    slot, slots_by_flag = _classify(market.classes, spells, categories, category, flag, exceptions)
    is_ever_settled: Mask = np.any(can_settle, axis=1)
    units, unit = market.bm_units.allocate(spells, market.texts, is_ever_settled, exceptions)
    tariffs, tariff = market.losses.tariffs(spells, market.texts, is_ever_settled, exceptions)
    factors, is_factor_missing = market.losses.factors(tariffs)
    market.losses.note_missing(tariffs, tariff, is_factor_missing, spells.key, flag, exceptions)

    return Settled(
        market=market,
        spells=spells,
        is_covered=is_covered,
        is_energised=is_energised,
        wh=wh,
        flag=flag,
        is_default=is_default,
        slot=slot,
        categories=categories,
        category=category,
        shape_flags=defaults.shape_flags,
        default_slots=slots_by_flag[np.arange(len(categories)), defaults.quality_flag],
        units=units,
        unit=unit,
        tariffs=tariffs,
        tariff=tariff,
        factors=factors,
        is_factor_missing=is_factor_missing,
        exceptions=exceptions,
    )


def _supplied_spells(spells: Spells, day: SettlementDay) -> tuple[Spells, MaskGrid]:
    """The spells that have a Supplier in some of a day, and the periods that each covers."""
    first, stop = periods_covered(spells, day)
    is_supplied = (first < stop) & (spells.supplier > 0)
    # Narrow numbers are quicker to compare over a whole grid.
    periods = np.arange(day.periods, dtype=np.int16)
    first = first[is_supplied, None].astype(np.int16)
    stop = stop[is_supplied, None].astype(np.int16)
    return spells.take(is_supplied), (first <= periods) & (periods < stop)


def _latest_readings(
    spells: Spells, readings: Mapping[int, Readings], day: SettlementDay, exceptions: Exceptions
) -> tuple[WattHourGrid, FlagGrid]:
    """For each spell, its MPAN's readings for the whole day."""
    first_spells = run_starts(spells.key)
    keys = spells.key[first_spells]
    selected = select_readings(keys, spells.quantity[first_spells], readings, day)
    detail = "it has readings that are not of its own measurement quantity; they are not settled"
    exceptions.add(Kind.OTHER_QUANTITY, detail, keys[selected.has_other_quantity])
    if len(keys) == len(spells):
        return selected.wh, selected.flag
    spell_counts = np.diff(first_spells, append=len(spells))
    return np.repeat(selected.wh, spell_counts, axis=0), np.repeat(selected.flag, spell_counts, axis=0)


def _is_live_and_complete(spells: Spells, exceptions: Exceptions) -> Mask:
    """Whether each spell is live, and enough is known of it to settle it."""
    live = is_live(spells.supplier, spells.disconnected)
    needed = {
        "market segment": spells.segment,
        "connection type": spells.connection,
        "energisation": spells.energisation,
    }
    complete = live.copy()
    for name, values in needed.items():
        detail = f"its {name} is unknown for all or part of the day; those periods are not settled"
        exceptions.add(Kind.INCOMPLETE_REGISTRATION, detail, spells.key[live & (values == 0)])
        complete &= values > 0
    return complete


def _limit_de_energised(can_settle: MaskGrid, is_energised: Mask, wh: WattHourGrid, flag: FlagGrid) -> None:
    """Narrow `can_settle`: a de-energised MPAN is settled only for energy that its meter really saw."""
    rows = np.flatnonzero(~is_energised)
    can_settle[rows] &= (wh[rows] != 0) & ALLOWED_DE_ENERGISED[flag[rows]]


def _blank_unsettled(can_settle: MaskGrid, wh: WattHourGrid, flag: FlagGrid) -> None:
    """Clear `wh` and `flag` wherever nothing is settled. Few rows have such a cell, so only they are touched."""
    rows = np.flatnonzero(~can_settle.all(axis=1))
    wh[rows] *= can_settle[rows]
    flag[rows] *= can_settle[rows]


def categories_of(spells: Spells) -> tuple[list[Category], RowIndex]:
    """The Load Shape Categories in use, and which is each row's. An unknown domestic flag is false."""
    cases, case_of = distinct(spells.segment, spells.connection, spells.quantity, spells.gsp_group, spells.domestic)
    categories = [
        Category(
            SEGMENTS.texts[segment],
            CONNECTIONS.texts[connection],
            QUANTITIES.texts[quantity],
            GSP_GROUPS.texts[gsp_group],
            "T" if domestic else "F",
        )
        for segment, connection, quantity, gsp_group, domestic in cases
    ]
    return categories, case_of


class _Defaults(NamedTuple):
    """One row a Load Shape Category."""

    wh: WattHourGrid
    shape_flags: FlagGrid
    quality_flag: Codes


def _defaults_of(categories: list[Category], market: Market) -> _Defaults:
    shapes = np.array([market.shapes.default(category) for category in categories], np.int64)
    shapes = shapes.reshape(-1, 2, market.day.periods)
    flags = [FLAGS.numbers[DEFAULT_FLAGS.get((category.segment, category.quantity))] for category in categories]
    return _Defaults(shapes[:, SHAPE_WH], shapes[:, SHAPE_FLAG], np.array(flags, np.uint8))


def _fill_defaults(
    is_default: MaskGrid, defaults: _Defaults, category: RowIndex, wh: WattHourGrid, flag: FlagGrid
) -> None:
    """Write the defaults into `wh` and `flag`. Those cells hold zero, so adding sets them."""
    rows = np.flatnonzero(is_default.any(axis=1))
    wh[rows] += is_default[rows] * defaults.wh[category[rows]]
    flag[rows] += is_default[rows] * defaults.quality_flag[category[rows], None]


def _note_derived(
    shapes: LoadShapes,
    categories: list[Category],
    category: RowIndex,
    is_default: MaskGrid,
    keys: MpanKeys,
    exceptions: Exceptions,
) -> None:
    for number, own in enumerate(categories):
        periods = shapes.is_derived(own)
        if periods.any():
            rows = np.flatnonzero(category == number)
            detail = f"no load shape was sent for {own}, so its defaults take one derived from actual readings"
            exceptions.add(Kind.DERIVED_LOAD_SHAPE, detail, keys[rows[(is_default[rows] & periods).any(axis=1)]])


def _classify(
    classes: Classes,
    spells: Spells,
    categories: list[Category],
    category: RowIndex,
    flag: FlagGrid,
    exceptions: Exceptions,
) -> tuple[SlotGrid, Codes]:
    """Each cell's class, and the table of slots by [category, flag] that it was looked up in.

    A flag with no class of its own borrows that of the default flag, so that energy never vanishes.
    """
    slots = np.zeros((len(categories), len(FLAGS.texts)), np.int16)
    is_borrowed = np.zeros(slots.shape, bool)
    slots_of = cache(classes.slots)  # Every GSP Group has the same classes.
    for number, own in enumerate(categories):
        if own.segment and own.connection:
            slots[number], is_borrowed[number] = slots_of(own.segment, own.quantity, own.connection)

    # Nearly every cell is a plain A in a class of its own, so rows are filled with that and the others looked up.
    actual = FLAGS.numbers["A"]
    periods = flag.shape[1]
    slot = slots[category, actual].repeat(periods)
    cells = np.flatnonzero((flag != actual) | is_borrowed[category, actual][:, None])
    rows = cells // periods
    flags = flag.take(cells)
    place_in_table = category[rows] * len(FLAGS.texts) + flags
    slot[cells] = slots.take(place_in_table)

    borrows = is_borrowed.take(place_in_table)
    if borrows.any():
        rows = rows[borrows]
        cases, case_of = distinct(category[rows], flags[borrows])
        for case, (number, own_flag) in enumerate(cases):
            keys = np.unique(spells.key[rows[case_of == case]])
            ccc = classes.ids[slots[number, own_flag]]
            _note_borrowed_class(categories[number], FLAGS.texts[own_flag], ccc, keys, exceptions)
    return slot.reshape(flag.shape), slots


def _note_borrowed_class(category: Category, flag: str, ccc: int, keys: MpanKeys, exceptions: Exceptions) -> None:
    """Note the exception, or fail the run if there was no class to borrow."""
    problem = f"flag {flag} has no class for segment {category.segment}, {category.quantity}"
    if ccc == UNSETTLED:
        mpan = format_mpan(int(mpans_of(keys)[0]))
        raise RunFailed(f"{problem}, nor has its default flag (MPAN {mpan})")
    exceptions.add(Kind.FLAG_WITHOUT_CLASS, f"{problem}; it is in class {ccc}", keys)
