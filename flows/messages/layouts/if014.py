"""IF-014: the answer to consumption that was rejected, or accepted with a warning."""

from flows.messages.layouts.common import CommonWithResponse, Layout
from flows.messages.layouts.if021 import ConsumptionBlock

REJECTED = "[ActivePowerRejected]"
DE_ENERGISED = "[ConsumptionOnDeEnergisedMPAN]"

IF_014 = Layout("IF-014", "IF-014", (REJECTED, DE_ENERGISED), CommonWithResponse, ConsumptionBlock)
