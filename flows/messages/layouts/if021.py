"""IF-021: consumption by UTC period, from a Data Service."""

from typing import Annotated

from msgspec import Meta

from flows.messages.layouts.common import (
    B046,
    B067,
    INSTANTS,
    WATT_HOURS,
    Block,
    CommonWithMpan,
    DipId,
    Instant,
    Layout,
    Payload,
    PeriodKwh,
)
from flows.periods import PeriodLengths
from flows.vocabulary import AmendmentReason, EstimationReason, Flag, Quantity

ACTIVE_POWER = "[ActivePower]"
REACTIVE_POWER = "[ReactivePower]"
DAYS_A_MESSAGE = Meta(min_length=1, max_length=200)


class B044(Block):
    issuingDataServiceDIPID: DipId


class B045(Block):
    measurementQuantityID: Quantity


class B047(Block):
    sp: Instant
    v: PeriodKwh
    q: Flag
    e: EstimationReason | None
    arc: AmendmentReason | None


class B901(Block):
    """A 49th period passes here, because an ECS code is the answer to it."""

    settlementDay: B046
    consumptionPeriods: Annotated[list[B047], Meta(min_length=1)]


class B900(Block):
    MQID: B045
    settlementDayConsumptionPeriods: Annotated[list[B901], DAYS_A_MESSAGE]


class ConsumptionBlock(Block):
    B044: B044
    B067: B067
    B900: B900


def check_values(payload: Payload[CommonWithMpan, ConsumptionBlock], lengths: PeriodLengths) -> tuple[()]:
    """Raise Refused for what decoding leaves unchecked.

    There are no records: its readings become arrays.
    """
    block = payload.CustomBlock
    _ = INSTANTS[block.B067.connectionTypeEffectiveFromDate]
    for day in block.B900.settlementDayConsumptionPeriods:
        _ = INSTANTS[day.settlementDay.settlementDayDate]
        for period in day.consumptionPeriods:
            _ = INSTANTS[period.sp]
            _ = WATT_HOURS[period.v]
    return ()


IF_021 = Layout("IF-021", "IF-021", (ACTIVE_POWER, REACTIVE_POWER), CommonWithMpan, ConsumptionBlock, read=check_values)
