"""Correcting classes' volumes, and netting them by BM Unit (DDE §3.21, §3.22)."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from operator import add, mul, sub
from typing import NamedTuple

from flows.amounts import divide
from flows.periods import describe_periods
from processor.settlement.classes import Classes
from processor.settlement.correction.factors import MISSING, ONE, Factor, in_parts
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.totals.volumes import ClassVolume

_EXACT = ONE * ONE
"""A multiplier is a whole number of these parts."""


class CorrectedVolume(NamedTuple):
    """One class of one BM Unit. Its lists are by period, and its volumes are rounded."""

    gsp_group: str
    bm_unit: str
    ccc: int
    supplier: str
    is_import: bool
    weight: Decimal
    wh: list[int]
    corrected_wh: list[int]
    counts: list[int]
    daily_corrected_wh: int


class Allocated(NamedTuple):
    """A BM Unit's allocated volume in one period."""

    bm_unit: str
    period: int
    gsp_group: str
    supplier: str
    wh: int


def multiplier(factor: Decimal, weight: Decimal) -> Fraction:
    """What a class's volume is multiplied by.

    >>> multiplier(Decimal("1.05"), Decimal(2))
    Fraction(11, 10)
    """
    return Fraction(_multiplier(factor, weight), _EXACT)


def _multiplier(factor: Decimal, weight: Decimal) -> int:
    """1 + (factor - 1) x weight, in parts of `_EXACT`."""
    return _EXACT + (in_parts(factor) - ONE) * in_parts(weight)


class Correction:
    """A run's factors and weights. It remembers which were wanted in vain, and counted as 1 or 0."""

    def __init__(self, factors: Iterable[Factor], weights: Mapping[int, Decimal], classes: Classes) -> None:
        self._factors = {(factor.gsp_group, factor.period): factor for factor in factors}
        self._weights = weights
        self._classes = classes
        self._multipliers: dict[tuple[str, bool, Decimal], list[int]] = {}
        self._periods_wanted: dict[str, set[int]] = {}
        self._classes_wanted: set[int] = set()

    def factor(self, gsp_group: str, period: int) -> Factor:
        return self._factors.get((gsp_group, period)) or Factor(gsp_group, period)

    def apply(self, volumes: Iterable[ClassVolume]) -> tuple[list[CorrectedVolume], list[Allocated]]:
        """Each volume in turn, and what each BM Unit is allocated: corrected import less export, rounded once."""
        corrected = []
        net: dict[tuple[str, str, str], list[int]] = {}
        periods_of_unit: dict[tuple[str, str, str], set[int]] = {}
        for volume in volumes:
            is_import = self._classes.is_import(volume.ccc)
            weight = self._weights.get(volume.ccc, Decimal(0))
            exact = list(map(mul, volume.wh, self._multipliers_of(volume, is_import, weight)))
            rounded = [divide(amount, _EXACT) for amount in exact]
            daily = divide(sum(exact), _EXACT)
            place = volume.gsp_group, volume.bm_unit, volume.ccc, volume.supplier
            corrected.append(CorrectedVolume(*place, is_import, weight, volume.wh, rounded, volume.counts, daily))

            unit = volume.bm_unit, volume.gsp_group, volume.supplier
            net[unit] = list(map(add if is_import else sub, net.get(unit, [0] * len(exact)), exact))
            periods_of_unit.setdefault(unit, set()).update(n for n, count in enumerate(volume.counts, 1) if count)
            self._classes_wanted.add(volume.ccc)
        allocated = []
        for unit, periods in periods_of_unit.items():
            bm_unit, gsp_group, supplier = unit
            self._periods_wanted.setdefault(gsp_group, set()).update(periods)
            allocated += [Allocated(bm_unit, n, gsp_group, supplier, divide(net[unit][n - 1], _EXACT)) for n in periods]
        return corrected, sorted(allocated)

    def used(self) -> list[Factor]:
        """The factors of each GSP Group in which anything has been corrected, and any missing that were wanted."""
        held = {place for place in self._factors if place[0] in self._periods_wanted}
        wanted = {(gsp_group, period) for gsp_group, periods in self._periods_wanted.items() for period in periods}
        return [self.factor(*place) for place in sorted(held | wanted)]

    def note_missing(self, exceptions: Exceptions, hints: Mapping[str, str]) -> None:
        """One exception for each class, and one for each GSP Group, which ends with any hint for that Group."""
        for ccc in self._classes_wanted - self._weights.keys():
            exceptions.add(Kind.NO_SCALING_WEIGHT, f"class {ccc} has no scaling weight; 0 is used")
        for gsp_group, wanted in self._periods_wanted.items():
            missing = [period for period in sorted(wanted) if self.factor(gsp_group, period).source == MISSING]
            if missing:
                detail = f"GSP Group {gsp_group} has no correction factor in periods {describe_periods(missing)}"
                exceptions.add(Kind.NO_CORRECTION_FACTOR, f"{detail}; 1 is used{hints.get(gsp_group, '')}")

    def _multipliers_of(self, volume: ClassVolume, is_import: bool, weight: Decimal) -> list[int]:
        key = volume.gsp_group, is_import, weight
        if key not in self._multipliers:
            factors = (self.factor(volume.gsp_group, n).on(is_import) for n in range(1, len(volume.wh) + 1))
            self._multipliers[key] = [_multiplier(factor, weight) for factor in factors]
        return self._multipliers[key]
