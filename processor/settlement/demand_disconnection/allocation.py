"""The Volume Allocation Service's half of demand disconnection (DDE §3.19 to §3.23)."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from flows.amounts import divide
from flows.periods import describe_periods
from flows.tabular.tables import CorrectionFactor, ScalingWeight
from processor.settlement.classes import Classes
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.totals.volumes import ClassVolume


class Component(NamedTuple):
    """One class and period of an event: its total (TBMDDV) and its corrected component (CORDC)."""

    event: str
    gsp_group: str
    bm_unit: str
    ccc: int
    period: int
    supplier: str
    wh: int
    corrected_wh: int


class Allocated(NamedTuple):
    """A BM Unit's allocated volume (BMUADDV) in one period."""

    bm_unit: str
    period: int
    gsp_group: str
    supplier: str
    wh: int


def allocate(
    totals: Mapping[str, list[ClassVolume]],
    classes: Classes,
    factors: Iterable[CorrectionFactor],
    weights: Iterable[ScalingWeight],
    exceptions: Exceptions,
) -> tuple[list[Component], list[Allocated]]:
    """Correct each event's totals. A BM Unit is allocated its corrected import less its export, rounded once."""
    correction = _Correction(factors, weights)
    components = []
    net: dict[tuple[str, int, str, str], Fraction] = {}
    for event in sorted(totals):
        for total in totals[event]:
            is_import = classes.by_id[total.ccc].quantity == "AI"
            weight = correction.weight(total.ccc, exceptions)
            for period, (wh, count) in enumerate(zip(total.wh, total.counts, strict=True), 1):
                if not count:
                    continue
                factor = correction.factor(total.gsp_group, period, is_import)
                corrected = wh * (1 + (factor - 1) * weight)
                components.append(
                    Component(
                        event,
                        total.gsp_group,
                        total.bm_unit,
                        total.ccc,
                        period,
                        total.supplier,
                        wh,
                        _rounded(corrected),
                    )
                )
                place = total.bm_unit, period, total.gsp_group, total.supplier
                net[place] = net.get(place, 0) + (corrected if is_import else -corrected)
    correction.note_missing_factors(exceptions)
    return components, [Allocated(*place, _rounded(net[place])) for place in sorted(net)]


class _Correction:
    """A day's GSP Group Correction Factors and scaling weights, as exact fractions."""

    def __init__(self, factors: Iterable[CorrectionFactor], weights: Iterable[ScalingWeight]) -> None:
        self._factors = {(row.gsp_group, row.period): row for row in factors}
        self._weights = {row.ccc: Fraction(row.weight) for row in weights}
        self._periods_without_factor: dict[str, set[int]] = {}

    def weight(self, ccc: int, exceptions: Exceptions) -> Fraction:
        if ccc not in self._weights:
            exceptions.add(Kind.NO_SCALING_WEIGHT, f"class {ccc} has no scaling weight; 0 is used")
            return Fraction(0)
        return self._weights[ccc]

    def factor(self, gsp_group: str, period: int, is_import: bool) -> Fraction:
        row = self._factors.get((gsp_group, period))
        if row is None:
            self._periods_without_factor.setdefault(gsp_group, set()).add(period)
            return Fraction(1)
        return Fraction(row.import_factor if is_import else row.export_factor)

    def note_missing_factors(self, exceptions: Exceptions) -> None:
        """One exception a GSP Group, for all the periods in which a factor was wanted in vain."""
        for gsp_group, missing in self._periods_without_factor.items():
            periods = describe_periods(sorted(missing))
            detail = f"GSP Group {gsp_group} has no correction factor in periods {periods}; 1 is used"
            exceptions.add(Kind.NO_CORRECTION_FACTOR, detail)


def _rounded(wh: Fraction) -> int:
    return divide(wh.numerator, wh.denominator)
