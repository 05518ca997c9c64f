"""What moved between two settlements of one day, and why.

Each period of an MPAN is taken from its old state to its new one in three steps: its energy, then its loss factor,
then its place. Each step has one cause, so the causes add up exactly to the whole change.
"""

from dataclasses import dataclass, replace

import numpy as np

from flows.amounts import UNIT_FACTOR
from flows.columns import Array, Columns
from processor.buckets import mpans_of
from processor.settlement.grouping import run_starts
from processor.settlement.mpan_days import rows_in_force
from processor.settlement.settle import Settled

CAUSES = ("new reading", "default replaced", "load shape", "loss factor", "mapping", "registration")
_READING, _REPLACED, _SHAPE, _FACTOR, _MAPPING, _REGISTRATION = range(len(CAUSES))
_CATEGORY = ("segment", "connection", "quantity", "gsp_group", "domestic")
_STATUS = ("supplier", "tariff", "energisation", "disconnected")


@dataclass
class Movements(Columns):
    """One row for each BM Unit, class, cause and MPAN."""

    bm_unit: Array
    ccc: Array
    cause: Array
    mpan: Array
    amount: Array
    """In thousandths of a watt-hour, so that losses are exact."""
    periods: Array


@dataclass
class _State(Columns):
    """One row for each period of each MPAN. Where nothing is settled, its class is 0."""

    unit: Array
    ccc: Array
    losses_ccc: Array
    wh: Array
    factor: Array
    flag: Array
    is_default: Array
    category: Array
    status: Array


def _state(settled: Settled, keys: Array, units: list[str]) -> _State:
    periods, classes, spells = settled.market.day.periods, settled.market.classes, settled.spells
    own, grid = rows_in_force(settled, np.arange(len(spells)))
    cells, is_there = (grid, np.arange(periods)), settled.is_covered[grid, np.arange(periods)]
    used = np.unique(settled.slot).tolist()
    twins = np.array([classes.twin(ccc) if ccc and slot in used else 0 for slot, ccc in enumerate(classes.ids)])

    def mixed(names: tuple[str, ...]) -> Array:
        mark = np.zeros(len(spells), np.int64)
        for name in names:
            mark = mark * 1_000_003 + getattr(spells, name)
        return mark

    def aligned(values: Array) -> Array:
        whole = np.zeros((len(keys), periods), np.int64)
        whole[keys.searchsorted(own)] = values * is_there
        return whole.ravel()

    unit = np.searchsorted(units, [each.bm_unit for each in settled.units])[settled.unit]
    by_class = (np.array(classes.ids)[settled.slot[cells]], twins[settled.slot[cells]])
    values = (settled.wh[cells], settled.factors[settled.tariff[grid], cells[1]], settled.flag[cells])
    facts = (settled.is_default[cells], mixed(_CATEGORY)[grid], mixed(_STATUS)[grid])
    return _State(*map(aligned, (unit[grid], *by_class, *values, *facts)))


def movements(before: Settled, after: Settled) -> Movements:
    keys = np.union1d(before.spells.key, after.spells.key)
    units = sorted({unit.bm_unit for each in (before, after) for unit in each.units})
    old, new = _state(before, keys, units), _state(after, keys, units)
    cells = np.flatnonzero(_differs(old, new) | (old.factor != new.factor))
    old, new, mpans = old.take(cells), new.take(cells), mpans_of(keys[cells // before.market.day.periods])

    is_recategorised = old.category != new.category
    is_registration = is_recategorised | (old.status != new.status)
    # Under a new registration, energy has a cause of its own only if the registration cannot have changed it.
    is_own = (old.ccc > 0) & (new.ccc > 0) & ((new.is_default == 0) | ~is_recategorised)
    is_reflagged = ~is_registration & (old.flag != new.flag)
    energised = replace(
        old,
        wh=np.where(~is_registration | is_own, new.wh, old.wh),
        ccc=np.where(is_reflagged, new.ccc, old.ccc),
        losses_ccc=np.where(is_reflagged, new.losses_ccc, old.losses_ccc),
    )
    factored = replace(energised, factor=np.where(is_registration, old.factor, new.factor))
    steps = (
        (old, energised, np.where(old.is_default, np.where(new.is_default, _SHAPE, _REPLACED), _READING)),
        (energised, factored, np.full(len(cells), _FACTOR)),
        (factored, new, np.where(is_registration, _REGISTRATION, _MAPPING)),
    )
    moved = _summed([entry for step in steps for entry in _entries(*step, mpans)])
    return replace(moved, bm_unit=np.array(units, object)[moved.bm_unit])


def _differs(old: _State, new: _State) -> Array:
    differs: Array = (
        (old.unit != new.unit) | (old.ccc != new.ccc) | (old.losses_ccc != new.losses_ccc) | (old.wh != new.wh)
    )
    return differs


def _entries(old: _State, new: _State, cause: Array, mpans: Array) -> list[Movements]:
    """A step takes a period's energy and its losses out of one class and puts them into another, or the same one."""
    entries = []
    for name in ("ccc", "losses_ccc"):
        was, now = getattr(old, name), getattr(new, name)
        taken, put = (s.wh * (UNIT_FACTOR if name == "ccc" else s.factor - UNIT_FACTOR) for s in (old, new))
        stays, ones = (old.unit == new.unit) & (was == now), np.ones(len(was), np.int64)
        entries += [
            Movements(old.unit, was, cause, mpans, -taken, ones).take(~stays & (was > 0)),
            Movements(new.unit, now, cause, mpans, put - taken * stays, ones).take(
                (~stays | (put != taken)) & (now > 0)
            ),
        ]
    return entries


def _summed(entries: list[Movements]) -> Movements:
    rows = Movements.join(entries)
    rows = rows.take(np.lexsort(rows.arrays()[3::-1]))
    starts = np.unique(np.concatenate([run_starts(column) for column in rows.arrays()[:4]]))
    if not len(rows):
        return rows
    return replace(
        rows.take(starts), amount=np.add.reduceat(rows.amount, starts), periods=np.add.reduceat(rows.periods, starts)
    )
