"""IF-023: totals of the load shapes. Only the annual ones are used."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

from msgspec import UNSET, Meta, UnsetType

from flows.errors import Refused
from flows.messages.layouts.common import B046, INSTANTS, WATT_HOURS, Block, Common, Kwh, Layout, Payload
from flows.messages.layouts.if022 import B051, Category
from flows.periods import PeriodLengths, settlement_date, utc_day


class AnnualShape(Block):
    annualLoadShapeTotal: Kwh


class DailyShape(Block):
    loadShapeDayTotal: Kwh
    loadShapeDayPeakTotal: Kwh | None
    loadShapeDayOffPeakTotal: Kwh | None
    loadShape7DayRollingTotal: Kwh
    loadShape7DayRollingPeakTotal: Kwh | None
    loadShape7DayRollingOffPeakTotal: Kwh | None


class GroupTotals(Block):
    LSGroup: B051 | UnsetType = UNSET
    LSAnnualConsumption: AnnualShape | UnsetType = UNSET
    LSTTotals: Annotated[list[DailyShape], Meta(min_length=1)] | UnsetType = UNSET


class B912(Block):
    settlementDay: B046 | UnsetType = UNSET
    LSGTotals: Annotated[list[GroupTotals], Meta(min_length=1)] | UnsetType = UNSET


class TotalsBlock(Block):
    B912List: list[B912]


class AnnualTotal(NamedTuple):
    day: int
    category: Category
    wh: int
    run: int = 0
    """As a Shape's."""


def read_totals(payload: Payload[Common, TotalsBlock], lengths: PeriodLengths) -> Iterator[AnnualTotal]:
    """A total with no day of its own takes the day on which it was sent."""
    for entry in payload.CustomBlock.B912List:
        stamp = entry.settlementDay.settlementDayDate if entry.settlementDay else payload.CommonBlock.S1.senderTimestamp
        day = utc_day(settlement_date(INSTANTS[stamp]))
        for group in entry.LSGTotals or ():
            if group.LSAnnualConsumption:
                if not group.LSGroup:
                    raise Refused("LSAnnualConsumption has no LSGroup beside it, so its category is unknown")
                wh = WATT_HOURS[group.LSAnnualConsumption.annualLoadShapeTotal]
                yield AnnualTotal(day, Category.of(group.LSGroup), wh)


IF_023 = Layout("IF-023", "IF-023", ("[LSSTotalsData]",), Common, TotalsBlock, read=read_totals)
