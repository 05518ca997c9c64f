"""The outbox."""

import sys
from pathlib import Path

import click

from processor.cli.common import Options, as_json, count, print_json, print_rows, report, say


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
    from processor.admin.outbox import describe_sent, search

    site = options.site()
    with site.reading() as db:
        files = search(db, recipient, pattern, limit + 1 if limit else -1)
        print_rows(describe_sent(site, db, files[: limit or None][::-1]), as_json, "There is no such file.")
    if 0 < limit < len(files):
        say(f"These are the latest {limit:,}. `--limit 0` lists them all.", err=True)


@outbox.command()
@click.argument("name", metavar="FILE")
@as_json
@click.pass_obj
def show(options: Options, name: str, as_json: bool) -> None:
    """Print an outbound FILE readably. Give its path, its id, or its name."""
    from flows.intake.local_file import texts_of
    from processor.analysis.outbound_files import decode
    from processor.outbound.sent_files import copy_of, find_sent

    path = Path(name)
    if not path.is_file():
        site = options.site()
        with site.reading() as db:
            file, *others = find_sent(db, name)
        if others:
            choices = ", ".join(f"{each.folder}/{each.name}" for each in (file, *others[:4]))
            raise click.ClickException(f"{count(len(others) + 1, 'file')} match, such as {choices}: name one")
        path = copy_of(site, file)
    context = options.context()
    with texts_of(path, context) as texts:
        for decoded in (decode(text, context) for text in texts):
            if as_json or decoded.is_table:
                print_rows(list(decoded.items), as_json)
            else:
                for message in decoded.items:
                    print_json(message)


@outbox.command()
@click.argument("names", metavar="FILE…", nargs=-1, required=True)
@as_json
@click.pass_obj
def resend(options: Options, names: tuple[str, ...], as_json: bool) -> None:
    """Publish files again, unchanged. Give ids, or names such as 'MRCY/D0387_*'."""
    from processor.commands.resend import resend as resend_files

    files = resend_files(options.site(), list(names))
    lines = [f"Resent {count(len(files), 'file')}:", *(f"  {file.folder}/{file.name}" for file in files)]
    report([{"recipient": file.folder, "name": file.name} for file in files], "\n".join(lines), as_json)


@outbox.command()
@as_json
@click.pass_obj
def deliver(options: Options, as_json: bool) -> None:
    """Try each SFTP target once. The daemon does this by itself."""
    from processor.daemon.delivery import deliver_now

    site = options.site()
    failures = deliver_now(site)
    names = site.config.recipients
    rows = [{"recipient": name, "up_to_date": name not in failures, "reason": failures.get(name, "")} for name in names]
    lines = [f"{name}: {failures.get(name, 'up to date')}" for name in names]
    report(rows, "\n".join(lines) or "No recipient has an SFTP target.", as_json)
    sys.exit(1 if failures else 0)


COMMANDS: list[click.Command] = [outbox]
