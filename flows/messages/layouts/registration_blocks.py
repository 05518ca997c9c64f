"""The blocks of the registration messages that describe an MPAN and those who serve it."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType

from flows.messages.layouts.common import Block, DipId, Instant, Kwh, Mpan, Mpid, Timestamp, length
from flows.messages.layouts.meter_blocks import AssetProvider, Meter
from flows.vocabulary import Connection, Energisation, Segment

AddressLine = Annotated[str, length(0, 40)]
Direction = Literal["I", "E"]
AppointmentScenario = Literal["COS", "CSP", "USP", "SEG", "MCA", "MCS", "ALG"]
DeAppointmentReason = Literal["CSUPP", "CSERV", "DEREG", "CSEGM", "CCONN", "IMPEXP", "RELATED"]


class OpenBlock(Block, forbid_unknown_fields=False):
    """A block whose official schema admits keys that it does not name. They are dropped."""


class B001(Block):
    """When the GSP Group in M0 starts to apply."""

    GSPGroupEffectiveFromDate: Timestamp


class B002(Block):
    """The incoming Supplier."""

    incomingSupplierDIPID: DipId
    incomingSupplierMPID: Mpid
    supplierEffectiveFromDate: Timestamp


class B003(Block):
    """The outgoing Supplier."""

    outgoingSupplierDIPID: DipId
    outgoingSupplierMPID: Mpid
    supplierEffectiveToDate: Timestamp


class B004(Block):
    domesticPremiseIndicator: bool
    domesticPremiseIndicatorEffectiveFromDate: Timestamp


class B005(Block):
    """The services appointed now."""

    currentMeteringServiceDIPID: DipId | None
    currentMeteringServiceMPID: Mpid | None
    currentDataServiceDIPID: DipId | None
    currentDataServiceMPID: Mpid | None


class B006(Block):
    """Whether the customer contracts with a service directly."""

    customerDirectContractMeteringService: bool
    customerDirectContractMeteringServiceDIPID: DipId | None
    customerDirectContractDataService: bool
    customerDirectContractDataServiceDIPID: DipId | None


class B008(Block):
    """The end of a Metering Service's appointment."""

    deAppointedMeteringServiceDIPID: DipId
    deAppointedMeteringServiceMPID: Mpid
    meteringServiceEffectiveFromDate: Timestamp
    meteringServiceEffectiveToDate: Timestamp
    deAppointmentReasonCode: DeAppointmentReason


class B009(Block):
    """The end of a Data Service's appointment."""

    deAppointedDataServiceDIPID: DipId
    deAppointedDataServiceMPID: Mpid
    dataServiceEffectiveFromDate: Timestamp
    dataServiceEffectiveToDate: Timestamp
    deAppointmentReasonCode: DeAppointmentReason


class B010(Block):
    incomingMeteringServiceDIPID: DipId
    incomingMeteringServiceMPID: Mpid
    incomingMeteringServiceEffectiveFromDate: Timestamp


class B011(Block):
    incomingDataServiceDIPID: DipId
    incomingDataServiceMPID: Mpid
    incomingDataServiceEffectiveFromDate: Timestamp


class B012(Block):
    """The Supplier that asked for an appointment."""

    serviceProviderAppointmentRequestingSupplierDIPID: DipId
    serviceProviderAppointmentRequestingSupplierMPID: Mpid


class B013(OpenBlock):
    CSSRegistrationID: Annotated[str, length(0, 36)]


class B014(Block):
    """The start of a Metering Service's appointment."""

    incomingMeteringServiceDIPID: DipId
    incomingMeteringServiceEffectiveFromDate: Timestamp
    incomingMeteringServiceMPID: Mpid
    contractReferenceMeteringService: Annotated[str, length(1, 50)] | None
    appointmentScenario: AppointmentScenario


class B015(Block):
    """The start of a Data Service's appointment."""

    incomingDataServiceMPID: Mpid
    incomingDataServiceDIPID: DipId
    incomingDataServiceEffectiveFromDate: Instant
    contractReferenceDataService: Annotated[str, length(1, 50)] | None
    appointmentScenario: AppointmentScenario
    traditionalFallBackReadFrequency: Literal["W", "F", "M", "Q", "S", "A", "x"] | None


class B016(Block):
    incomingMeteringServiceDIPID: DipId
    incomingMeteringServiceMPID: Mpid
    incomingMeteringServiceEffectiveFromDate: Timestamp


class B017(Block):
    incomingDataServiceDIPID: DipId
    incomingDataServiceMPID: Mpid
    incomingDataServiceEffectiveFromDate: Timestamp


class B019(Block):
    """The Meter Data Retriever."""

    assignedMDRDIPID: DipId
    assignedMDRMPID: Mpid
    assignedMDREffectiveFromDate: Timestamp


class B022(Block):
    meteringPointPostcode: Annotated[str, length(1, 10)] | None
    addressLine1: AddressLine | None
    addressLine2: AddressLine | None
    addressLine3: AddressLine | None
    addressLine4: AddressLine | None
    addressLine5: AddressLine | None
    addressLine6: AddressLine | None
    addressLine7: AddressLine | None
    addressLine8: AddressLine | None
    addressLine9: AddressLine | None


class B023(Block):
    connectionTypeIndicator: Connection
    connectionTypeEffectiveFromDate: Instant
    energyDirection: Direction
    meteredIndicator: bool


class B024(Block):
    DUOSTariffID: Annotated[str, length(1, 3)]
    DUOSTariffIDEffectiveFromDate: Instant


class B025(OpenBlock):
    energisationStatus: Energisation
    energisationStatusEffectiveFromDate: Instant


class B026(Block):
    marketSegmentIndicator: Segment
    marketSegmentIndicatorEffectiveFromDate: Instant


class B027(Block):
    annualConsumption: Kwh
    annualConsumptionEffectiveFromDate: Timestamp
    annualConsumptionQualityIndicator: Literal["A", "1", "2", "3", "4", "5", "D"]


class B028(Block):
    domesticPremiseIndicator: bool
    domesticPremiseIndicatorEffectiveFromDate: Instant


class B035(Block):
    """An import or export MPAN linked to this one."""

    linkedImportExportMPAN: Mpan
    linkedMPANEnergyDirection: Direction
    importExportMPANSupplierDIPID: DipId | None
    importExportMPANSupplierMPID: Mpid | None


class B037(Block):
    """A pair of related MPANs."""

    primaryMPAN: Mpan | None
    secondaryMPAN: Mpan | None


class B041(Block):
    disconnectionEffectiveFromDate: Timestamp
    additionalInformation: Annotated[str, length(1, 2000)] | None


class B042(Block):
    CSSMPANDeRegistrationDate: Timestamp


class B068(Block):
    """How finely the customer allows their meter to be read."""

    consentGranularity: Literal["H", "D", "M", "N", "x"]
    consentGranularityEffectiveFromDate: Timestamp


class B094(Block):
    MHHSRegimeEndDate: Timestamp


class B095(Block):
    ReverseMigrationIncomingMOPMPID: Mpid
    ReverseMigrationIncomingMOPEffectiveFromDate: Timestamp


class B096(Block):
    ReverseMigrationIncomingDCMPID: Mpid
    ReverseMigrationIncomingDCEffectiveFromDate: Timestamp


class B098(Block):
    reconnectionEffectiveFromDate: Timestamp


class MeterHistory(Block, kw_only=True):
    """B910 and B911: a meter of another MPAN, and those who have provided it."""

    existingMeter: Meter
    historyMAP: Annotated[list[AssetProvider], Meta(min_length=1)] | UnsetType = UNSET


class B907(Block, kw_only=True):
    """A linked import or export MPAN, and its meters."""

    existingMeter: B035
    historyMAP: Annotated[list[MeterHistory], Meta(min_length=1)] | UnsetType = UNSET


class B908(OpenBlock, kw_only=True):
    """A pair of related MPANs, and their meters."""

    existingMeter: B037
    historyMAP: Annotated[list[MeterHistory], Meta(min_length=1)] | UnsetType = UNSET
