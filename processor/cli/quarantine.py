"""The quarantine."""

import click

from processor.cli.common import Options, as_json, count, print_rows, progress, report
from processor.cli.settlement import report_ingested


@click.group()
def quarantine() -> None:
    """List, retry or discard what was refused."""


@quarantine.command("list")
@as_json
@click.pass_obj
def list_refused(options: Options, as_json: bool) -> None:
    """List what is in quarantine, with the first reason for each."""
    from processor.admin.quarantine import describe_refused
    from processor.state.quarantined import quarantined

    site = options.site()
    with site.reading() as db:
        rows = [describe_refused(site, db, file) for file in reversed(quarantined(site, db))]
    print_rows(rows, as_json, "The quarantine is empty.")


@quarantine.command()
@click.argument("names", metavar="[NAME…]", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Retry everything.")
@as_json
@click.pass_obj
def retry(options: Options, names: tuple[str, ...], everything: bool, as_json: bool) -> None:
    """Ingest quarantined files again, once they or the settings have been mended."""
    from processor.commands.quarantine import retry as retry_files

    if bool(names) == everything:
        raise click.UsageError("name the files, or give --all")
    site = options.site()
    report_ingested(site, lambda: retry_files(site, list(names), progress), as_json)


@quarantine.command()
@click.argument("names", metavar="[NAME…]", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Discard everything.")
@as_json
@click.pass_obj
def discard(options: Options, names: tuple[str, ...], everything: bool, as_json: bool) -> None:
    """Remove files that will not be mended, with their reasons. The archive keeps what was received."""
    from processor.commands.quarantine import discard as discard_files

    if bool(names) == everything:
        raise click.UsageError("name the files, or give --all")
    files = discard_files(options.site(), list(names))
    sentence = f"Discarded {count(len(files), 'file')}. The archive keeps what was received, but no edit made since."
    facts = [{"name": file.name, "entry": file.entry} for file in files]
    report(facts, sentence if files else "The quarantine is empty.", as_json)


COMMANDS: list[click.Command] = [quarantine]
