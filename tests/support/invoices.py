"""Builders of a distributor's invoices, REP-900 and REP-901, and a small market to bill."""

import base64
import json
import zlib
from datetime import date
from decimal import Decimal

from flows.charges.records import Rate, Schedule, Span, Tariff, TimeBands
from processor.store import database, schedules
from tests.support.market import end_of, mpan
from tests.support.messages import altered, message

WEDNESDAY, THURSDAY = DAYS = "2026-01-14", "2026-01-15"
HOME, SOLAR, WORKS, UNPRICED, RIVAL = map(mpan, range(1, 6))


def billed_market(site):
    """Each day, at 1 kWh a period, ALFA's home costs 6 x 10.25 + 42 x 2 + 5 pence, and its solar earns 6 x 8 + 42 x 1.

    Its works takes 100 kWh and 75 kVArh a period, which is 250 kVA against 150 agreed.
    """
    year, week = tuple(range(1, 13)), tuple(range(7))
    spans = (("green", 0, 32), ("red", 32, 38), ("green", 38, 48))
    bands = TimeBands(tuple(Span(band, year, week, first, stop) for band, first, stop in spans))

    def tariff(name, red, green, *others, **kind):
        red, green, *others = (Rate(Decimal(pence), "rates.xlsx", "Annex 1", "D13") for pence in (red, green, *others))
        return Tariff(name, bands, (("red", red), ("green", green)), *others, **kind)

    tariffs = {
        "1": tariff("Domestic", "10.25", "2", "5"),
        "6": tariff("Generation", "-8", "-1", is_export=True),
        "71": tariff("Site", "4", "0.1", "30", "2", "3", "0.5", is_site_specific=True),
    }
    meters = [
        (HOME, "ALFA,I,1"),
        (SOLAR, "ALFA,E,6"),
        (WORKS, "ALFA,I,71"),
        (UNPRICED, "CHAR,I,9"),
        (RIVAL, "BRAV,I,1"),
    ]
    steady = [(core, "", 100 if core == WORKS else 1) for core, _ in meters] + [(WORKS, "RI", 75)]
    periods = [end_of(n, day) for day in DAYS for n in range(1, 49)]
    site.configure("machine", "workers", 1)
    site.send(
        "mpan,supplier,direction,duos_tariff,effective_from,segment,connection_type\n"
        + "".join(f"{core},{terms},2025-01-01,A,L\n" for core, terms in meters),
        f"mpan,effective_from,kva\n{WORKS},2025-01-01,150\n",
    )
    rows = (f"{core},{end},{quantity},{amount}\n" for core, quantity, amount in steady for end in periods)
    site.send("mpan,period_end,quantity,kwh\n" + "".join(rows))
    with database.writing(site.root / "data") as db, database.transaction(db):
        schedules.append(db, 1, Schedule("LOND", "_C", date(2026, 1, 1), date(2026, 12, 31), tariffs, ()))
    assert site.cli("run", *DAYS, "--type", "SF").status == 0
    return site


def _report(interface, event, report):
    packed = base64.b64encode(zlib.compress(json.dumps(report).encode())).decode()
    built = message(interface, event, {"P03": {"compressedReport": packed}}, sender="DSVA", role="LDSO")
    return altered(built, schemaVersion="008")


def _sum(amounts):
    return f"{sum(map(Decimal, amounts)):.2f}"


def site_invoice(lines, *, mpans=WORKS, days=DAYS, number="A1", kind="New", cancels=None, total=None, tariff="071"):
    """`lines` is pounds by charge type."""
    return {
        "DUoSTariffID": tariff,
        "listOfMPANSonSite": mpans,
        "LDSOBilingInvoiceNumber": number,
        "siteSpecificDUoSInvoiceType": kind,
        "LDSOBillingCancelledInvoiceNumber": cancels,
        "chargePeriodStartDate": days[0],
        "chargePeriodEndDate": days[-1],
        "totalInvoiceAmountExVAT": total or _sum(lines.values()),
        "R900-05": [
            {
                "chargeType": charge,
                "numberOfDaysBilled": len(days),
                "quantity": "1.000",
                "price": "1.00000",
                "totalChargeForChargeTypeExVAT": pounds,
            }
            for charge, pounds in lines.items()
        ],
    }


def rep900(*invoices, supplier="ALFA"):
    report = {
        "R900-01": {"distributorID": "LOND"},
        "R900-02": {"supplierMPID": supplier},
        "R900-03": [{"GSPGroupID": "_C", "R900-04": list(invoices)}],
    }
    return _report("REP-900", "DUoSSupplierInvData", report)


def rep901(tariffs, *, supplier="ALFA", day=WEDNESDAY, run_type="SF", embedded=()):
    """`tariffs` is pounds by tariff and charge."""
    stated = [
        {
            "DUoSTariffID": tariff,
            "dailyTariffMSIDCharge": lines.get("fixed", "0.00"),
            "R901-08": [
                {"chargeBand": band, "totalVolumeChargeForChargeBand": pounds}
                for band, pounds in lines.items()
                if band != "fixed"
            ],
        }
        for tariff, lines in tariffs.items()
    ]
    billed = {"supplierDIPID": "1400000001", "R901-06": [{"R901-07": stated}]}
    report = {
        "R901-01": {"distributorID": "LOND", "GSPGroupID": "_C"},
        "R901-02": {"settlementCode": run_type, "runNumber": 7},
        "R901-03": [
            {
                "settlementDate": day,
                "R901-04": [billed | ({"supplierMPID": supplier} if supplier else {})],
                "R901-05": [{"embeddedLDSOID": name} for name in embedded],
            }
        ],
    }
    return _report("REP-901", "DUoSSupplierAggInvData", report)
