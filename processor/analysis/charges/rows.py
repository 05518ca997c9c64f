"""A bill as rows of named figures, which every form of output shares."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from typing import Any

from flows.mpan import format_mpan
from processor.analysis.charges.pricing import Charges
from processor.arguments import describe_days
from processor.settlement.charges.bill import Bill, Grouping, Line, Unpriced, added, pounds, trimmed
from processor.settlement.charges.usage import EXPORT

Row = dict[str, Any]

_WHOSE = ("first_date", "last_date", "supplier", "distributor", "gsp_group", "tariff", "mpan", "direction")
LINE_COLUMNS = (*_WHOSE, "name", "charge", "quantity", "unit", "rate", "pence", "pounds", "file", "sheet", "cell")
UNPRICED_COLUMNS = (*_WHOSE, "kwh", "days", "reason")
CHARGE_COLUMNS = ("direction", "charge", "pence", "pounds")
GROUP_COLUMNS: dict[Grouping, tuple[str, ...]] = {
    "supplier": ("supplier",),
    "distributor": ("distributor",),
    "tariff": ("distributor", "gsp_group", "tariff"),
    "mpan": ("mpan",),
}


def line_rows(bill: Bill) -> Iterator[Row]:
    for line in bill.lines():
        rate = line.rate
        what = {"name": line.name, "charge": line.charge, "quantity": line.quantity, "unit": line.unit}
        source = {"file": rate.file, "sheet": rate.sheet, "cell": rate.cell}
        yield _whose(line) | what | {"rate": rate.pence} | amounts(line.pence) | source


def unpriced_rows(bill: Bill) -> list[Row]:
    return [_whose(each) | {"kwh": each.kwh, "days": each.days, "reason": each.reason} for each in bill.unpriced]


def charge_rows(bill: Bill) -> list[Row]:
    """The total of each charge. Export's are apart, as its units are credits."""
    return [
        {"direction": _direction(direction), "charge": charge} | amounts(pence)
        for (direction, charge), pence in bill.by_charge.items()
    ]


def group_rows(bill: Bill) -> Iterator[Row]:
    """The total of each Supplier, distributor, tariff or MPAN, whichever the bill is by."""
    columns = GROUP_COLUMNS[bill.by]

    def group(line: Line) -> list[object]:
        return [format_mpan(line.mpan) if column == "mpan" else getattr(line.account, column) for column in columns]

    for names, lines in groupby(bill.lines(), group):
        yield dict(zip(columns, names, strict=True)) | amounts(added(line.pence for line in lines))


def heading(charges: Charges) -> Row:
    """All but the rows that there may be very many of."""
    bill = charges.bill
    return {
        "first_date": charges.runs[0].settlement_date,
        "last_date": charges.runs[-1].settlement_date,
        "by": bill.by,
        "total_pence": trimmed(bill.total),
        "total_pounds": pounds(bill.total),
        "runs": [run.number for run in charges.runs],
        "partial_months": charges.partial_months,
        "notes": charges.notes,
        "charges": charge_rows(bill),
        "unpriced": unpriced_rows(bill),
    }


def describe_total(charges: Charges) -> str:
    total = pounds(charges.bill.total)
    amount = f"a credit of £{total.copy_abs():,}" if total < 0 else f"£{total:,}"
    days = describe_days(run.settlement_date for run in charges.runs)
    rest = ", without what is unpriced" if charges.bill.unpriced else ""
    return f"The DUoS charges for {days} come to {amount} before VAT{rest}."


def describe_unpriced(item: Unpriced) -> str:
    account = item.account
    mpan = f"MPAN {format_mpan(item.mpan)}, " if item.mpan else ""
    tariff = f"tariff {account.tariff or '(none)'} of {account.distributor or '(unknown)'} in {account.gsp_group}"
    return f"{item.kwh} kWh of {account.supplier}'s, {mpan}on {tariff}: {item.reason}"


def _whose(item: Line | Unpriced) -> Row:
    account = item.account
    mpan = format_mpan(item.mpan) if item.mpan else ""
    values = (item.first_date, item.last_date, *account[:-1], mpan, _direction(account.direction))
    return dict(zip(_WHOSE, values, strict=True))


def _direction(code: str) -> str:
    return "export" if code == EXPORT else "import"


def amounts(pence: Decimal) -> Row:
    return {"pence": trimmed(pence), "pounds": pounds(pence)}
