"""The mds command."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from flows.errors import Refused
from processor.cli import (
    analysis,
    calendar,
    charges,
    export,
    files,
    importing,
    mdd,
    outbox,
    quarantine,
    ready,
    received,
    run,
    settlement,
    sites,
    summary,
    upkeep,
    withdraw,
)
from processor.cli.common import Options, fitted, say, timestamp
from processor.errors import describe

_ERROR = "Error:"


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        """Click would leave the terminal to break a long error inside a word."""
        try:
            return super().invoke(ctx)
        except click.exceptions.NoArgsIsHelpError:
            raise
        except click.ClickException as error:
            text = fitted(f"{_ERROR} {error.format_message()}", err=True).removeprefix(_ERROR).lstrip(" ")
            if isinstance(error, click.UsageError):
                raise click.UsageError(text, error.ctx) from None
            raise click.ClickException(text) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--config", type=click.Path(path_type=Path), help="The site's settings. [config.toml, here or above]")
@click.option("--now", type=timestamp, help="Fix the clock, as in 2026-10-27T09:00:00Z, for tests and replays.")
@click.version_option(package_name="mds", message="mds %(version)s")
@click.pass_context
def mds(context: click.Context, config: Path | None, now: int | None) -> None:
    """An open Market-wide Data Service for half-hourly settlement in Great Britain."""
    context.obj = Options(config, now)


@mds.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print a script that completes commands in a SHELL."""
    from click.shell_completion import shell_complete

    shell_complete(mds, {}, "mds", "_MDS_COMPLETE", f"{shell}_source")


for module in (
    sites,
    settlement,
    run,
    ready,
    files,
    importing,
    summary,
    export,
    charges,
    analysis,
    calendar,
    outbox,
    quarantine,
    received,
    withdraw,
    upkeep,
    mdd,
):
    for command in module.COMMANDS:
        mds.add_command(command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0 when done, 1 if something was refused or failed, and 2 on wrong usage."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # No linear algebra is done, and idle threads are slow to start.
    try:
        mds(arguments, prog_name="mds")
    except Exception as error:
        if os.environ.get("MDS_DEBUG"):
            raise
        say(f"{_ERROR} {error if isinstance(error, Refused) else describe(error)}", err=True)
        sys.exit(1)
