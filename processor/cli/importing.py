"""Commands for a user's own spreadsheets."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.vocabulary import CONNECTIONS, GSP_GROUPS, QUANTITIES, SEGMENTS
from processor.cli.common import (
    FILE,
    SHEET_FORMS,
    Options,
    as_json,
    form_named,
    in_form,
    is_standard_output,
    output,
    print_json,
    progress,
    say,
    to_file,
    write_sheets,
)
from processor.cli.settlement import report_ingested

if TYPE_CHECKING:
    from flows.documents.context import Context


def _choice(*choices: str) -> Any:
    return click.Choice(choices, case_sensitive=False)


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=FILE)
@click.option("--zone", type=_choice("utc", "london"), help="The zone of the file's dates and times.")
@click.option("--labels", type=_choice("start", "end"), help="Whether a time is its period's start or end.")
@click.option("--dates", type=_choice("dmy", "mdy"), help="Whether the day or the month comes first.")
@click.option("--mpan", help="The MPAN, if the file names none.")
@click.option("--quantity", type=_choice(*QUANTITIES.all), help="What was measured. By default, the MPAN's own.")
@click.option("--unit", type=_choice("wh", "kwh", "mwh", "w", "kw", "mw"), help="The unit of the values.")
@click.option("--supplier", metavar="MPID", help="Register unknown MPANs to this Supplier.")
@click.option("--segment", type=_choice(*SEGMENTS.all), help="With --supplier: their Market Segment. [S]")
@click.option("--connection-type", type=_choice(*CONNECTIONS.all), help="With --supplier: their connection type. [W]")
@click.option("--gsp-group", type=_choice(*GSP_GROUPS.all), help="Of those MPANs, or of a workbook. [the host's]")
@click.option("--duos-tariff", metavar="ID", help="With --supplier: their DUoS Tariff Id, which decides their losses.")
@click.option("--domestic", type=_choice("T", "F"), help="With --supplier: whether they are homes. [T if Smart]")
@click.option("--distributor", metavar="MPID", help="Whose a charging workbook is.")
@click.option(
    "-o",
    "--output",
    "path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the Readings table here, and store nothing. It needs no site.",
)
@as_json
@click.pass_obj
def import_files(options: Options, /, files: tuple[Path, ...], path: Path | None, as_json: bool, **given: str) -> None:
    """Ingest FILES of readings, or charging workbooks, saying what they do not say themselves.

    From a Supplier's REP-003, it takes the correction factors and scaling weights.
    """
    from dataclasses import replace

    from flows.documents.import_options import options_from
    from flows.errors import Refused

    try:
        said = options_from(given)
    except Refused as error:
        raise click.UsageError(str(error)) from None
    if path is None:
        from processor.commands.ingest import ingest

        site = options.site()
        report_ingested(site, lambda: ingest(site, files, progress, said), as_json)
    elif said.supplier:
        raise click.UsageError("--supplier registers MPANs in a site, and --output stores nothing: give one of them")
    elif said.distributor:
        raise click.UsageError("--distributor loads charges into a site, and --output stores nothing: give one of them")
    elif path.exists() and any(map(path.samefile, files)):
        raise click.UsageError(f"--output would overwrite {path}, which is being read: name another file")
    else:
        _write_readings(files, replace(options.context(), options=said), path, as_json)


def _write_readings(files: tuple[Path, ...], context: "Context", path: Path, as_json: bool) -> None:
    from dataclasses import replace

    from flows.intake import readings_table
    from flows.notes import Notes

    form_named(path, ["csv"], option="")
    notes = {file: Notes() for file in files}
    with output(path) as out:
        out.write(readings_table.HEADER)
        for file in notes:
            out.writelines(readings_table.lines_of(file, replace(context, notes=notes[file])))
    is_piped = is_standard_output(path)
    if as_json and not is_piped:
        print_json([{"file": file.name, "notes": notes[file].lines()} for file in notes])
        return
    for file in notes:
        for note in notes[file].lines():
            say(f"{file.name}: {note}", err=is_piped)
    if not is_piped:
        say(f"Wrote the Readings table to {path}.")


@click.command()
@click.argument("name", required=False)
@to_file
@in_form(*SHEET_FORMS)
def template(name: str | None, path: Path | None, form: str | None) -> None:
    """Print the header of the table NAME, and an example row. With no NAME, list the tables."""
    from flows.errors import one_of, shown
    from flows.tabular import templates

    if name is None:
        say("\n".join(sorted(templates.HEADERS)))
        return
    table = name.lower().replace("-", "_").replace(" ", "_")
    if table not in templates.HEADERS:
        raise click.BadParameter(f"{shown(name)} is not {one_of(sorted(templates.HEADERS))}", param_hint="NAME")
    write_sheets(path, form_named(path, SHEET_FORMS, form), templates.template(table))


COMMANDS: list[click.Command] = [import_files, template]
