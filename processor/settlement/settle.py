"""Settling some MPANs for one day: each one's Settlement Period Consumption (SPC), class, BM Unit and losses.

Every total and report of a run is read from the result, so these rules are stated once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flows.amounts import UNIT_FACTOR
from flows.columns import Array
from flows.messages.layouts.if022 import Category
from flows.mpan import format_mpan
from flows.periods import SettlementDay
from flows.vocabulary import CONNECTIONS, FLAGS, GSP_GROUPS, QUANTITIES, SEGMENTS
from processor.buckets import mpans_of
from processor.errors import RunFailed
from processor.settlement.bm_units import BmUnits, Unit
from processor.settlement.classes import UNSETTLED, Classes
from processor.settlement.defaults import DEFAULT_FLAGS, LoadShapes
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
    classes: Classes
    shapes: LoadShapes
    bm_units: BmUnits
    losses: LineLosses


@dataclass
class Settled:
    """One row for each spell of the day in which an MPAN has a Supplier, so most MPANs have one row.

    A grid is rows by periods. A list of cases is followed by the array that says which case each row is.
    """

    market: Market
    spells: Spells
    is_covered: Array
    """Grid: whether the row is the one in force in the period."""
    is_energised: Array
    wh: Array
    """Grid: what is settled, or zero."""
    flag: Array
    """Grid: its quality flag, or 0 where nothing is settled."""
    is_default: Array
    slot: Array
    """Grid: its consumption class, as a slot of `market.classes`."""
    categories: list[Category]
    category: Array
    shape_flags: Array
    """Categories by periods: the flag of each default, or 0 where the load shape is missing."""
    default_slots: Array
    """For each category, the slot of its default flag."""
    units: list[Unit]
    unit: Array
    tariffs: list[Tariff]
    tariff: Array
    factors: Array
    """Tariffs by periods, in thousandths."""
    is_factor_missing: Array
    exceptions: Exceptions

    @cached_property
    def is_settled(self) -> Array:
        settled: Array = self.flag > 0
        return settled

    @cached_property
    def settled_rows(self) -> Array:
        return np.flatnonzero(self.is_settled.any(axis=1))

    @cached_property
    def unusual_cells(self) -> tuple[Array, Array]:
        """The rows and periods of the settled cells whose flag is not plain A. They are few."""
        return np.divmod(np.flatnonzero(self.flag > FLAGS.numbers["A"]), self.market.day.periods)

    def losses_on(self, wh: Array, rows: Array | slice = slice(None)) -> Array:
        """(LLF - 1) times a grid of volumes (§11.2), exactly, in thousandths of a watt-hour."""
        losses: Array = (self.factors - UNIT_FACTOR).take(self.tariff[rows], axis=0)
        losses *= wh
        return losses

    def missing_shapes(self, needed: Array) -> dict[Category, Array]:
        """For each category, the periods in which a grid of defaults has no load shape to take."""
        lacking = np.flatnonzero(~self.shape_flags.all(axis=1)).tolist()
        gaps = {n: needed[self.category == n].any(axis=0) & (self.shape_flags[n] == 0) for n in lacking}
        return {self.categories[n]: periods for n, periods in gaps.items() if periods.any()}

    def missing_factors(self) -> dict[tuple[str, str, str], Array]:
        """For each distributor, GSP Group and LLF id, the periods settled with a factor of 1 for want of one."""
        rows = np.flatnonzero(np.isin(self.tariff, np.flatnonzero(self.is_factor_missing.any(axis=1))))
        if not len(rows):
            return {}
        cases, case_of = distinct(self.tariff[rows], self.spells.gsp_group[rows])
        missing: dict[tuple[str, str, str], Array] = {}
        for (number, group), (counts,) in zip(cases, sum_rows(case_of, [self.is_settled[rows]]), strict=True):
            tariff, periods = self.tariffs[number], (counts > 0) & self.is_factor_missing[number]
            if tariff.distributor and periods.any():
                key = tariff.distributor, GSP_GROUPS.texts[group], tariff.llf_id
                missing[key] = periods | missing.get(key, False)
        return missing


def settle(market: Market, all_spells: Spells, readings: Mapping[int, Readings]) -> Settled:
    day, exceptions = market.day, Exceptions()
    first, stop = periods_covered(all_spells, day)
    today = (first < stop) & (all_spells.supplier > 0)
    spells, periods = all_spells.take(today), np.arange(day.periods, dtype=np.int16)
    is_covered = (first[today, None].astype(np.int16) <= periods) & (periods < stop[today, None].astype(np.int16))
    wh, flag = _readings(spells, readings, day, exceptions)
    can_settle = is_covered & _can_settle(spells, exceptions)[:, None]
    is_energised = spells.energisation == ENERGISED

    # A de-energised MPAN is settled only for energy that its meter really saw (§4.3, §9.3).
    off = np.flatnonzero(~is_energised)
    can_settle[off] &= (wh[off] != 0) & ALLOWED_DE_ENERGISED[flag[off]]
    partial = np.flatnonzero(~can_settle.all(axis=1))
    wh[partial] *= can_settle[partial]
    flag[partial] *= can_settle[partial]

    # An energised one with no reading takes a default (§8, §9.1).
    categories, category = categories_of(spells)
    shapes = np.array([market.shapes.default(case) for case in categories], np.int64).reshape(-1, 2, day.periods)
    default_flags = np.array([FLAGS.numbers[DEFAULT_FLAGS.get((c.segment, c.quantity))] for c in categories], np.uint8)
    is_default = can_settle & (flag == 0)
    rows = np.flatnonzero(is_default.any(axis=1))
    wh[rows] += is_default[rows] * shapes[category[rows], 0]
    flag[rows] += is_default[rows] * default_flags[category[rows], None]

    slot, slots = _classify(market.classes, spells, categories, category, flag, exceptions)
    is_settled: Array = np.any(can_settle, axis=1)
    units, unit = market.bm_units.allocate(spells, market.texts, is_settled, exceptions)
    tariffs, tariff = market.losses.tariffs(spells, market.texts, is_settled, exceptions)
    return Settled(
        market,
        spells,
        is_covered,
        is_energised,
        wh,
        flag,
        is_default,
        slot,
        categories,
        category,
        shapes[:, 1],
        slots[np.arange(len(categories)), default_flags],
        units,
        unit,
        tariffs,
        tariff,
        *market.losses.factors(tariffs),
        exceptions,
    )


def categories_of(spells: Spells) -> tuple[list[Category], Array]:
    """The Load Shape Categories in use, and which is each row's. An unknown domestic flag is false."""
    cases, case_of = distinct(spells.segment, spells.connection, spells.quantity, spells.gsp_group, spells.domestic)
    return [
        Category(SEGMENTS.texts[s], CONNECTIONS.texts[c], QUANTITIES.texts[q], GSP_GROUPS.texts[g], "FT"[domestic])
        for s, c, q, g, domestic in cases
    ], case_of


def _readings(
    spells: Spells, readings: Mapping[int, Readings], day: SettlementDay, exceptions: Exceptions
) -> tuple[Array, Array]:
    firsts = run_starts(spells.key)
    keys = spells.key[firsts]
    selected = select_readings(keys, spells.quantity[firsts], readings, day)
    detail = "it has readings that are not of its own measurement quantity; they are not settled"
    exceptions.add(Kind.OTHER_QUANTITY, detail, keys[selected.has_other_quantity])
    if len(keys) == len(spells):
        return selected.wh, selected.flag
    rows = np.diff(firsts, append=len(spells))
    return np.repeat(selected.wh, rows, axis=0), np.repeat(selected.flag, rows, axis=0)


def _can_settle(spells: Spells, exceptions: Exceptions) -> Array:
    """Whether each row is live, and enough is known of it."""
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


def _classify(
    classes: Classes, spells: Spells, categories: list[Category], category: Array, flag: Array, exceptions: Exceptions
) -> tuple[Array, Array]:
    """The grid of slots (§3.1), and each category's slots by flag."""
    slots = np.zeros((len(categories), len(FLAGS.texts)), np.int16)
    is_borrowed = np.zeros(slots.shape, bool)
    for row, case in enumerate(categories):
        if case.segment and case.connection:
            slots[row], is_borrowed[row] = classes.slots(case.segment, case.quantity, case.connection)
    cells = category[:, None] * len(FLAGS.texts) + flag
    borrowing = is_borrowed.take(cells)
    if borrowing.any():
        rows, _ = np.nonzero(borrowing)
        cases, case_of = distinct(category[rows], flag[borrowing])
        for number, (row, own) in enumerate(cases):
            case, keys = categories[row], np.unique(spells.key[rows[case_of == number]])
            kind = f"flag {FLAGS.texts[own]} has no class for segment {case.segment}, {case.quantity}"
            if slots[row, own] == UNSETTLED:
                raise RunFailed(f"{kind}, nor has its default flag (MPAN {format_mpan(int(mpans_of(keys)[0]))})")
            exceptions.add(Kind.FLAG_WITHOUT_CLASS, f"{kind}; it is in class {classes.ids[slots[row, own]]}", keys)
    return slots.take(cells), slots
