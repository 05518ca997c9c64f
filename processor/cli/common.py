"""What the commands share: the global options, argument types, and ways of printing."""

import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import click

from flows.errors import one_of, printable
from processor.arguments import settlement_day as settlement_day
from processor.cli import layout

if TYPE_CHECKING:
    from flows.documents.context import Context
    from flows.tabular.xlsx import Sheet
    from processor.site import Site
    from processor.store.runs import Run

SHEET_FORMS = ("csv", "xlsx")
_BINARY_FORMS = ("parquet", "xlsx")
DEFAULT_CONFIG = Path("config.toml")


@dataclass(frozen=True)
class Options:
    named: Path | None
    """What --config gave."""
    now: int | None

    @cached_property
    def config(self) -> Path:
        """The settings named, or those in this folder, or else those of the site that this folder is in."""
        if self.named or DEFAULT_CONFIG.exists():
            return self.named or DEFAULT_CONFIG
        from processor.site import config_above

        found = config_above(Path.cwd())
        if found:
            say(f"Using the site in {found.parent}.", err=True)
        return found or DEFAULT_CONFIG

    def site(self) -> "Site":
        from processor.site import Site

        return Site.open(self.config, self.now)

    def site_if_any(self) -> "Site | None":
        """A site that was named must exist."""
        return self.site() if self.named or self.config.exists() else None

    def context(self) -> "Context":
        from flows.documents.context import Context

        site = self.site_if_any()
        return site.config.context() if site else Context()


def timestamp(text: str) -> int:
    from flows.periods import parse_timestamp

    return parse_timestamp(text)


def mpan(text: str) -> int:
    from flows.tabular import cells

    return cells.mpan(str(text))


as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
suppliers = click.option(
    "--supplier", type=str.upper, metavar="MPID", multiple=True, help="Only this Supplier. Repeat for more."
)
to_file = click.option(
    "-o",
    "--output",
    "path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write here, not to standard output.",
)


def in_form(*forms: str) -> Callable[[Any], Any]:
    """The `--format` option, whose value goes to `form_named`."""
    described = f"By default, as the output's name says, or else {forms[0]}."
    return click.option("--format", "form", type=click.Choice(forms, case_sensitive=False), help=described)


FOLDER = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def _width(stream: IO[str]) -> int | None:
    """None unless it is a terminal that knows its size."""
    try:
        return os.get_terminal_size(stream.fileno()).columns or None
    except (OSError, ValueError):
        return None


def fitted(text: str, err: bool = False) -> str:
    """On a terminal, its lines end between words."""
    return "\n".join(layout.wrapped(text, _width(sys.stderr if err else sys.stdout)))


def say(text: str, err: bool = False) -> None:
    """Print sentences."""
    click.echo(fitted(text, err), err=err)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, default=str))


def report(facts: object, sentence: str, as_json: bool) -> None:
    """What a command did, for a program or for a person."""
    if as_json:
        print_json(facts)
    else:
        say(sentence)


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_shown(each)}" for key, each in value.items()) or "none"
    if isinstance(value, list):
        return "\n".join(map(_shown, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else printable(str(value))


def print_rows(rows: Sequence[Mapping[str, object]], as_json: bool, empty: str = "There are none.") -> None:
    """Columns that are blank throughout are left out of a table."""
    if as_json:
        print_json(rows)
        return
    if not rows:
        say(empty)
        return
    keys = [key for key in rows[0] if any(row[key] != "" for row in rows)]
    cells = {key.replace("_", " "): [_shown(row[key]).replace("\n", "; ") for row in rows] for key in keys}
    click.echo("\n".join(layout.table(cells, _width(sys.stdout))))


def print_facts(facts: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        print_json(facts)
        return
    values = {key.replace("_", " "): _shown(value) for key, value in facts.items()}
    click.echo("\n".join(layout.facts(values, _width(sys.stdout))))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def describe_passed_over(messages: Mapping[str, int]) -> str:
    each = ", ".join(f"{interface} {number:,}" for interface, number in sorted(messages.items()))
    return f"{count(sum(messages.values()), 'message')} passed over, of interfaces that mds does not use: {each}."


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A progress bar, on a terminal. It is drawn as work advances, with no thread, so that workers can be forked."""
    if not sys.stderr.isatty():
        yield lambda _amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.update(task, advance=amount, refresh=True)


def summing_up(*events: str) -> AbstractContextManager[None]:
    """Keep from a terminal the logs of what the command goes on to say itself. A log file still has them."""
    from processor import log

    return log.without(*events) if sys.stderr.isatty() else nullcontext()


def form_named(path: Path | None, forms: Sequence[str], given: str | None = None, option: str = "--format") -> str:
    """The form to write: the one `given` by the `option`, or else the one that the output's suffix names.

    A stream, or a name with no suffix, promises nothing, and takes the first of the `forms`.
    """
    suffix = "" if path is None or (path.exists() and not path.is_file()) else path.suffix[1:].lower()
    form = given or suffix or forms[0]
    if form not in forms:
        endings = one_of([f".{each}" for each in forms])
        otherwise = f", or give {option}" if option else ""
        raise click.UsageError(f"cannot write {path} as a .{suffix} file: end its name in {endings}{otherwise}")
    if form in _BINARY_FORMS and is_standard_output(path) and sys.stdout.isatty():
        raise click.UsageError(f"{form} is not text: name a file with --output")
    if suffix in forms and suffix != form:
        say(f"{path} is written as {form}, as {option} says, though its name says {suffix}.", err=True)
    return form


def is_standard_output(path: Path | None) -> bool:
    """As /dev/stdout is, even while the shell has pointed it at an ordinary file."""
    if path is None or str(path) == "-":
        return True
    try:
        return path.is_symlink() and os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False


@contextmanager
def output(path: Path | None) -> Iterator[IO[bytes]]:
    """A file that appears only once it is whole, or else standard output."""
    if path is None or is_standard_output(path):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
        return
    target = path.resolve()  # A link stays a link.
    if not target.parent.is_dir():
        raise click.ClickException(printable(f"cannot write {path}: there is no folder {target.parent}"))
    partial = target.with_name(f".{target.name}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_sheets(path: Path | None, form: str, first: "Sheet", *others: "Sheet") -> None:
    """Write "csv" or "xlsx", as `form_named` chose. CSV holds one table, so only a workbook has the `others`."""
    from flows.tabular.sheet import csv_chunks
    from flows.tabular.xlsx import write_workbook

    with output(path) as out:
        if form == "xlsx":
            write_workbook(out, [first, *others])
        else:
            out.writelines(csv_chunks(first.columns, first.rows))


def warn_of_drift(site: "Site", *runs: "Run") -> None:
    """For a command that works runs out again. It goes to standard error, which leaves JSON and CSV whole."""
    from processor.runs.drift import drift
    from processor.workers import Workers

    with Workers(site.config.machine.workers) as workers:
        for warning in filter(None, (drift(site, run, workers) for run in runs)):
            say(warning, err=True)
