"""What a distributor bills, from REP-900 and REP-901, as plain records. Amounts are pounds before VAT."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

import msgspec

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import Refused, shown
from flows.messages.codecs.forms import each_message, form_of, holds_messages
from flows.messages.layouts.invoices import (
    INVOICES,
    REP_900,
    REP_901,
    AggregatedReport,
    BilledSupplier,
    SiteInvoice,
    SiteLine,
    SiteReport,
    TariffTotal,
)
from flows.messages.layouts.reports import decompress
from flows.vocabulary import plain_id

T = TypeVar("T")

_BY_THE_DAY = {"FIXED": "fixed", "CAPAC": "capacity", "XSCAP": "exceeded capacity"}
_CHARGES = _BY_THE_DAY | {"REACT": "reactive", "YELLO": "yellow", "SUPER": "super-red", "ZERO": "zero-rated"}
_MPAN = re.compile(r"[0-9]{13}(?![0-9])")
"""A full MPAN ends with its core."""
_LONGEST_PERIOD = 366


class Billed(NamedTuple):
    """One line of an invoice."""

    tariff: str
    charge: str
    """A band, or one of fixed, capacity, exceeded capacity and reactive."""
    pounds: Decimal
    working: str
    """Its quantity, and its price if it has one, as they were stated."""


class Total(NamedTuple):
    """One that an invoice states, with the lines that it should be the sum of."""

    name: str
    pounds: Decimal
    lines: tuple[Billed, ...]


class Invoice(NamedTuple):
    """A REP-900's bill for one site, or a REP-901's for one Supplier and day."""

    report: str
    distributor: str
    gsp_group: str
    supplier: str
    """Its MPID, which a REP-901 may leave out."""
    first_date: date
    last_date: date
    lines: tuple[Billed, ...]
    totals: tuple[Total, ...]
    run_type: str = ""
    supplier_dip_id: str = ""
    embedded: str = ""
    """The distributor that is billed, in place of a Supplier. Its lines are not read."""
    number: str = ""
    mpans: tuple[int, ...] = ()
    is_cancellation: bool = False
    cancels: str = ""
    """The number of the invoice that it cancels or replaces."""


def holds_invoices(text: Text, context: Context) -> bool:
    """It is judged from the first message."""
    if not holds_messages(text):
        return False
    first = next(each_message(form_of(text, context)), None)
    return first is not None and first[1] in INVOICES


def invoices(text: Text, context: Context) -> Iterator[Invoice]:
    for position, (_, layout, message) in enumerate(each_message(form_of(text, context)), 1):
        try:
            if layout not in INVOICES:
                raise Refused(f"it is {layout.interface}, and invoices are reconciled by themselves")
            report = decompress(message.payload.CustomBlock, context.limits)
            if layout is REP_900:
                yield from _of_sites(_as(SiteReport, report))
            else:
                yield from _of_days(_as(AggregatedReport, report))
        except Refused as refusal:
            raise Refused(f"message {position}: {refusal}") from None


def _as(layout: type[T], report: object) -> T:
    try:
        return msgspec.convert(report, layout)
    except msgspec.ValidationError as error:
        fault = re.sub(r"`str` matching regex '.*'", "a number as text, such as '12.34'", str(error))
        raise Refused(f"its report does not fit Elexon's layout: {fault}") from None


def _of_sites(report: SiteReport) -> Iterator[Invoice]:
    for site in report.sites:
        for stated in site.invoices:
            lines = tuple(_site_line(stated, line) for line in stated.lines)
            yield Invoice(
                REP_900.interface,
                report.distributor.distributorID,
                site.GSPGroupID,
                report.supplier.supplierMPID,
                *_period(stated),
                lines,
                totals=(Total("total", Decimal(stated.totalInvoiceAmountExVAT), lines),),
                number=stated.LDSOBilingInvoiceNumber,
                mpans=_mpans(stated),
                is_cancellation=stated.siteSpecificDUoSInvoiceType == "Can",
                cancels=stated.LDSOBillingCancelledInvoiceNumber or "",
            )


def _period(stated: SiteInvoice) -> tuple[date, date]:
    first, last = stated.chargePeriodStartDate, stated.chargePeriodEndDate
    if not 0 <= (last - first).days < _LONGEST_PERIOD:
        number = shown(stated.LDSOBilingInvoiceNumber)
        raise Refused(f"invoice {number} runs from {first} to {last}, which is backwards or over a year")
    return first, last


def _mpans(stated: SiteInvoice) -> tuple[int, ...]:
    """Nothing says what separates them. One may have spaces within it, as it has on a bill."""
    listed = stated.listOfMPANSonSite
    closed_up = re.sub(r"\b([0-9]{2}) ([0-9]{4}) ([0-9]{4}) ([0-9]{3})\b", r"\1\2\3\4", listed)
    words = re.findall(r"\w*[0-9]\w*", closed_up)
    cores = [_MPAN.search(word) for word in words]
    if not cores or not all(cores) or any(len(word) > 22 for word in words):
        raise Refused(f"invoice {shown(stated.LDSOBilingInvoiceNumber)}: {shown(listed)} is not a list of MPANs")
    return tuple(sorted({int(core[0]) for core in cores if core}))


def _site_line(invoice: SiteInvoice, line: SiteLine) -> Billed:
    days = f" for {line.numberOfDaysBilled:g} days" if line.chargeType in _BY_THE_DAY else ""
    return Billed(
        plain_id(invoice.DUoSTariffID),
        _CHARGES.get(line.chargeType, line.chargeType.lower()),
        Decimal(line.totalChargeForChargeTypeExVAT),
        f"{line.quantity}{days} at {line.price}",
    )


def _of_days(report: AggregatedReport) -> Iterator[Invoice]:
    network = report.network
    for day in report.days:
        dates = day.settlementDate, day.settlementDate
        blank = Invoice(REP_901.interface, network.distributorID, network.GSPGroupID, "", *dates, (), ())
        blank = blank._replace(run_type=report.run.settlementCode)
        yield from (_of_supplier(blank, supplier) for supplier in day.suppliers)
        yield from (blank._replace(embedded=each.embeddedLDSOID or "(unnamed)") for each in day.embedded)


def _of_supplier(blank: Invoice, stated: BilledSupplier) -> Invoice:
    lines: list[Billed] = []
    totals = []
    for daily in stated.totals:
        fixed = tuple(line for tariff in daily.tariffs for line in _fixed(tariff))
        units = tuple(line for tariff in daily.tariffs for line in _units(tariff))
        lines += fixed + units
        if daily.dailyTotalMSIDCharge:
            totals.append(Total("total of fixed charges", Decimal(daily.dailyTotalMSIDCharge), fixed))
        if daily.dailyTotalUnitCharge:
            totals.append(Total("total of unit charges", Decimal(daily.dailyTotalUnitCharge), units))
    return blank._replace(
        supplier=stated.supplierMPID, supplier_dip_id=stated.supplierDIPID, lines=tuple(lines), totals=tuple(totals)
    )


def _fixed(tariff: TariffTotal) -> Iterator[Billed]:
    if tariff.dailyTariffMSIDCharge:
        mpans = tariff.dailyTariffNumberOfMSIDs
        working = "" if mpans is None else f"{mpans:.0f} days"
        yield Billed(plain_id(tariff.DUoSTariffID), "fixed", Decimal(tariff.dailyTariffMSIDCharge), working)


def _units(tariff: TariffTotal) -> Iterator[Billed]:
    for band in tariff.bands:
        if band.totalVolumeChargeForChargeBand:
            mwh = band.dailyUncorrectedVolumeForChargeBand
            working = f"{Decimal(mwh).scaleb(3):f} kWh" if mwh else ""
            pounds = Decimal(band.totalVolumeChargeForChargeBand)
            yield Billed(plain_id(tariff.DUoSTariffID), band.chargeBand, pounds, working)
