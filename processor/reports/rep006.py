"""REP-006: a Supplier's volumes and losses by class, with those of any disconnection."""

from itertools import count, repeat
from operator import attrgetter as by

from msgspec import Struct

from flows.amounts import UNIT_FACTOR, divide, each_as_mwh, format_mwh
from flows.messages.layouts.reports import REP_006
from flows.periods import format_timestamp
from processor.reports.envelope import Report, Reporter, grouped
from processor.reports.results import Results
from processor.settlement.classes import Classes
from processor.settlement.demand_disconnection.events import Event
from processor.settlement.grouping import Tally
from processor.settlement.totals.volumes import LOSSES, WH, ClassKey, ClassVolume, class_volumes

# Advanced volume and its losses, then those of the other segments.
_PERIOD_KEYS = (
    "supplierAdvancedDemandDisconnectionVolume",
    "supplierAdvancedDemandDisconnectionVolumeLosses",
    "BMUnitDemandDisconnectionVolume",
    "BMUnitDemandDisconnectionVolumeLosses",
)
_DAILY_KEYS = (
    "dailyAdvancedDemandDisconnectionVolume",
    "dailyAdvancedDemandDisconnectionVolumeLosses",
    "dailyBMUnitDemandDisconnectionVolume",
    "dailyBMUnitDemandDisconnectionVolumeLosses",
)


class _Period(Struct, gc=False):
    settlementPeriod: int
    MSIDCount: int
    uncorrectedBMUnitPeriodLevelConsumption: str | None
    uncorrectedBMUnitPeriodLevelConsumptionLosses: str | None


def send(reporter: Reporter, results: Results) -> None:
    """One message for each Supplier and GSP Group."""
    classes = results.classes
    events_of_unit = _events_by_unit(results)

    for (supplier, group), supplied in grouped(results.consumption, by("supplier", "gsp_group")):
        units = [
            {
                "R032": {"BMUnitID": unit},
                "REP006-R003": [_class(volume, classes) for volume in own],
                "REP006-R051": events_of_unit.get((group, supplier, unit), []),
            }
            for unit, own in grouped(supplied, by("bm_unit"))
        ]
        body = {"REP006-R015": [{"R015": {"supplierMPID": supplier}, "REP006-R032": units}]}
        reporter.send(REP_006, supplier, {"R013": {"GSPGroupID": group}} | reporter.run_blocks | body)


def _events_by_unit(results: Results) -> dict[tuple[str, ...], list[Report]]:
    """The blocks of the disconnection events, by GSP Group, Supplier and BM Unit."""
    blocks: dict[tuple[str, ...], list[Report]] = {}
    for event in results.events:
        tally = results.disconnected.get(event.name, Tally())
        unit_of_row = [key[:3] for key in tally.keys]
        for unit, rows in grouped(range(len(unit_of_row)), unit_of_row.__getitem__):
            sums = Tally([tally.keys[row] for row in rows], tally.sums[rows])
            blocks.setdefault(unit, []).append(_event(event, sums, results.classes))
    return blocks


def _class(volume: ClassVolume, classes: Classes) -> Report:
    """A class is of consumption or of losses. The other's fields are null."""
    definition = classes.by_id[volume.ccc]
    is_losses = definition.component == "L"
    daily = format_mwh(volume.daily_wh)
    if is_losses:
        periods = map(_Period, count(1), volume.counts, repeat(None), each_as_mwh(volume.wh))
    else:
        periods = map(_Period, count(1), volume.counts, each_as_mwh(volume.wh), repeat(None))
    return {
        "R003": {
            "connectionTypeIndicator": definition.connection_type,
            "measurementQuantityID": definition.quantity,
            "marketSegmentIndicator": definition.segment,
            "consumptionComponentClassID": volume.ccc,
            "consumptionComponentIndicator": definition.component,
        },
        "REP006-R033": list(periods),
        "R034": {
            "dailyUncorrectedBMUnitPeriodLevelConsumption": None if is_losses else daily,
            "dailyBMUnitPeriodLevelConsumptionLosses": daily if is_losses else None,
        },
    }


def event_heading(event: Event) -> Report:
    return {
        "R051": {
            "demandDisconnectionEventID": event.name,
            "DDEStartDate": format_timestamp(event.start),
            "DDEEndDate": format_timestamp(event.end),
        }
    }


def _event(event: Event, sums: Tally[ClassKey], classes: Classes) -> Report:
    def place(ccc: int) -> int:
        """Which of the four keys a class's volume goes under."""
        definition = classes.by_id[ccc]
        first = 0 if definition.segment == "A" else 2
        return first + 1 if definition.component == "L" else first

    # In thousandths of a watt-hour, so that each daily total is rounded only once.
    exact = [0] * len(_DAILY_KEYS)
    for key, own in sums.items():
        exact[place(key.ccc)] += sum(own[WH].tolist()) * UNIT_FACTOR
        exact[place(key.losses_ccc)] += sum(own[LOSSES].tolist())
    return event_heading(event) | {
        "REP006-R106": [
            {"consumptionComponentClassID": volume.ccc, "settlementPeriodID": period}
            | {key: format_mwh(wh if n == place(volume.ccc) else 0) for n, key in enumerate(_PERIOD_KEYS)}
            for volume in class_volumes(sums)
            for period, wh in enumerate(volume.wh, 1)
            if volume.counts[period - 1]
        ],
        "R107": {key: format_mwh(divide(total, UNIT_FACTOR)) for key, total in zip(_DAILY_KEYS, exact, strict=True)},
    }
