"""What moved between two settlements of one day, and why.

Each period of an MPAN is taken from its old state to its new one in three steps: its energy, then its loss factor,
then its place. Each step has one cause, so the causes add up exactly to the whole change.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flows.amounts import UNIT_FACTOR
from flows.columns import Array, Codes, Columns, Counts, Mask, RowIndex, Texts, WattHours
from processor.buckets import mpans_of
from processor.settlement.arrays import MpanKeys
from processor.settlement.by_mpan.mpan_days import rows_in_force
from processor.settlement.grouping import run_starts
from processor.settlement.settle import Settled

CAUSES = ("new reading", "default replaced", "load shape", "loss factor", "mapping", "registration", "withdrawal")
_READING, _REPLACED, _SHAPE, _FACTOR, _MAPPING, _REGISTRATION, _WITHDRAWAL = range(len(CAUSES))


@dataclass
class Movements(Columns):
    """One row for each BM Unit, class, cause and MPAN."""

    bm_unit: Texts
    ccc: Array
    cause: Codes
    """As places in CAUSES."""
    mpan: Array
    amount: Array
    """In thousandths of a watt-hour, so that losses are exact."""
    periods: Counts


@dataclass
class _State(Columns):
    """One row for each period of each MPAN. Where nothing is settled, its class is 0."""

    unit: RowIndex
    ccc: Array
    losses_ccc: Array
    wh: WattHours
    factor: Array
    flag: Codes
    is_default: Array
    """1 or 0."""
    category: Array
    """A fingerprint of the facts that choose a load shape and a class."""
    status: Array
    """A fingerprint of the other facts that bear on settlement."""


def movements(before: Settled, after: Settled, *, by_withdrawal: bool = False) -> Movements:
    """If the two differ only by a withdrawal, that is the cause of every step."""
    keys = np.union1d(before.spells.key, after.spells.key)
    units = sorted({unit.bm_unit for unit in (*before.units, *after.units)})
    old = _state(before, keys, units)
    new = _state(after, keys, units)
    cells = np.flatnonzero(_differs(old, new))
    mpans = mpans_of(keys[cells // before.market.day.periods])
    steps = _steps(old.take(cells), new.take(cells))
    if by_withdrawal:
        steps = [step._replace(cause=np.full(len(cells), _WITHDRAWAL)) for step in steps]
    moved = _summed([entry for step in steps for entry in _entries(step, mpans)])
    # Until now a BM Unit has been its place in `units`, since numbers sort quicker than names.
    return replace(moved, bm_unit=np.array(units, object)[moved.bm_unit])


def _state(settled: Settled, keys: MpanKeys, units: list[str]) -> _State:
    """A settlement laid out over the MPANs and BM Units of both, so that the two compare row by row."""
    spells = settled.spells
    classes = settled.market.classes
    periods = np.arange(settled.market.day.periods)
    own_keys, rows = rows_in_force(settled, np.arange(len(spells)))
    is_covered = settled.is_covered[rows, periods]

    def aligned(values: Array) -> Array:
        whole = np.zeros((len(keys), len(periods)), np.int64)
        whole[keys.searchsorted(own_keys)] = values * is_covered
        return whole.ravel()

    # A class with no twin is an error only if it is in use.
    used = np.unique(settled.slot).tolist()
    twins = np.array([classes.twin(ccc) if ccc and slot in used else 0 for slot, ccc in enumerate(classes.ids)])
    slots = settled.slot[rows, periods]
    unit = np.searchsorted(units, [own.bm_unit for own in settled.units])[settled.unit]
    category = _fingerprint(spells.segment, spells.connection, spells.quantity, spells.gsp_group, spells.domestic)
    status = _fingerprint(spells.supplier, spells.tariff, spells.energisation, spells.disconnected)
    return _State(
        unit=aligned(unit[rows]),
        ccc=aligned(np.array(classes.ids)[slots]),
        losses_ccc=aligned(twins[slots]),
        wh=aligned(settled.wh[rows, periods]),
        factor=aligned(settled.factors[settled.tariff[rows], periods]),
        flag=aligned(settled.flag[rows, periods]),
        is_default=aligned(settled.is_default[rows, periods]),
        category=aligned(category[rows]),
        status=aligned(status[rows]),
    )


def _fingerprint(*columns: Codes) -> Array:
    """One number a row, which changes when any of its columns does."""
    fingerprint = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        fingerprint = fingerprint * 1_000_003 + column
    return fingerprint


def _differs(old: _State, new: _State) -> Mask:
    has_moved = (old.unit != new.unit) | (old.ccc != new.ccc) | (old.losses_ccc != new.losses_ccc)
    differs: Mask = has_moved | (old.wh != new.wh) | (old.factor != new.factor)
    return differs


class _Step(NamedTuple):
    old: _State
    new: _State
    cause: Codes


def _steps(old: _State, new: _State) -> list[_Step]:
    is_recategorised = old.category != new.category
    is_reregistered = is_recategorised | (old.status != new.status)
    # Under a new registration, energy has a cause of its own only if the registration cannot have changed it.
    has_own_cause = (old.ccc > 0) & (new.ccc > 0) & ((new.is_default == 0) | ~is_recategorised)
    is_reflagged = ~is_reregistered & (old.flag != new.flag)
    with_new_energy = replace(
        old,
        wh=np.where(~is_reregistered | has_own_cause, new.wh, old.wh),
        ccc=np.where(is_reflagged, new.ccc, old.ccc),
        losses_ccc=np.where(is_reflagged, new.losses_ccc, old.losses_ccc),
    )
    with_new_factor = replace(with_new_energy, factor=np.where(is_reregistered, old.factor, new.factor))
    energy_cause = np.where(old.is_default, np.where(new.is_default, _SHAPE, _REPLACED), _READING)
    return [
        _Step(old, with_new_energy, energy_cause),
        _Step(with_new_energy, with_new_factor, np.full(len(old), _FACTOR)),
        _Step(with_new_factor, new, np.where(is_reregistered, _REGISTRATION, _MAPPING)),
    ]


def _entries(step: _Step, mpans: Array) -> Iterator[Movements]:
    """A step takes a period's energy and its losses out of one class and puts them into another, or the same one."""
    old, new, cause = step
    energy = old.ccc, new.ccc, old.wh * UNIT_FACTOR, new.wh * UNIT_FACTOR
    losses = old.losses_ccc, new.losses_ccc, old.wh * (old.factor - UNIT_FACTOR), new.wh * (new.factor - UNIT_FACTOR)
    one_period = np.ones(len(old), np.int64)
    for old_class, new_class, taken, put in (energy, losses):
        # What stays in its place makes one entry, for the difference.
        stays = (old.unit == new.unit) & (old_class == new_class)
        debits = Movements(old.unit, old_class, cause, mpans, -taken, one_period)
        credits = Movements(new.unit, new_class, cause, mpans, put - taken * stays, one_period)
        yield debits.take(~stays & (old_class > 0))
        yield credits.take((~stays | (put != taken)) & (new_class > 0))


def _summed(entries: list[Movements]) -> Movements:
    """One row for each BM Unit, class, cause and MPAN, in that order."""
    rows = Movements.join(entries)
    if not len(rows):
        return rows
    rows = rows.take(np.lexsort((rows.mpan, rows.cause, rows.ccc, rows.bm_unit)))
    changes = [run_starts(column) for column in (rows.bm_unit, rows.ccc, rows.cause, rows.mpan)]
    starts = np.unique(np.concatenate(changes))
    amount = np.add.reduceat(rows.amount, starts)
    periods = np.add.reduceat(rows.periods, starts)
    return replace(rows.take(starts), amount=amount, periods=periods)
