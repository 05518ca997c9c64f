"""DUoS charges."""

import warnings
from datetime import date
from typing import Any, cast

from mds._boundary import as_choice, as_code, as_mpan, as_several
from mds._summary import Suppliers, as_suppliers
from processor.analysis.charges import rows
from processor.analysis.charges.pricing import price
from processor.analysis.charges.query import Query
from processor.settlement.charges.bill import GROUPINGS, Grouping
from processor.site import Site
from processor.workers import Workers


def as_query(by: str, by_day: bool, supplier: Suppliers, distributor: object, mpan: object) -> Query:
    return Query(
        by=cast(Grouping, as_choice(by, GROUPINGS, "grouping")),
        by_day=by_day,
        suppliers=as_suppliers(supplier),
        distributors=tuple(as_code(each, "distributor") for each in as_several(distributor, "distributor")),
        mpans=tuple(map(as_mpan, as_several(mpan, "mpan"))),
    )


def priced(site: Site, days: list[date], query: Query) -> dict[str, Any]:
    with Workers(site.config.machine.workers) as workers:
        found = price(site, days, query, workers)
    bill = found.bill
    for note in found.notes:
        warnings.warn(note, stacklevel=3)
    if bill.unpriced:
        first = rows.describe_unpriced(bill.unpriced[0])
        warnings.warn(f'The total leaves out all that is listed under "unpriced", such as {first}.', stacklevel=3)
    whole = rows.heading(found) | {"totals": list(rows.group_rows(bill)), "lines": list(rows.line_rows(bill))}
    for row in (whole, *whole["unpriced"], *whole["lines"]):
        row.update(first_date=str(row["first_date"]), last_date=str(row["last_date"]))
    return whole
