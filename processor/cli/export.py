"""Commands that look into the results of runs."""

import sys
from pathlib import Path
from typing import Any

import click

from flows.vocabulary import GSP_GROUPS
from processor.cli.common import Options, mpan, output, progress, to_file, warn_of_drift

# They are named again here because importing the tables themselves would slow `mds --help`.
TABLES = ("mpans", "consumption", "storage", "disconnection", "allocated-disconnection", "duos", "exceptions")


@click.command()
@click.argument("run")
@click.argument("table", type=click.Choice(TABLES))
@to_file
@click.option("--format", "form", type=click.Choice(["csv", "parquet"]), help="By default, as the output's name says.")
@click.option("--mpan", type=mpan, multiple=True, help="Only this MPAN. Each filter can be repeated.")
@click.option("--supplier", type=str.upper, metavar="MPID", multiple=True, help="Only this Supplier.")
@click.option("--gsp-group", type=click.Choice(GSP_GROUPS.all), multiple=True, help="Only this GSP Group.")
@click.pass_obj
def export(options: Options, /, run: str, table: str, path: Path | None, form: str | None, **filters: Any) -> None:
    """Write a table of a RUN: a number, `latest`, or the latest run of a DATE or of each day in FIRST..LAST."""
    from processor.analysis import export
    from processor.runs.history import choose_runs

    form = form or ("parquet" if path and path.suffix.lower() == ".parquet" else "csv")
    if form == "parquet" and not path and sys.stdout.isatty():
        raise click.UsageError("Parquet is not text: name a file with --output")
    site = options.site()
    with site.reading() as db:
        chosen = choose_runs(db, run)
    if chosen.warning:
        click.echo(chosen.warning, err=True)
    if table == export.MPANS:  # The other tables are given as they were stored.
        warn_of_drift(site, *chosen.runs)
    with output(path) as out:
        export.export(site, chosen.runs, table, export.Filters(**filters), form, out, progress)


COMMANDS: list[click.Command] = [export]
