"""The factors and weights in a Supplier's REP-003. Only an import takes them: in a feed, a report changes nothing."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import msgspec
from msgspec import Struct, field

from flows.correction import common
from flows.documents.context import Context
from flows.documents.header_checks import LIVE
from flows.documents.text import Text
from flows.errors import Refused
from flows.messages.codecs import feed
from flows.messages.codecs.forms import form_of, holds_messages, interfaces_in, why_refused
from flows.messages.layouts.common import INSTANTS, Payload
from flows.messages.layouts.reports import REP_003, decompress
from flows.periods import HALF_HOUR
from flows.tabular import cells
from flows.tabular.tables import CORRECTION_FACTORS, SCALING_WEIGHTS, CorrectionFactor, ScalingWeight, TableRows

_class_id = cells.whole_number(100, 999)

# These declare only the blocks that are read.


class _Group(Struct):
    GSPGroupID: str


class _Run(Struct):
    settlementDate: str
    settlementCode: str


class _Duration(Struct, frozen=True):
    settlementPeriodDuration: int = HALF_HOUR


class _Weight(Struct):
    consumptionComponentClassID: int
    GSPGroupCorrectionScalingWeight: str


class _Class(Struct):
    R017: _Weight


class _Unit(Struct):
    classes: list[_Class] = field(name="REP003-R017", default_factory=list)


class _Supplier(Struct):
    units: list[_Unit] = field(name="REP003-R016", default_factory=list)


class _Factors(Struct):
    settlementPeriodID: int
    groupCorrectionFactorImport: str
    groupCorrectionFactorExport: str


class _Report(Struct):
    R013: _Group
    R002: _Run
    R103: _Duration = _Duration()
    suppliers: list[_Supplier] = field(name="REP003-R015", default_factory=list)
    factors: list[_Factors] = field(name="REP003-R024", default_factory=list)


def holds_imported_reports(text: Text, context: Context) -> bool:
    """Not if its start shows any message but a report: such a file is a feed."""
    if not context.is_import or not holds_messages(text):
        return False
    interfaces = interfaces_in(text)
    return REP_003.interface in interfaces and all(name.startswith("REP-") for name in interfaces)


def read_reports(text: Text, context: Context) -> Iterator[TableRows]:
    """They are taken whole or not at all, as a table is."""
    if context.permit:
        for table in (CORRECTION_FACTORS, SCALING_WEIGHTS):
            context.permit.check([table.name], None)
    form = form_of(text, context)
    gathered = _Gathered(context)
    for position, item in enumerate((item for batch in form.batches() for item in batch.items()), 1):
        try:
            found = feed.decode(form, item)
            if not isinstance(found, feed.Unused):
                raise Refused(f"it is an {found.layout.interface}: import REP-003 from a file of reports alone")
            if found.interface == REP_003.interface:
                gathered.add(position, _opened(form.decode(item)[1].payload, context))
            else:
                context.tally.pass_over(found.interface)
        except Refused as refusal:
            raise Refused(why_refused(form, item, position, refusal)) from None
    if not gathered.factors and not gathered.weights:
        raise Refused("its reports have no factors (REP003-R024) and no weights (R017)")
    context.notes.add(
        f"REP-003 gave the factors of {len(gathered.factors):,} periods, and {len(gathered.weights):,} weights, "
        "which count from its Settlement Day on. Its volumes are not stored: `mds reconcile` compares them"
    )
    yield from common.parts(CORRECTION_FACTORS, gathered.factors.values(), "message")
    yield from common.parts(SCALING_WEIGHTS, gathered.weights.values(), "message")


def _opened(payload: Payload[Any, Any], context: Context) -> _Report:
    sender = payload.CommonBlock.S1
    sent = INSTANTS[sender.senderTimestamp]
    context.header_checks.check([REP_003.interface], sender.environmentTag, sender.senderRoleID, sent, context.received)
    context.tally.count(sender.environmentTag == LIVE, 1)
    try:
        return msgspec.convert(decompress(payload.CustomBlock, context.limits), _Report)
    except msgspec.ValidationError as error:
        raise Refused(f"its report is not a REP-003: {re.sub(r'[$][.]?', '', str(error))}") from None


class _Gathered:
    """Rows by their keys, each after the position of the first message that gave it."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.factors: dict[object, tuple[int, CorrectionFactor]] = {}
        self.weights: dict[object, tuple[int, ScalingWeight]] = {}

    def add(self, position: int, report: _Report) -> None:
        gsp_group = common.field("GSPGroupID", common.gsp_group, report.R013.GSPGroupID)
        day = common.field("settlementDate", common.settlement_day, report.R002.settlementDate)
        run_type = common.field("settlementCode", common.run_type, report.R002.settlementCode)
        period_cell = cells.whole_number(1, common.periods_of(day, self._context, report.R103.settlementPeriodDuration))
        for given in report.factors:
            period = common.field("settlementPeriodID", period_cell, str(given.settlementPeriodID))
            row = CorrectionFactor(gsp_group, day, period, *_factors(given), run_type)
            if self.factors.setdefault((gsp_group, day, period, run_type), (position, row))[1] != row:
                raise Refused(
                    f"period {period} of {gsp_group} on {day} has other {run_type} factors earlier in the file"
                )
        for each in (own.R017 for supplier in report.suppliers for unit in supplier.units for own in unit.classes):
            ccc = common.field("consumptionComponentClassID", _class_id, str(each.consumptionComponentClassID))
            weight = common.field(f"the weight of class {ccc}", cells.ratio, each.GSPGroupCorrectionScalingWeight)
            if self.weights.setdefault((ccc, day), (position, ScalingWeight(ccc, weight, day)))[1].weight != weight:
                raise Refused(f"class {ccc} has another weight for {day} earlier in the file")


def _factors(given: _Factors) -> tuple[Decimal, Decimal]:
    place = f"factor of period {given.settlementPeriodID}"
    return (
        common.field(f"the import {place}", cells.signed_ratio, given.groupCorrectionFactorImport),
        common.field(f"the export {place}", cells.signed_ratio, given.groupCorrectionFactorExport),
    )
