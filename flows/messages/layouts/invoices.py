"""REP-900 and REP-901, a distributor's invoice data. Only what is checked is declared: other keys are passed over."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Struct, field

from flows.messages.layouts.common import Common, Layout, matching
from flows.messages.layouts.reports import ReportBlock

REP_900 = Layout("REP-900", "REP-900", ("[DUoSSupplierInvData]",), Common, ReportBlock, "008")
REP_901 = Layout(
    "REP-901", "REP-901", ("[DUoSSupplierAggInvData]", "[DUoSEmbeddedLDSOAggInvData]"), Common, ReportBlock, "008"
)
INVOICES = (REP_900, REP_901)

Amount = Annotated[str, matching(r"-?[0-9]{1,15}(\.[0-9]{1,6})?", "a number, as 12.34")]
ChargeType = Literal["FIXED", "CAPAC", "XSCAP", "REACT", "RED", "AMBER", "GREEN", "YELLO", "BLACK", "SUPER", "ZERO"]


class Distributor(Struct):
    distributorID: str


class Supplier(Struct):
    supplierMPID: str


class SiteLine(Struct):
    chargeType: ChargeType
    numberOfDaysBilled: float
    quantity: Amount
    price: Amount
    totalChargeForChargeTypeExVAT: Amount


class SiteInvoice(Struct):
    DUoSTariffID: str
    listOfMPANSonSite: str
    LDSOBilingInvoiceNumber: str  # Elexon's spelling.
    siteSpecificDUoSInvoiceType: Literal["New", "Can", "Reb"]
    chargePeriodStartDate: date
    chargePeriodEndDate: date
    totalInvoiceAmountExVAT: Amount
    lines: list[SiteLine] = field(name="R900-05")
    LDSOBillingCancelledInvoiceNumber: str | None = None


class BilledSite(Struct):
    GSPGroupID: str
    invoices: list[SiteInvoice] = field(name="R900-04", default=[])


class SiteReport(Struct):
    """REP-900."""

    distributor: Distributor = field(name="R900-01")
    supplier: Supplier = field(name="R900-02")
    sites: list[BilledSite] = field(name="R900-03", default=[])


class Network(Distributor):
    GSPGroupID: str


class BilledRun(Struct):
    settlementCode: str


class BandTotal(Struct):
    chargeBand: Literal["red", "amber", "green", "black", "yellow"]
    dailyUncorrectedVolumeForChargeBand: Amount | None = None
    totalVolumeChargeForChargeBand: Amount | None = None


class TariffTotal(Struct):
    DUoSTariffID: str
    dailyTariffNumberOfMSIDs: float | None = None
    dailyTariffMSIDCharge: Amount | None = None
    bands: list[BandTotal] = field(name="R901-08", default=[])


class DailyTotal(Struct):
    dailyTotalMSIDCharge: Amount | None = None
    dailyTotalUnitCharge: Amount | None = None
    tariffs: list[TariffTotal] = field(name="R901-07", default=[])


class BilledSupplier(Struct):
    supplierDIPID: str
    supplierMPID: str = ""
    totals: list[DailyTotal] = field(name="R901-06", default=[])


class BilledNetwork(Struct):
    embeddedLDSOID: str = ""


class BilledDay(Struct):
    settlementDate: date
    suppliers: list[BilledSupplier] = field(name="R901-04", default=[])
    embedded: list[BilledNetwork] = field(name="R901-05", default=[])


class AggregatedReport(Struct):
    """REP-901."""

    network: Network = field(name="R901-01")
    run: BilledRun = field(name="R901-02")
    days: list[BilledDay] = field(name="R901-03", default=[])
