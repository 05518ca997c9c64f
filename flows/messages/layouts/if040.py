"""IF-040: an MPAN's Annual Consumption."""

from typing import Literal

from flows.messages.layouts.common import Block, CommonWithMpan, Kwh, Layout, Timestamp

Quality = Literal["A", "1", "2", "3", "4", "5", "D"]


class B059(Block):
    annualConsumption: Kwh
    annualConsumptionEffectiveFromDate: Timestamp
    annualConsumptionQualityIndicator: Quality


class AnnualBlock(Block):
    B059: B059


IF_040 = Layout("IF-040", "IF-040", ("[AnnualConsumption]",), CommonWithMpan, AnnualBlock)
