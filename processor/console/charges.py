"""DUoS charges for some days: their total, a chart by band, and each line with its rate's cell."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from flask import Blueprint, abort, render_template, request

from processor.analysis.charges import rows
from processor.analysis.charges.pricing import price
from processor.analysis.charges.query import Query
from processor.analysis.charges.rows import Row
from processor.arguments import days_from, settlement_day
from processor.console import suppliers
from processor.console.charts import Chart, money_chart
from processor.console.common import site
from processor.console.results import lookup
from processor.console.tables import Column, Style, table
from processor.errors import Failure
from processor.runs.sources import kept_profiles
from processor.settlement.charges.bill import CHARGES, Bill, Line, added, pounds
from processor.settlement.charges.usage import EXPORT, IMPORT
from processor.store import runs
from processor.store.runs import Run

pages = Blueprint("charges", __name__)
_MOST_DAYS = 62
_MOST_MPANS_UNASKED = 100_000
"""Over all the days. Pricing reads each day's readings again, so for a larger market it waits to be asked for."""
_ROWS = 25


def _text(heading: str, key: str, style: Style = Style.TEXT) -> Column[Row]:
    return Column(heading, lambda row: row[key], style)


def _figure(heading: str, key: str, unit: str = "") -> Column[Row]:
    return Column(heading, lambda row: row[key], Style.NUMBER, note=unit)


_POUNDS = _figure("Amount", "pounds", "£")
_NETWORK = [_text("Distributor", "distributor"), _text("GSP Group", "gsp_group"), _text("Tariff", "tariff")]
_CHARGES = [_text("Charge", "charge"), _figure("Import", IMPORT, "£"), _figure("Export", EXPORT, "£")]
_LINES = [
    *_NETWORK,
    _text("Charge", "charge"),
    _figure("Quantity", "quantity"),
    _text("Unit", "unit"),
    _figure("Rate", "rate", "p"),
    _POUNDS,
    Column[Row]("From", lambda row: f"{row['file']}, {row['sheet']}, {row['cell']}", Style.WORDS),
]
_UNPRICED = [
    _text("Supplier", "supplier"),
    *_NETWORK,
    _text("MPAN", "mpan"),
    _figure("Volume", "kwh", "kWh"),
    _text("Why", "reason", Style.WORDS),
]


@pages.get("/charges")
def index() -> str:
    with site().reading() as db:
        latest = {run.settlement_date: run for run in runs.completed(db)}
        if not latest:
            return render_template("charges.html")
        names = {each.supplier for each in kept_profiles(db, latest[max(latest)])}
    days = _days(latest)
    page = {"first": days[0], "last": days[-1], "suppliers": names}
    if "first" not in request.args and sum(latest[day].mpans for day in days if day in latest) > _MOST_MPANS_UNASKED:
        return render_template("charges.html", **page)
    supplier = suppliers.chosen()
    query = Query(by_day=True, suppliers=(supplier,) if supplier else (), must_match=False)
    try:
        charges = price(site(), days, query, lookup.IN_THIS_PROCESS)
    except Failure as failure:  # The form stays, so that other days can be chosen.
        return render_template("charges.html", failure=str(failure), **page)
    return render_template("charges.html", notes=charges.notes, **page, **_figures(charges.bill, days))


def _days(latest: dict[date, Run]) -> list[date]:
    """By default, those that have been run without a gap up to the last, within its month."""
    try:
        last = settlement_day(request.args.get("last") or str(max(latest)))
        first = last
        while first.day > 1 and first.replace(day=first.day - 1) in latest:
            first = first.replace(day=first.day - 1)
        days = days_from(settlement_day(request.args.get("first") or str(first)), last)
    except ValueError as error:
        abort(400, f"{error}.")
    if len(days) > _MOST_DAYS:
        abort(400, f"This page prices up to {_MOST_DAYS} days. `mds charges` prices any number.")
    return days


def _figures(daily: Bill, days: list[date]) -> dict[str, Any]:
    bill = replace(daily, ledger=daily.ledger.regrouped(lambda heading: heading, by_day=False))
    imports = added(pence for (direction, _), pence in bill.by_charge.items() if direction == IMPORT)
    foot = ["Total", pounds(imports), pounds(bill.total - imports)]
    tables = {
        "unpriced": table("unpriced", _UNPRICED, rows.unpriced_rows(bill), size=10),
        "charges": table("totals", _CHARGES, _by_charge(bill), "Nothing is priced.", foot=foot),
        "lines": table("lines", _LINES, list(rows.line_rows(bill)), "Nothing is priced.", size=_ROWS),
    }
    return tables | {
        "total": pounds(bill.total),
        "imports": pounds(imports),
        "exports": pounds(bill.total - imports),
        "chart": _chart((line for line in daily.lines() if not line.account.is_export), days),
    }


def _by_charge(bill: Bill) -> list[Row]:
    """Import and export, side by side."""
    amounts = {key: pounds(pence) for key, pence in bill.by_charge.items()}
    return [
        {"charge": charge} | {direction: amounts.get((direction, charge)) for direction in (IMPORT, EXPORT)}
        for charge in CHARGES
        if (IMPORT, charge) in amounts or (EXPORT, charge) in amounts
    ]


def _chart(lines: Iterable[Line], days: list[date]) -> Chart | None:
    """A bar a day, stacked by band. One day alone has a bar for each band."""
    pence: dict[tuple[str, date], Decimal] = defaultdict(Decimal)
    for line in lines:
        pence[line.charge, line.first_date] += line.pence
    charges = [charge for charge in CHARGES if any(pence[charge, day] > 0 for day in days)]
    if not charges:
        return None
    if len(days) == 1:
        series = {own: [pence[own, days[0]] * (own == charge) for charge in charges] for own in charges}
        return money_chart(series, [charge.removesuffix(" capacity") for charge in charges], most_labels=len(CHARGES))
    series = {charge: [pence[charge, day] for day in days] for charge in charges}
    return money_chart(series, [f"{day.day} {day:%b}" for day in days])
