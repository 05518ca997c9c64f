"""The Volume Allocation Service's half of demand disconnection (DDE §3.19 to §3.23)."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from flows.amounts import divide
from flows.periods import describe_periods
from flows.tabular.tables import CorrectionFactor, ScalingWeight
from processor.settlement.classes import Classes
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.volumes import ClassVolume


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
    """Corrected = rounded total x (1 + (factor - 1) x weight). Allocated = import less export, rounded once."""
    factor_of = {(row.gsp_group, row.period): row for row in factors}
    weight_of = {row.ccc: Fraction(row.weight) for row in weights}
    components, uncorrected = [], dict[str, set[int]]()
    net: dict[tuple[str, int, str, str], Fraction] = {}
    for event in sorted(totals):
        for group, bm_unit, ccc, supplier, volumes, counts, _ in totals[event]:
            is_import = classes.by_id[ccc].quantity == "AI"
            if ccc not in weight_of:
                exceptions.add(Kind.NO_SCALING_WEIGHT, f"class {ccc} has no scaling weight; 0 is used")
            for period, wh in ((n, wh) for n, wh in enumerate(volumes, 1) if counts[n - 1]):
                factor = Fraction(1)
                if row := factor_of.get((group, period)):
                    factor = Fraction(row.import_factor if is_import else row.export_factor)
                else:
                    uncorrected.setdefault(group, set()).add(period)
                corrected = wh * (1 + (factor - 1) * weight_of.get(ccc, 0))
                components.append(Component(event, group, bm_unit, ccc, period, supplier, wh, _rounded(corrected)))
                place = bm_unit, period, group, supplier
                net[place] = net.get(place, 0) + (corrected if is_import else -corrected)
    for group, periods in uncorrected.items():
        detail = f"GSP Group {group} has no correction factor in periods {describe_periods(sorted(periods))}; 1 is used"
        exceptions.add(Kind.NO_CORRECTION_FACTOR, detail)
    return components, [Allocated(*place, _rounded(net[place])) for place in sorted(net)]


def _rounded(wh: Fraction) -> int:
    return divide(wh.numerator, wh.denominator)
