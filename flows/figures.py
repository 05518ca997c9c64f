"""The figures in a report or a D0387, each under a key that says what it is, so that two can be compared."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import Refused, shown
from flows.messages.codecs.forms import each_message, form_of
from flows.messages.layouts.reports import REP_002, REP_002A, REP_002B, REP_003, REP_006, decompress
from flows.mpan import format_mpan
from flows.pipe import d0387
from flows.pipe.envelope import PipeFlow, is_pipe_flow, parse_date
from flows.vocabulary import plain_id

# What each kind of file is complete for.
SCOPES = {
    "D0387": ("supplier",),
    REP_002.interface: ("supplier",),
    **dict.fromkeys([REP_003.interface, REP_006.interface], ("supplier", "gsp_group")),
    **dict.fromkeys([REP_002A.interface, REP_002B.interface], ("distributor", "gsp_group")),
}
_PLACES = {
    "settlementDate": "date",
    "supplierMPID": "supplier",
    "GSPGroupID": "gsp_group",
    "distributorID": "distributor",
    "embeddedLDSOID": "embedded",
    "BMUnitID": "bm_unit",
    "demandDisconnectionEventID": "event",
    "consumptionComponentClassID": "ccc",
    "DUoSTariffID": "tariff",
    "DUoSTariffEnergyDirection": "direction",
    "DUoSTariffDomesticPremiseIndicator": "domestic",
    "settlementPeriod": "period",
    "settlementPeriodID": "period",
    "SettlementPeriod": "period",
}
_VOLUME = re.compile("Volume|PeriodLevelConsumption|[cC]orrectedComponent")
_COUNT = re.compile("MSIDCount|totalNumber")
_RATIO = re.compile("groupCorrectionFactor|ScalingWeight")


class Figure(NamedTuple):
    kind: str
    place: dict[str, str]
    name: str
    value: Decimal
    run_type: str
    """Empty if its file does not say."""

    @property
    def is_volume(self) -> bool:
        return not (_COUNT.search(self.name) or _RATIO.search(self.name))

    @property
    def is_weight(self) -> bool:
        return self.name.endswith("ScalingWeight")

    @property
    def key(self) -> tuple[str, ...]:
        return self.kind, *(self.place.get(name, "").zfill(4) for name in (*_PLACES.values(), "mpan")), self.name

    @property
    def scope(self) -> tuple[str | None, ...]:
        return self.kind, *map(self.place.get, SCOPES[self.kind])


def figures(text: Text, context: Context) -> Iterator[Figure]:
    if is_pipe_flow(text):
        yield from _adjustments(PipeFlow(text, context))
        return
    for _, layout, message in each_message(form_of(text, context)):
        if layout.interface not in SCOPES:
            raise Refused(f"it holds {layout.interface}, which is not one of {', '.join(SCOPES)}")
        yield from _walk(layout.interface, decompress(message.payload.CustomBlock, context.limits), {}, "")


def _walk(kind: str, node: Any, outer: dict[str, str], run_type: str) -> Iterator[Figure]:
    """A report is blocks of values, and lists of further blocks that those values apply to."""
    if isinstance(node, list):
        for item in node:
            yield from _walk(kind, item, outer, run_type)
    elif isinstance(node, dict):
        values = list(_flattened(node))
        place = outer | {_PLACES[key]: plain_id(str(value)) for key, value in values if key in _PLACES}
        run_type = str(dict(values).get("settlementCode") or run_type)
        for key, value in values:
            if isinstance(value, list | dict):
                yield from _walk(kind, value, place, run_type)
            elif value is not None and (_VOLUME.search(key) or _COUNT.search(key) or _RATIO.search(key)):
                if not re.fullmatch(r"-?[0-9]{1,18}(\.[0-9]{1,18})?", str(value)):
                    raise Refused(f"{shown(key)} is {shown(str(value))}, which is not a number")
                yield Figure(kind, place, key, Decimal(str(value)), run_type)


def _flattened(node: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """A node's own values, and those of the blocks directly in it."""
    for key, value in node.items():
        if isinstance(value, dict):
            yield from value.items()
        else:
            yield key, value


def _adjustments(flow: PipeFlow) -> Iterator[Figure]:
    if flow.name != "D0387":
        raise Refused(f"it is flow {shown(flow.name)}, which is not one of {', '.join(SCOPES)}")
    heading, mpans = d0387.read(flow)
    day = parse_date("".join(heading[:1])).isoformat()
    run_type = "".join(heading[1:2])
    for each in mpans:
        for period, adjustment in enumerate(each.periods, 1):
            place = {"date": day, "supplier": each.supplier, "bm_unit": each.bm_unit, "mpan": format_mpan(each.mpan)}
            for name, volume in zip(adjustment._fields[2:], adjustment[2:], strict=True):
                if volume is not None:
                    yield Figure(
                        flow.name, place | {"period": str(period)}, name, Decimal(d0387.as_mwh(volume)), run_type
                    )
