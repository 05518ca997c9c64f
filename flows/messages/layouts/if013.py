"""IF-013: the periods that a run defaulted, or settled on a de-energised MPAN."""

from typing import Annotated, Literal

from msgspec import Meta

from flows.messages.layouts.common import B046, B067, Block, CommonWithMpan, DipId, Kwh, Layout, Timestamp
from flows.vocabulary import Quantity, RunType, Segment, ShapeFlag

RunNumber = Annotated[int, Meta(ge=0, le=9_999_999)]
ClassId = Annotated[int, Meta(ge=100, le=999)]


class B043(Block):
    settlementImpactedDataServiceDIPID: DipId
    settlementImpactedSupplierDIPID: DipId


class B049(Block):
    settlementRunExecutionDate: Timestamp
    settlementCode: RunType
    runNumber: RunNumber


class B050(Block):
    measurementQuantityID: Quantity
    marketSegmentIndicator: Segment
    domesticPremiseIndicator: bool
    consumptionComponentClassID: ClassId
    consumptionComponentIndicator: Literal["C", "L"]


class B048(Block):
    settlementPeriodEffectiveToDateTime: Timestamp
    defaultedSPConsumption: Kwh
    defaultLoadShapeFlag: ShapeFlag


class B922(Block):
    settlementDay: B046
    defaultedConsumptionPeriods: Annotated[list[B048], Meta(min_length=1)]


class B920(Block):
    MQID: B050
    settlementDayConsumptionPeriods: Annotated[list[B922], Meta(min_length=1)]


class DefaultsBlock(Block):
    B043: B043
    B049: B049
    B067: B067
    B920List: list[B920]


IF_013 = Layout("IF-013", "IF-013", ("[ActivePowerDefaulted]",), CommonWithMpan, DefaultsBlock)
