"""The settlement calendar."""

from datetime import date
from pathlib import Path

import click

from flows.errors import printable
from flows.vocabulary import RUN_TYPES
from processor.cli.common import (
    SHEET_FORMS,
    Options,
    as_json,
    form_named,
    in_form,
    print_json,
    print_rows,
    say,
    settlement_day,
    to_file,
    write_sheets,
)


@click.group()
def calendar() -> None:
    """Make or show the calendar of runs, or waive one of them."""


@calendar.command()
@click.argument("first", type=settlement_day)
@click.argument("last", type=settlement_day, required=False)
@to_file
@in_form(*SHEET_FORMS)
@click.pass_obj
def generate(options: Options, first: date, last: date | None, path: Path | None, form: str | None) -> None:
    """Write the calendar table for the Settlement Days from FIRST to LAST. Ingest it to load it."""
    from flows.tabular.tables import CALENDAR
    from flows.tabular.xlsx import Sheet
    from processor.config import Calendar
    from processor.state.calendar import generate as rows

    if last and last < first:
        raise click.UsageError(f"{last} is before {first}")
    site = options.site_if_any()
    if path and not form and path.suffix[1:].lower() not in ("", *SHEET_FORMS):  # Any name was once taken.
        form = "csv"
        say(f"{path} is written as CSV, whatever its name says.", err=True)
    entries = rows(site.config.calendar if site else Calendar(), first, last or first)
    write_sheets(path, form_named(path, SHEET_FORMS, form), Sheet(CALENDAR.name, CALENDAR.fields, entries))


@calendar.command()
@click.argument("day", metavar="[DATE]", type=settlement_day, required=False)
@click.option("--from", "first", type=settlement_day, metavar="DATE", help="Only runs dated on or after this.")
@click.option("--to", "last", type=settlement_day, metavar="DATE", help="Only runs dated on or before this.")
@as_json
@click.pass_obj
def show(options: Options, day: date | None, first: date | None, last: date | None, as_json: bool) -> None:
    """List the loaded calendar, or one Settlement Day of it, with how each run stands."""
    from flows.periods import settlement_date
    from processor.state.calendar import slots

    site = options.site()
    with site.reading() as db:
        loaded = slots(db, settlement_date(site.now()))
    rows = [
        slot.summary()
        for slot in loaded
        if day in (None, slot.entry.settlement_date)
        and (first or date.min) <= slot.entry.run_date <= (last or date.max)
    ]
    print_rows(rows, as_json, "No run matches." if loaded else "No calendar is loaded: see `mds calendar generate`.")


@calendar.command()
@click.argument("day", metavar="DATE", type=settlement_day)
@click.option(
    "--type", "run_type", required=True, type=click.Choice(list(RUN_TYPES.numbers), False), help="Which of its runs."
)
@click.option("--reason", required=True, metavar="TEXT", help="Why. It is journalled, and shown with the calendar.")
@as_json
@click.pass_obj
def waive(options: Options, day: date, run_type: str, reason: str, as_json: bool) -> None:
    """Waive a run of the Settlement Day DATE. The daemon does not make it, and it is never overdue."""
    from processor.commands.waive import waive as waive_run

    reason = printable(" ".join(reason.split()))
    if not reason:
        raise click.UsageError("--reason must say why")
    slot = waive_run(options.site(), day, run_type, reason)
    if as_json:
        print_json(slot.summary())
        return
    say(f"The {run_type} run of {day}, dated {slot.entry.run_date}, is waived.")
    if run_type == "RF":
        say("The day is still final after that date. To keep it open, load a calendar with a later RF date.")


COMMANDS: list[click.Command] = [calendar]
