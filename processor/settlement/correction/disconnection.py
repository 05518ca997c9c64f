"""The Volume Allocation Service's half of demand disconnection (DDE §3.19 to §3.23)."""

from collections.abc import Mapping
from typing import NamedTuple

from processor.settlement.correction.volumes import Allocated, Correction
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


def allocate(
    totals: Mapping[str, list[ClassVolume]], correction: Correction
) -> tuple[list[Component], list[Allocated]]:
    """Each event's components, and each BM Unit's allocated volume (BMUADDV) over all events."""
    events = [event for event in sorted(totals) for _ in totals[event]]
    corrected, allocated = correction.apply(total for event in sorted(totals) for total in totals[event])
    components = [
        Component(event, each.gsp_group, each.bm_unit, each.ccc, period, each.supplier, wh, corrected_wh)
        for event, each in zip(events, corrected, strict=True)
        for period, (wh, corrected_wh, count) in enumerate(zip(each.wh, each.corrected_wh, each.counts, strict=True), 1)
        if count
    ]
    return components, allocated
