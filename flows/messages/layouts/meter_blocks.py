"""The blocks of the registration messages that describe an MPAN's metering. Settlement uses none."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType

from flows.messages.layouts.common import Block, Timestamp, length, matching

# fmt: off
MeterType = Literal[
    "CHECK", "H", "K", "LAG_", "LEAD_", "MAIN_", "N", "NCAMR", "NSS", "RCAMR", "RCAMY", "S", "S1", "S2A",
    "S2AD", "S2ADE", "S2B", "S2BD", "S2BDE", "S2C", "S2CD", "S2CDE", "SPECL", "T", "2ADF", "2ADEF",
    "2AEF", "2AF", "2BF", "2BDF", "2BDEF", "2BEF", "2CDEF", "2CF", "2CDF", "2CEF",
]
MeterLocation = Literal[
    "A", "B", "C", "D", "E", "F", "G", "H", "I", "J", "K", "L", "M", "N", "O", "P", "R", "S", "T", "U",
    "V", "W", "X", "Y", "Z",
]
# fmt: on


class B029(Block):
    DCCServiceFlag: Literal["A", "I", "N"]
    DCCEffectiveFromDate: Timestamp


class B030(Block):
    IHDInstallStatus: Literal["I", "D", "E", "F"] | None
    IHDEffectiveFromDate: Timestamp


class B031(Block):
    SMSOID: Annotated[str, length(1, 4)] | None
    SMSOEffectiveFromDate: Timestamp


class B032(Block):
    profileClass: Annotated[str, matching("[0-9]{1,2}", "a Profile Class of one or two digits")] | None
    profileClassEffectiveFromDate: Timestamp | None
    SSC: Annotated[str, matching("[0-9]{4}", "an SSC of four digits")] | None
    SSCEffectiveFromDate: Timestamp | None


class Meter(Block):
    meterID: Annotated[str, length(0, 10)]
    meterType: MeterType
    manufacturersMakeAndType: Annotated[str, length(1, 60)] | None
    ESMEGUID: Annotated[str, length(1, 23)] | None
    meterLocation: MeterLocation
    numberOfDisplayedRegisterDigits: Annotated[int, Meta(ge=0, le=9)] | None
    meterInstallationDate: Timestamp


class AssetProvider(Block):
    meterAssetProviderID: Annotated[str, length(4, 4)]
    meterAssetProviderEffectiveFromDate: Timestamp


class B905(Block, kw_only=True):
    existingMeter: Meter | UnsetType = UNSET
    existingMAP: AssetProvider | UnsetType = UNSET
