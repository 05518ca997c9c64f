"""REP-003: a Supplier's corrected volumes, with the weights and factors that corrected them."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from itertools import count, repeat
from operator import attrgetter as by

from msgspec import Struct

from flows.amounts import as_decimal, each_as_mwh, format_mwh
from flows.messages.layouts.reports import REP_003
from flows.vocabulary import is_base
from processor.reports.envelope import Report, Reporter, grouped
from processor.reports.rep006 import event_heading
from processor.reports.results import Results
from processor.settlement.classes import Classes
from processor.settlement.correction.disconnection import Component
from processor.settlement.correction.factors import MISSING, PLACES, Factor
from processor.settlement.correction.volumes import CorrectedVolume

_WEIGHT_PLACES = 2
_ZERO = format_mwh(0)
_unit_of = by("gsp_group", "supplier", "bm_unit")


class _Period(Struct, gc=False):
    settlementDate: str
    settlementPeriod: int
    uncorrectedBMUnitPeriodLevelConsumption: str | None
    correctedComponentConsumption: str | None
    uncorrectedBMUnitPeriodLevelConsumptionLosses: str | None
    correctedComponentLosses: str | None


def send(reporter: Reporter, results: Results) -> None:
    """One message for each Supplier and GSP Group that was corrected."""
    if not results.corrected.volumes:
        return
    units = _Units(results)
    factors = {group: _factors(own) for group, own in grouped(results.corrected.factors, by("gsp_group"))}
    for (supplier, group), supplied in grouped(results.corrected.volumes, by("supplier", "gsp_group")):
        blocks = [units.block(own) for _, own in grouped(supplied, by("bm_unit"))]
        body = {
            "R103": {"settlementPeriodDuration": results.day.minutes},
            "REP003-R015": [{"R015": {"supplierMPID": supplier}, "REP003-R016": blocks}],
            "REP003-R024": factors[group],
        }
        reporter.send(REP_003, supplier, {"R013": {"GSPGroupID": group}} | reporter.run_blocks | body)


def _factors(factors: list[Factor]) -> list[Report]:
    """One that was missing is left out, so that nobody takes its 1 for a factor."""
    return [
        {
            "settlementPeriodID": factor.period,
            "groupCorrectionFactorImport": _to_places(factor.import_factor, PLACES),
            "groupCorrectionFactorExport": _to_places(factor.export_factor, PLACES),
        }
        for factor in factors
        if factor.source != MISSING
    ]


def _to_places(ratio: Decimal, places: int) -> str:
    return f"{as_decimal(Fraction(ratio), places):f}"


class _Units:
    def __init__(self, results: Results) -> None:
        self._date = results.day.date.isoformat()
        self._classes = results.classes
        self._events = results.events
        self._daily_wh = {volume[:4]: volume.daily_wh for volume in results.consumption}
        self._disconnected = dict(grouped(results.corrected.disconnection, _unit_of))
        self._allocated_wh: Counter[object] = Counter()
        for each in results.corrected.allocated:
            self._allocated_wh[_unit_of(each)] += each.wh

    def block(self, volumes: list[CorrectedVolume]) -> Report:
        """From the classes of one BM Unit."""
        unit = _unit_of(volumes[0])
        uncorrected = sum(sum(volume.wh) if volume.is_import else -sum(volume.wh) for volume in volumes)
        counts = (volume.counts for volume in volumes if self._classes.by_id[volume.ccc].component == "C")
        by_event = dict(grouped(self._disconnected.get(unit, []), by("event")))
        return {
            "R016": {"BMUnitID": volumes[0].bm_unit, "defaultBMUnitFlag": is_base(volumes[0].bm_unit)},
            "REP003-R017": [self._class(volume) for volume in volumes],
            "R021": {
                "dailyUncorrectedPeriodBMUnitTotalAllocatedVolume": format_mwh(uncorrected),
                "dailyPeriodBMUnitTotalAllocatedVolume": format_mwh(self._allocated_wh[unit]),
                "dailyBMUnitMSIDCount": max(map(sum, zip(*counts, strict=True))),
            },
            "REP003-R051": [
                event_heading(event) | _disconnection(by_event[event.name], self._classes)
                for event in self._events
                if event.name in by_event
            ],
        }

    def _class(self, volume: CorrectedVolume) -> Report:
        """A class is of consumption or of losses. The other's fields are null, or zero where they may not be."""
        definition = self._classes.by_id[volume.ccc]
        is_losses = definition.component == "L"
        own = each_as_mwh(volume.wh), each_as_mwh(volume.corrected_wh)
        nulls = repeat(None), repeat(None)
        columns = (*nulls, *own) if is_losses else (*own, *nulls)
        daily = format_mwh(self._daily_wh[volume[:4]])
        corrected = format_mwh(volume.daily_corrected_wh)
        return {
            "R017": {
                "consumptionComponentClassID": volume.ccc,
                "GSPGroupCorrectionScalingWeight": _to_places(volume.weight, _WEIGHT_PLACES),
                "connectionTypeIndicator": definition.connection_type,
                "marketSegmentIndicator": definition.segment,
                "consumptionComponentIndicator": definition.component,
            },
            "R019": {
                "dailyBMUnitPeriodLevelConsumption": _ZERO if is_losses else daily,
                "dailyBMUnitPeriodLevelConsumptionLosses": daily if is_losses else None,
                "dailyCorrectedComponent": _ZERO if is_losses else corrected,
                "dailyCorrectedComponentLosses": corrected if is_losses else _ZERO,
            },
            "REP003-R018": list(map(_Period, repeat(self._date), count(1), *columns)),
        }


def _disconnection(components: Iterable[Component], classes: Classes) -> Report:
    """One event's published components, as import less export."""
    energy: Counter[int] = Counter()
    losses: Counter[int] = Counter()
    for each in components:
        sums = losses if classes.by_id[each.ccc].component == "L" else energy
        sums[each.period] += each.corrected_wh if classes.is_import(each.ccc) else -each.corrected_wh
    return {
        "REP003-R022": [
            {
                "SettlementPeriod": period,
                "BMUnitAllocatedDemandDisconnectionVolume": format_mwh(energy[period]),
                "BMUnitAllocatedDemandDisconnectionVolumeLosses": format_mwh(losses[period]),
            }
            for period in sorted(energy)
        ],
        "R023": {
            "dailyBMUnitAllocatedDemandDisconnectionVolume": format_mwh(energy.total()),
            "dailyBMUnitAllocatedDemandDisconnectionVolumeLosses": format_mwh(losses.total()),
        },
    }
