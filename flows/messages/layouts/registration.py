"""The registration messages: which blocks each event carries."""

from msgspec import UNSET, UnsetType

from flows.messages.layouts import meter_blocks as meters
from flows.messages.layouts import registration_blocks as blocks
from flows.messages.layouts.common import Block, CommonWithMpan, CommonWithResponse, Layout


class ChangeOfSupplierBlock(Block, kw_only=True):
    B013: blocks.B013
    B002: blocks.B002
    B003: blocks.B003
    B004: blocks.B004
    B005: blocks.B005 | UnsetType = UNSET
    B006: blocks.B006 | UnsetType = UNSET
    B022: blocks.B022
    B023: blocks.B023
    B024: blocks.B024
    B025: blocks.B025
    B026: blocks.B026
    B027: blocks.B027 | UnsetType = UNSET
    B029: meters.B029 | UnsetType = UNSET
    B030: meters.B030 | UnsetType = UNSET
    B031: meters.B031 | UnsetType = UNSET
    B032: meters.B032 | UnsetType = UNSET
    B035List: list[blocks.B035] | UnsetType = UNSET
    B037List: list[blocks.B037] | UnsetType = UNSET


class InitialRegistrationBlock(Block, kw_only=True):
    B013: blocks.B013
    B002: blocks.B002
    B004: blocks.B004
    B006: blocks.B006 | UnsetType = UNSET
    B022: blocks.B022
    B023: blocks.B023
    B024: blocks.B024
    B025: blocks.B025
    B026: blocks.B026
    B027: blocks.B027 | UnsetType = UNSET
    B029: meters.B029 | UnsetType = UNSET
    B030: meters.B030 | UnsetType = UNSET
    B031: meters.B031 | UnsetType = UNSET
    B032: meters.B032 | UnsetType = UNSET
    B035List: list[blocks.B035] | UnsetType = UNSET
    B037List: list[blocks.B037] | UnsetType = UNSET


class GainBlock(Block, kw_only=True):
    B013: blocks.B013
    B005: blocks.B005 | UnsetType = UNSET
    B006: blocks.B006 | UnsetType = UNSET
    B022: blocks.B022
    B023: blocks.B023
    B024: blocks.B024
    B025: blocks.B025
    B026: blocks.B026
    B027: blocks.B027 | UnsetType = UNSET
    B029: meters.B029 | UnsetType = UNSET
    B030: meters.B030 | UnsetType = UNSET
    B031: meters.B031 | UnsetType = UNSET
    B032: meters.B032 | UnsetType = UNSET
    B905List: list[meters.B905] | UnsetType = UNSET
    B907List: list[blocks.B907] | UnsetType = UNSET
    B908List: list[blocks.B908] | UnsetType = UNSET


class DataServiceMigrationBlock(Block, kw_only=True):
    B013: blocks.B013
    B009: blocks.B009
    B002: blocks.B002
    B096: blocks.B096 | UnsetType = UNSET


class MeteringServiceMigrationBlock(Block, kw_only=True):
    B013: blocks.B013
    B008: blocks.B008
    B002: blocks.B002
    B095: blocks.B095 | UnsetType = UNSET


class ReverseMigrationBlock(Block):
    B013: blocks.B013
    B094: blocks.B094
    B002: blocks.B002


class EnergisationBlock(Block):
    B025: blocks.B025


class DeRegistrationBlock(Block):
    B042: blocks.B042


class DisconnectionBlock(Block):
    B041: blocks.B041


class ReconnectionBlock(Block):
    B098: blocks.B098


class LocationBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B001: blocks.B001
    B022: blocks.B022


class DccEnrolmentBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B029: meters.B029


class TariffChangeBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B024: blocks.B024


class DomesticChangeBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B028: blocks.B028


class ConnectionUpdateBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B023: blocks.B023


class DataServiceStartBlock(Block, kw_only=True):
    B012: blocks.B012
    B013: blocks.B013 | UnsetType = UNSET
    B015: blocks.B015
    B019: blocks.B019 | UnsetType = UNSET
    B005: blocks.B005 | UnsetType = UNSET
    B016: blocks.B016 | UnsetType = UNSET
    B022: blocks.B022
    B023: blocks.B023
    B024: blocks.B024
    B025: blocks.B025
    B026: blocks.B026
    B027: blocks.B027 | UnsetType = UNSET
    B028: blocks.B028
    B068: blocks.B068 | UnsetType = UNSET
    B029: meters.B029 | UnsetType = UNSET
    B030: meters.B030 | UnsetType = UNSET
    B031: meters.B031 | UnsetType = UNSET
    B032: meters.B032 | UnsetType = UNSET
    B905List: list[meters.B905] | UnsetType = UNSET
    B035List: list[blocks.B035] | UnsetType = UNSET
    B037List: list[blocks.B037] | UnsetType = UNSET


class MeteringServiceStartBlock(Block, kw_only=True):
    B012: blocks.B012
    B013: blocks.B013 | UnsetType = UNSET
    B014: blocks.B014
    B005: blocks.B005 | UnsetType = UNSET
    B017: blocks.B017 | UnsetType = UNSET
    B022: blocks.B022
    B023: blocks.B023
    B024: blocks.B024
    B025: blocks.B025
    B026: blocks.B026
    B027: blocks.B027 | UnsetType = UNSET
    B028: blocks.B028
    B029: meters.B029 | UnsetType = UNSET
    B030: meters.B030 | UnsetType = UNSET
    B031: meters.B031 | UnsetType = UNSET
    B032: meters.B032 | UnsetType = UNSET
    B905List: list[meters.B905] | UnsetType = UNSET
    B035List: list[blocks.B035] | UnsetType = UNSET
    B037List: list[blocks.B037] | UnsetType = UNSET


class DataServiceEndBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B009: blocks.B009
    B011: blocks.B011 | UnsetType = UNSET
    B002: blocks.B002 | UnsetType = UNSET


class DataServiceSuccessorBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B011: blocks.B011


class MeteringServiceEndBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B008: blocks.B008
    B010: blocks.B010 | UnsetType = UNSET
    B002: blocks.B002 | UnsetType = UNSET


class MeteringServiceSuccessorBlock(Block, kw_only=True):
    B013: blocks.B013 | UnsetType = UNSET
    B010: blocks.B010


class ConnectionChangeBlock(Block):
    B023: blocks.B023


class SegmentChangeBlock(Block):
    B026: blocks.B026
    B023: blocks.B023


def _event(interface: str, event: str, custom: type[Block]) -> Layout:
    """The layout of one event, on an interface that has a layout for each."""
    return Layout(f"{interface}-{event}", interface, (f"[{event}]",), CommonWithMpan, custom)


IF_002 = Layout("IF-002", "IF-002", ("[GainMPANInfo]",), CommonWithMpan, GainBlock)

REGISTRATION: tuple[Layout, ...] = (
    _event("IF-001", "ChangeOfSupplier", ChangeOfSupplierBlock),
    _event("IF-001", "InitialRegistration", InitialRegistrationBlock),
    IF_002,
    _event("IF-003", "DSDeAppRM", DataServiceMigrationBlock),
    _event("IF-003", "MSDeAppRM", MeteringServiceMigrationBlock),
    _event("IF-003", "ReverseMigNotification", ReverseMigrationBlock),
    Layout("IF-008", "IF-008", ("[EnergisationStatusChange]",), CommonWithResponse, EnergisationBlock),
    _event("IF-009", "CSSDeRegistration", DeRegistrationBlock),
    _event("IF-009", "MPANDisconnection", DisconnectionBlock),
    _event("IF-009", "MPANReconnection", ReconnectionBlock),
    _event("IF-018", "AddressChg", LocationBlock),
    _event("IF-018", "DCCEnrolment", DccEnrolmentBlock),
    _event("IF-018", "DUOSTariffIDChg", TariffChangeBlock),
    _event("IF-018", "DomPremInd", DomesticChangeBlock),
    _event("IF-018", "EnergyDirection", ConnectionUpdateBlock),
    _event("IF-018", "GSPChg", LocationBlock),
    _event("IF-018", "MUMIndicator", ConnectionUpdateBlock),
    _event("IF-036", "DSAppActive", DataServiceStartBlock),
    _event("IF-036", "MSAppActive", MeteringServiceStartBlock),
    _event("IF-037", "DSDeApp", DataServiceEndBlock),
    _event("IF-037", "DSDeAppUpdate", DataServiceSuccessorBlock),
    _event("IF-037", "MSDeApp", MeteringServiceEndBlock),
    _event("IF-037", "MSDeAppUpdate", MeteringServiceSuccessorBlock),
    Layout("IF-043", "IF-043", ("[ConnectionTypeChange]",), CommonWithMpan, ConnectionChangeBlock),
    Layout("IF-044", "IF-044", ("[MarketSegmentChange]",), CommonWithMpan, SegmentChangeBlock),
)
