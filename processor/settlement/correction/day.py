"""The whole of one run's correction."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flows.tabular.tables import CorrectionFactor, ScalingWeight, Take
from processor.errors import RunFailed
from processor.settlement.classes import Classes
from processor.settlement.correction.disconnection import Component, allocate
from processor.settlement.correction.factors import Factor, chosen_takes, derived_factors, given_factors
from processor.settlement.correction.volumes import Allocated, CorrectedVolume, Correction
from processor.settlement.exceptions import Exceptions
from processor.settlement.totals.volumes import ClassVolume

_MOST_WH = 10**18
"""Results are stored and exported in 64 bits."""


class Inputs(NamedTuple):
    """A day's rows, as they came, but for the weights: their latest effective-from comes last."""

    factors: Sequence[CorrectionFactor]
    takes: Sequence[Take]
    weights: Sequence[ScalingWeight]


class Corrected(NamedTuple):
    factors: list[Factor]
    """Those of the GSP Groups that `volumes` covers."""
    volumes: list[CorrectedVolume]
    allocated: list[Allocated]
    disconnection: list[Component]
    allocated_disconnection: list[Allocated]


def correct_day(
    consumption: Sequence[ClassVolume],
    disconnected: Mapping[str, list[ClassVolume]],
    inputs: Inputs,
    run_type: str,
    classes: Classes,
    exceptions: Exceptions,
) -> Corrected:
    """Consumption is corrected only in the GSP Groups that have factors or a take. A disconnection always is."""
    weights = {row.ccc: row.weight for row in inputs.weights}
    factors = given_factors(inputs.factors, run_type)
    takes = [take for place, take in chosen_takes(inputs.takes, run_type).items() if place not in factors]
    groups = {row.gsp_group for row in inputs.factors} | {take.gsp_group for take in takes}
    volumes = [volume for volume in consumption if volume.gsp_group in groups]
    factors |= derived_factors(takes, volumes, classes, weights, exceptions)

    correction = Correction(factors.values(), weights, classes)
    corrected, allocated = correction.apply(volumes)
    _check_size(corrected, allocated)
    used = correction.used()
    components, allocated_disconnection = allocate(disconnected, correction)

    later = {row.gsp_group for row in inputs.factors if (row.gsp_group, row.period) not in factors}
    unweighted = {take.gsp_group for take in takes if (take.gsp_group, take.period) not in factors}
    hints = dict.fromkeys(later, f". Factors are held for run types later than {run_type}, which it cannot use")
    hints |= dict.fromkeys(unweighted, ". None can be derived from a take where no volume has a weight")
    correction.note_missing(exceptions, hints)
    return Corrected(used, corrected, allocated, components, allocated_disconnection)


def _check_size(corrected: list[CorrectedVolume], allocated: list[Allocated]) -> None:
    sizes = [(sum(map(abs, volume.corrected_wh)), volume.gsp_group) for volume in corrected]
    largest, gsp_group = max(sizes + [(abs(each.wh), each.gsp_group) for each in allocated], default=(0, ""))
    if largest >= _MOST_WH:
        raise RunFailed(
            f"the corrected volumes of GSP Group {gsp_group} are too large: look for absurd factors or weights"
        )
