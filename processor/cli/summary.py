"""The command that sums runs up."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.errors import printable
from processor.cli.common import (
    SHEET_FORMS,
    Options,
    as_json,
    count,
    form_named,
    in_form,
    print_json,
    print_rows,
    say,
    suppliers,
    to_file,
    write_sheets,
)

if TYPE_CHECKING:
    from flows.tabular.xlsx import Sheet
    from processor.analysis.summary.days import Days

_DEFAULTS_LISTED = 10
_VOLUMES = ("import", "export", "import_losses", "export_losses")

Row = Mapping[str, Any]


@click.command()
@click.argument("name", metavar="[RUN]", default="latest")
@suppliers
@click.option("--by-day", is_flag=True, help="Give each day of a range its own rows.")
@click.option("--defaulted", is_flag=True, help="List every defaulted MPAN and its causes, instead of the BM Units.")
@to_file
@in_form(*SHEET_FORMS)
@as_json
@click.pass_obj
def summary(
    options: Options,
    name: str,
    supplier: tuple[str, ...],
    by_day: bool,
    defaulted: bool,
    path: Path | None,
    form: str | None,
    as_json: bool,
) -> None:
    """Show each BM Unit's import, export and losses, and what was defaulted.

    RUN is a number, `latest` (the default), or the latest run of a DATE or of each day in FIRST..LAST.
    """
    from processor.analysis.summary import defaults, units
    from processor.analysis.summary.days import Days
    from processor.runs.history import choose_runs
    from processor.workers import Workers

    if as_json and (path or form):
        raise click.UsageError("--json goes to standard output, so it takes no --output or --format")
    form = form_named(path, SHEET_FORMS, form) if path or form else None
    site = options.site()
    with site.reading() as db:
        chosen = choose_runs(db, name)
    with Workers(site.config.machine.workers) as workers:
        days = Days(site, chosen.runs, supplier, workers)
        days.note(chosen.warning)
        sums = [] if defaulted else units.unit_sums(days, by_day)
        default_rows = (each.row() for each in defaults.defaults(days))
        if form:
            sheets = [] if defaulted else [_sheet("BM Units", units.COLUMNS, units.unit_rows(sums))]
            sheets.append(_sheet("Defaulted MPANs", defaults.COLUMNS, default_rows))
            write_sheets(path, form, *sheets)
        elif as_json:
            print_json(list(default_rows if defaulted else units.unit_rows(sums)))
        elif defaulted:
            _print_default_rows(days, default_rows)
        else:
            _print_totals(days, units.added(own for _, own in sums).figures())
            _print_units(units.unit_rows(sums), by_day)
            _print_defaults(days)
    for note in days.notes:
        say(printable(note), err=True)


def _sheet(name: str, columns: Sequence[str], rows: Iterable[Row]) -> "Sheet":
    from flows.tabular.xlsx import Sheet

    return Sheet(name, columns, ([row[column] for column in columns] for row in rows))


def _print_totals(days: "Days", total: Row) -> None:
    first, last = days.runs[0], days.runs[-1]
    subject = f"Run {first.number} ({first.run_type}) of {first.settlement_date}"
    if len(days.runs) > 1:
        types = Counter(run.run_type for run in days.runs)
        each = ", ".join(f"{number:,} {run_type}" for run_type, number in types.items())
        subject = f"{len(days.runs):,} runs ({each}) of {first.settlement_date} to {last.settlement_date}"
    whose = f" for {', '.join(days.suppliers)}" if days.suppliers else ""
    text = (
        f"{subject} settled {total['import_mwh']} MWh of import and {total['export_mwh']} MWh of export{whose}. "
        f"Losses are {total['import_losses_mwh']} MWh on import and {total['export_losses_mwh']} MWh on export."
    )
    if total["actual_percent"] is not None:
        text += (
            f" The energy is {total['actual_percent']}% actual, {total['estimated_percent']}% estimated "
            f"and {total['defaulted_percent']}% defaulted."
        )
    if total["allocated_mwh"] is not None:
        text += f" After GSP Group correction, import less export is {total['allocated_mwh']} MWh, with losses."
    say(text)


def _print_units(rows: Iterable[Row], by_day: bool) -> None:
    """As several tables, since one would not fit 80 columns."""
    volumes, allocations, shares = [], [], []
    for row in rows:
        place = {"date": row["first_date"] if by_day else "", "bm_unit": row["bm_unit"]}
        volumes.append(place | {"supplier": row["supplier"]} | {name: row[f"{name}_mwh"] for name in _VOLUMES})
        if row["allocated_mwh"] is not None:
            uncorrected = {"uncorrected": row["allocated_mwh"] - row["correction_mwh"]}
            allocations.append(place | uncorrected | {name: row[f"{name}_mwh"] for name in ("correction", "allocated")})
        percentages = {f"{name} %": row[f"{name}_percent"] for name in ("actual", "estimated", "defaulted")}
        shares.append(place | percentages | {"defaulted_mpans": row["defaulted_mpans"]})
    if volumes:
        say("\nEach BM Unit, in MWh:\n")
        print_rows(volumes, as_json=False)
    if allocations:
        say("\nImport less export, with losses, before and after GSP Group correction:\n")
        print_rows(allocations, as_json=False)
    if any(row["defaulted_mpans"] is not None for row in shares):
        say("\nHow well that is known:\n")
        print_rows(shares, as_json=False)


def _print_defaults(days: "Days") -> None:
    from processor.analysis.summary.defaults import overview

    found = overview(days, _DEFAULTS_LISTED)
    if not found.total:
        say("\nNo MPAN is known to have been defaulted." if days.lacks_sources else "\nNo MPAN was defaulted.")
        return
    noun = "MPAN" if len(days.runs) == 1 else "MPAN day"
    say(f"\n{count(found.total, noun)} took a default, for these causes:\n")
    causes = [
        {"cause": cause, f"{noun.lower()}s": number, "periods": found.periods[cause]}
        for cause, number in found.mpans.most_common()
    ]
    print_rows(causes, as_json=False)
    is_cut = found.total > len(found.largest)
    say(f"\nThe largest {len(found.largest)} (--defaulted lists them all):\n" if is_cut else "")
    _print_default_rows(days, (each.row() for each in found.largest))


def _print_default_rows(days: "Days", rows: Iterable[Row]) -> None:
    shown = [
        {"date": row["settlement_date"] if len(days.runs) > 1 else ""}
        | {name: row[name] for name in ("mpan", "bm_unit", "kwh")}
        | {"causes (periods)": row["causes"]}
        for row in rows
    ]
    print_rows(shown, as_json=False)


COMMANDS: list[click.Command] = [summary]
