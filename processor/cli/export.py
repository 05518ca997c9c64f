"""The command that writes a run's tables."""

from pathlib import Path
from typing import Any

import click

from flows.errors import printable
from flows.vocabulary import GSP_GROUPS
from processor.cli.common import Options, form_named, in_form, mpan, output, progress, say, to_file, warn_of_drift

# They are named again here because importing the tables themselves would slow `mds --help`.
TABLES = (
    "mpans",
    "consumption",
    "storage",
    "disconnection",
    "allocated-disconnection",
    "duos",
    "exceptions",
    "allocated",
    "corrected",
    "correction-factors",
)
_FORMS = ("csv", "xlsx", "parquet", "json")


@click.command(epilog="\b\nThe tables:\n  " + "\n  ".join(TABLES))
@click.argument("run")
@click.argument("table", metavar="TABLE", type=click.Choice(TABLES))
@to_file
@in_form(*_FORMS)
@click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
@click.option("--mpan", type=mpan, multiple=True, help="Only this MPAN. Each filter can be repeated.")
@click.option("--supplier", type=str.upper, metavar="MPID", multiple=True, help="Only this Supplier.")
@click.option("--gsp-group", type=click.Choice(GSP_GROUPS.all), multiple=True, help="Only this GSP Group.")
@click.pass_obj
def export(
    options: Options, /, run: str, table: str, path: Path | None, form: str | None, as_json: bool, **filters: Any
) -> None:
    """Write a table of a RUN: a number, `latest`, or the latest run of a DATE or of each day in FIRST..LAST."""
    from processor.analysis import export
    from processor.runs.history import choose_runs

    if as_json and form not in (None, "json"):
        raise click.UsageError(f"give either --json or --format {form}")
    form = form_named(path, _FORMS, "json", "--json") if as_json else form_named(path, _FORMS, form)
    site = options.site()
    wanted = export.Filters(**filters)
    with site.reading() as db:
        chosen = choose_runs(db, run)
        warnings = [chosen.warning, *export.warnings(db, chosen.runs, table, wanted)]
    for warning in filter(None, warnings):
        say(printable(warning), err=True)
    if table == export.MPANS:  # The other tables are given as they were stored.
        warn_of_drift(site, *chosen.runs)
    with output(path) as out:
        export.export(site, chosen.runs, table, wanted, form, out, progress)


COMMANDS: list[click.Command] = [export]
