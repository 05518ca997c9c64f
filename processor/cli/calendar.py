"""The settlement calendar."""

from datetime import date
from pathlib import Path

import click

from processor.cli.common import Options, as_json, output, print_rows, settlement_day, to_file


@click.group()
def calendar() -> None:
    """Make or show the calendar of runs."""


@calendar.command()
@click.argument("first", type=settlement_day)
@click.argument("last", type=settlement_day, required=False)
@to_file
@click.pass_obj
def generate(options: Options, first: date, last: date | None, path: Path | None) -> None:
    """Write the calendar table for the Settlement Days from FIRST to LAST. Ingest it to load it."""
    from flows.tabular.sheet import csv_chunks
    from flows.tabular.tables import CALENDAR
    from processor.config import Calendar
    from processor.state.calendar import generate as rows

    if last and last < first:
        raise click.UsageError(f"{last} is before {first}")
    site = options.site_if_any()
    with output(path) as out:
        out.writelines(
            csv_chunks(CALENDAR.fields, rows(site.config.calendar if site else Calendar(), first, last or first))
        )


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


COMMANDS: list[click.Command] = [calendar]
