"""The command that prices days at the distributors' rates."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.errors import printable
from processor.arguments import TO, settlement_days
from processor.cli.common import (
    SHEET_FORMS,
    Options,
    as_json,
    count,
    form_named,
    in_form,
    mpan,
    output,
    print_rows,
    progress,
    say,
    suppliers,
    to_file,
    write_sheets,
)

if TYPE_CHECKING:
    from processor.analysis.charges.pricing import Charges

# They are named again here because importing the arithmetic would slow `mds --help`.
GROUPINGS = ("supplier", "distributor", "tariff", "mpan")
_NOUNS = {"supplier": "Supplier", "mpan": "MPAN"}
_MOST_PRINTED = 10_000
_MOST_UNPRICED_NAMED = 10

Row = Mapping[str, Any]


@click.command()
@click.argument("first")
@click.argument("last", required=False)
@click.option("--by", type=click.Choice(GROUPINGS, case_sensitive=False), default="tariff", show_default=True)
@click.option("--by-day", is_flag=True, help="Give each day its own lines.")
@click.option("--totals", is_flag=True, help="Give the total of each Supplier, distributor, tariff or MPAN, not lines.")
@suppliers
@click.option("--distributor", type=str.upper, metavar="MPID", multiple=True, help="Only this distributor.")
@click.option("--mpan", type=mpan, multiple=True, help="Only this MPAN, and any others of its site.")
@to_file
@in_form(*SHEET_FORMS)
@as_json
@click.pass_obj
def charges(
    options: Options, /, first: str, last: str | None, totals: bool, path: Path | None, form: str | None, **asked: Any
) -> None:
    """Price the latest run of each day from FIRST to LAST at the distributors' DUoS rates, before VAT.

    It exits with 1 if anything has no price.
    """
    from processor.analysis.charges.pricing import price
    from processor.analysis.charges.query import Query
    from processor.workers import Workers

    if asked["as_json"] and (path or form):
        raise click.UsageError("--json goes to standard output, so it takes no --output or --format")
    form = form_named(path, SHEET_FORMS, form) if path or form else None
    if last and TO in first:
        raise click.UsageError(f"give either FIRST LAST or FIRST{TO}LAST")
    try:
        days = settlement_days(f"{first}{TO}{last}" if last else first)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    query = Query(asked["by"], asked["by_day"], asked["supplier"], asked["distributor"], asked["mpan"])
    site = options.site()
    with Workers(site.config.machine.workers) as workers:
        found = price(site, days, query, workers, progress)

    if form:
        _write(found, totals, path, form)
    elif asked["as_json"]:
        with output(None) as out:
            out.writelines(text.encode() for text in _json(found, totals))
    else:
        _print(found, totals, query.by_day)
    for note in found.notes:
        say(printable(note), err=True)
    if found.bill.unpriced:
        if form or asked["as_json"]:
            _warn_of_unpriced(found)
        sys.exit(1)


def _write(found: "Charges", is_totals: bool, path: Path | None, form: str) -> None:
    from flows.tabular.xlsx import Sheet
    from processor.analysis.charges import rows

    def sheet(name: str, columns: tuple[str, ...], own: Iterable[Row]) -> Sheet:
        return Sheet(name, columns, ([row[column] for column in columns] for row in own))

    bill = found.bill
    total = {"direction": "", "charge": "total"} | rows.amounts(bill.total)
    sheets = [
        sheet("Lines", rows.LINE_COLUMNS, rows.line_rows(bill)),
        sheet("Totals", (*rows.GROUP_COLUMNS[bill.by], "pence", "pounds"), rows.group_rows(bill)),
        sheet("Charges", rows.CHARGE_COLUMNS, [*rows.charge_rows(bill), total]),
        sheet("Unpriced", rows.UNPRICED_COLUMNS, rows.unpriced_rows(bill)),
        Sheet("Notes", ["note"], [[note] for note in found.notes]),
    ]
    write_sheets(path, form, *sheets[1 if is_totals else 0 :])


def _json(found: "Charges", is_totals: bool) -> Iterator[str]:
    """One object, whose longest lists are written as they are made, a row to a line."""
    from processor.analysis.charges import rows

    def plain(value: object) -> str:
        return f"{value:f}" if isinstance(value, Decimal) else str(value)

    encode = json.JSONEncoder(default=plain).encode
    yield json.dumps(rows.heading(found), indent=2, default=plain).removesuffix("\n}")
    lists = {"totals": rows.group_rows(found.bill), "lines": iter(()) if is_totals else rows.line_rows(found.bill)}
    for key, own in lists.items():
        yield f',\n  "{key}": ['
        for number, row in enumerate(own):
            yield f"{',' if number else ''}\n    {encode(row)}"
        yield "\n  ]"
    yield "\n}\n"


def _print(found: "Charges", is_totals: bool, by_day: bool) -> None:
    """The total comes last, where a terminal leaves it in view."""
    from processor.analysis.charges import rows

    bill = found.bill
    listed = list(islice(rows.group_rows(bill) if is_totals else rows.line_rows(bill), _MOST_PRINTED + 1))
    if len(listed) > _MOST_PRINTED:
        say(f"There are over {_MOST_PRINTED:,} rows, so they are not printed: add a filter, or use --output.\n")
    elif listed:
        if not is_totals:
            _print_lines(listed, by_day)
        say(f"By {_NOUNS.get(bill.by, bill.by)}:\n")
        print_pounds(rows.group_rows(bill))
    if listed:
        say("By charge:\n")
        print_pounds(rows.charge_rows(bill))
    if bill.unpriced:
        say("Unpriced, and so in no total:\n")
        shown = ("supplier", "distributor", "gsp_group", "tariff", "mpan", "kwh", "days", "reason")
        dated = [_dated(row, by_day) | {key: row[key] for key in shown} for row in rows.unpriced_rows(bill)]
        print_rows(dated, as_json=False)
        say("")
    say(rows.describe_total(found))


def _print_lines(lines: Iterable[Row], by_day: bool) -> None:
    """Under a heading for each tariff, which says all that its lines share."""

    def heading(line: Row) -> str:
        owners = " ".join(filter(None, (line[key] for key in ("mpan", "supplier", "distributor", "gsp_group"))))
        tariff = f" tariff {line['tariff']}" if line["tariff"] else ""
        return f"{owners}{tariff}, {line['direction']}: {line['name']}\nRates: {line['file']}, {line['sheet']}"

    for text, own in groupby(lines, heading):
        say("\n".join(map(printable, text.split("\n"))))
        shown = [
            _dated(line, by_day)
            | {key: line[key] for key in ("charge", "quantity", "unit")}
            | {"rate, p": line["rate"], "pounds": line["pounds"], "cell": line["cell"]}
            for line in own
        ]
        print_rows(shown, as_json=False)
        say("")


def _dated(row: Row, by_day: bool) -> dict[str, object]:
    return {"date": row["first_date"] if by_day else ""}


def print_pounds(totals: Iterable[Row]) -> None:
    print_rows([{key: value for key, value in row.items() if key != "pence"} for row in totals], as_json=False)
    say("")


def _warn_of_unpriced(found: "Charges") -> None:
    from processor.analysis.charges.rows import describe_unpriced

    unpriced = found.bill.unpriced
    lines = [f"  {printable(describe_unpriced(each))}" for each in unpriced[:_MOST_UNPRICED_NAMED]]
    if len(unpriced) > _MOST_UNPRICED_NAMED:
        lines.append(f"  and {count(len(unpriced) - _MOST_UNPRICED_NAMED, 'other')}, which --json or a workbook lists")
    say("\n".join(["Unpriced, and so in no total:", *lines]), err=True)


COMMANDS: list[click.Command] = [charges]
