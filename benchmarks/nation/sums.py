"""What a run of the generated day must publish, from the generator's numbers. It uses none of the service's rules."""

import csv
from collections.abc import Iterable
from decimal import Decimal
from itertools import product

import numpy as np
from numpy.typing import NDArray

from flows.periods import DAY, utc_day
from processor.generator.conduct import choose_changes
from processor.generator.participants import HOST_NETWORKS, SUPPLIERS
from processor.generator.population import Population
from processor.generator.premises import PREMISES, Premises
from processor.generator.readings import Readings
from processor.generator.recipe import Recipe
from processor.generator.shapes import load_shapes
from processor.generator.standing import ADDITIONAL_UNIT, BASE_UNIT, bm_unit

Sums = NDArray[np.int64]  # by BM Unit, quantity, measure and Settlement Period

_GROUPS = [host.gsp_group for host in HOST_NETWORKS]
_UNIT_PARTS = (_GROUPS, SUPPLIERS, (BASE_UNIT, ADDITIONAL_UNIT))
_UNITS: list[tuple[str, str]] = [
    (group, bm_unit(group, supplier, number)) for group, supplier, number in product(*_UNIT_PARTS)
]
_QUANTITIES = ("AI", "AE")
_MEASURES = ("Wh", "MPANs")
_PERIODS = 48


def no_sums() -> Sums:
    return np.zeros((len(_UNITS), len(_QUANTITIES), len(_MEASURES), _PERIODS), np.int64)


class Tally:
    """The readings that stand, in the periods that one UTC day gives to the Settlement Day."""

    def __init__(self, recipe: Recipe, population: Population, day: int) -> None:
        self._recipe, self._population, self._day = recipe, population, day
        ends = np.array(recipe.settlement_day.ends)
        self._periods = np.flatnonzero((ends > day * DAY) & (ends <= (day + 1) * DAY))
        self._ends = ends[self._periods]
        first, last = (self._ends[[0, -1]] - day * DAY) // recipe.settlement_day.seconds
        self._positions = slice(first - 1, last)  # in the UTC day
        self._wh = np.zeros((len(population), len(self._periods)), np.int32)
        self._held = np.zeros(self._wh.shape, bool)

    def note(self, readings: Readings) -> None:
        """A message that is sent again is whole and sound, so it replaces all of the first."""
        held = np.ones(readings.wh.shape, bool)
        for row, length in readings.cut_short.items():
            held[row, length:] = False
        for row, (fault, position) in readings.spoilt.items():
            held[row, position : position + fault.periods] = False
        self._held[readings.places] = held[:, self._positions]
        self._wh[readings.places] = readings.wh[:, self._positions] * held[:, self._positions]

    def sums(self, shapes: Recipe) -> Sums:
        """An energised MPAN always counts, and missing import takes its shape. A de-energised one counts if it ran."""
        changes = choose_changes(self._recipe, self._population, utc_day(self._recipe.day))
        energised = np.ones(self._wh.shape, bool)
        energised[np.ix_(changes.de_energised, self._ends > changes.midday)] = False
        counted, defaulted = energised | (self._wh > 0), energised & ~self._held
        defaults: dict[tuple[Premises, str | None], NDArray[np.int64]] = {
            (premises, category.loadShapeGSPGroupID): np.array(wh[self._positions]) * (premises.quantity == "AI")
            for premises, category, wh in load_shapes(shapes, self._day)
        }
        kinds = self._units(changes.supplier) * len(PREMISES) + self._population.premises
        order = np.argsort(kinds)
        sums = no_sums()
        for places in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
            unit, position = divmod(kinds[places[0]], len(PREMISES))
            premises = PREMISES[position]
            default = defaults[premises, _UNITS[unit][0] if premises.segment == "S" else None]
            wh, mpans = sums[unit, _QUANTITIES.index(premises.quantity)]
            wh[self._periods] += self._wh[places].sum(axis=0) + default * defaulted[places].sum(axis=0)
            mpans[self._periods] += counted[places].sum(axis=0)
        return sums

    def _units(self, switched: NDArray[np.int64]) -> NDArray[np.intp]:
        """Each MPAN's position in _UNITS. One that switches goes to the Supplier listed before its own."""
        population = self._population
        groups = np.array([_GROUPS.index(terms.network.gsp_group) for terms in population.all_terms])[population.terms]
        suppliers = np.array([SUPPLIERS.index(terms.supplier) for terms in population.all_terms])[population.terms]
        suppliers[switched] = (suppliers[switched] - 1) % len(SUPPLIERS)
        paired = np.arange(len(population)) < 2 * population.pairs
        return np.ravel_multi_index((groups, suppliers, paired), [len(part) for part in _UNIT_PARTS])


def published(lines: Iterable[str], quantities: dict[int, str]) -> Sums:
    """A run's consumption file, added up over the classes whose `quantities` are given."""
    sums, units = no_sums(), {unit: position for position, unit in enumerate(_UNITS)}
    for row in csv.DictReader(lines):
        if quantity := quantities.get(int(row["ccc"])):
            figures = sums[units[row["gsp_group"], row["bm_unit"]], _QUANTITIES.index(quantity)]
            figures[:, int(row["period"]) - 1] += int(Decimal(row["mwh"]).scaleb(6)), int(row["mpan_count"])
    return sums


def differences(expected: Sums, found: Sums) -> list[str]:
    return [
        f"{_UNITS[unit][1]} {_QUANTITIES[quantity]} period {period + 1}: "
        f"{found[unit, quantity, measure, period]:,} {_MEASURES[measure]} published, "
        f"but {expected[unit, quantity, measure, period]:,} generated"
        for unit, quantity, measure, period in np.argwhere(expected != found)
    ]


def describe(sums: Sums) -> str:
    (imported, importing), (exported, exporting) = sums.sum(axis=(0, 3))
    return (
        f"{imported / 1e6:,.6f} MWh of import, {exported / 1e6:,.6f} MWh of export and "
        f"{importing + exporting:,} MPAN-periods, in {sums.size:,} figures"
    )
