"""Which MPANs took a default, in which periods, and for how much."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flows.columns import Array, Codes, Columns, RowIndex, WattHours
from processor.settlement.arrays import MpanKeys
from processor.settlement.bm_units import Unit
from processor.settlement.settle import Settled


@dataclass
class DefaultedSpells(Columns):
    """One row for each spell that took a default, so most such MPANs have one row."""

    key: MpanKeys
    unit: RowIndex
    quantity: Codes
    wh: WattHours
    periods: Array
    """A bit for each period, as `numpy.packbits` gives them."""


class Defaulted(NamedTuple):
    units: list[Unit]
    """Those that the rows name by number."""
    spells: DefaultedSpells


def defaulted_in(settled: Settled) -> list[Defaulted]:
    """Empty if nothing was defaulted."""
    rows = np.flatnonzero(settled.is_default.any(axis=1))
    if not len(rows):
        return []
    is_default = settled.is_default[rows]
    used, unit = np.unique(settled.unit[rows], return_inverse=True)
    spells = DefaultedSpells(
        key=settled.spells.key[rows],
        unit=unit.astype(np.int32),
        quantity=settled.spells.quantity[rows],
        wh=(settled.wh[rows] * is_default).sum(axis=1, dtype=np.int64),
        periods=np.packbits(is_default, axis=1),
    )
    return [Defaulted([settled.units[number] for number in used.tolist()], spells)]


def joined(parts: list[Defaulted]) -> Defaulted:
    """In order of key, so that it does not depend on how the MPANs were shared out."""
    units = sorted({unit for part in parts for unit in part.units})
    numbers = {unit: number for number, unit in enumerate(units)}
    renumbered = []
    for part in parts:
        new_numbers = np.array([numbers[unit] for unit in part.units], np.int32)
        renumbered.append(replace(part.spells, unit=new_numbers[part.spells.unit]))
    spells = DefaultedSpells.join(renumbered)
    return Defaulted(units, spells.take(spells.key.argsort(kind="stable")))
