"""The outbox and the quarantine."""

import sys
from pathlib import Path

import click

from processor.cli.common import Options, as_json, count, print_json, print_rows, progress
from processor.cli.settling import report_ingested


@click.group()
def outbox() -> None:
    """List, read, resend or deliver what has been published."""


@outbox.command("list")
@click.argument("pattern", default="*")
@click.option("--recipient", metavar="MPID", default="", help="Only this recipient's.")
@click.option(
    "--limit", type=click.IntRange(0, 10**9), default=200, show_default=True, help="The latest so many. 0 is all."
)
@as_json
@click.pass_obj
def list_sent(options: Options, pattern: str, recipient: str, limit: int, as_json: bool) -> None:
    """List the files published, or those whose names hold a PATTERN such as 'D0387*SF'."""
    from processor.service import mailroom

    site = options.site()
    with site.reading() as db:
        files = mailroom.search(db, recipient, pattern, limit + 1 if limit else -1)
        print_rows(mailroom.describe_sent(site, db, files[: limit or None][::-1]), as_json, "There is no such file.")
    if 0 < limit < len(files):
        click.echo(f"These are the latest {limit:,}. `--limit 0` lists them all.", err=True)


@outbox.command()
@click.argument("name", metavar="FILE")
@as_json
@click.pass_obj
def show(options: Options, name: str, as_json: bool) -> None:
    """Print an outbound FILE readably. Give its path, its id, or its name."""
    from processor.service import mailroom
    from processor.service.decoding import decode
    from processor.service.local_files import texts_of

    if not (path := Path(name)).is_file():
        site = options.site()
        with site.reading() as db:
            file, *others = mailroom.find_sent(db, name)
        if others:
            choices = ", ".join(f"{each.folder}/{each.name}" for each in (file, *others[:4]))
            raise click.ClickException(f"{count(len(others) + 1, 'file')} match, such as {choices}: name one")
        path = mailroom.copy_of(site, file)
    with texts_of(path, context := options.context()) as texts:
        for decoded in (decode(text, context) for text in texts):
            if as_json or decoded.is_table:
                print_rows(list(decoded.items), as_json)
            else:
                for message in decoded.items:
                    print_json(message)


@outbox.command()
@click.argument("names", metavar="FILE…", nargs=-1, required=True)
@click.pass_obj
def resend(options: Options, names: tuple[str, ...]) -> None:
    """Publish files again, unchanged. Give ids, or names such as 'MRCY/D0387_*'."""
    from processor.service import mailroom

    for file in mailroom.resend(options.site(), list(names)):
        click.echo(f"Resent {file.folder}/{file.name}")


@outbox.command()
@click.pass_obj
def deliver(options: Options) -> None:
    """Try each SFTP target once. The daemon does this by itself."""
    from processor.service.delivery import deliver_now

    site = options.site()
    failures = deliver_now(site)
    for name in site.config.recipients:
        click.echo(f"{name}: {failures.get(name, 'up to date')}")
    if not site.config.recipients:
        click.echo("No recipient has an SFTP target.")
    sys.exit(1 if failures else 0)


@click.group()
def quarantine() -> None:
    """List or retry what was refused."""


@quarantine.command("list")
@as_json
@click.pass_obj
def list_refused(options: Options, as_json: bool) -> None:
    """List what is in quarantine, with the first reason for each."""
    from processor.service import mailroom

    site = options.site()
    with site.reading() as db:
        rows = [mailroom.describe_refused(site, db, file) for file in reversed(mailroom.quarantined(site, db))]
    print_rows(rows, as_json, "The quarantine is empty.")


@quarantine.command()
@click.argument("names", metavar="[NAME…]", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Retry everything.")
@as_json
@click.pass_obj
def retry(options: Options, names: tuple[str, ...], everything: bool, as_json: bool) -> None:
    """Ingest quarantined files again, once they or the settings have been mended."""
    from processor.service import mailroom

    if bool(names) == everything:
        raise click.UsageError("name the files, or give --all")
    site = options.site()
    report_ingested(site, mailroom.retry(site, list(names), progress), as_json)


COMMANDS: list[click.Command] = [outbox, quarantine]
