"""What the commands share: the global options, argument types, and ways of printing."""

import json
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING

import click

from flows.errors import printable
from processor.arguments import settlement_day as settlement_day

if TYPE_CHECKING:
    from flows.documents.context import Context
    from processor.site import Site
    from processor.store.runs import Run

_FIGURE = re.compile(r"[-+]?[0-9.]*")
DEFAULT_CONFIG = Path("config.toml")


@dataclass(frozen=True)
class Options:
    config: Path
    now: int | None

    def site(self) -> "Site":
        from processor.site import Site

        return Site.open(self.config, self.now)

    def site_if_any(self) -> "Site | None":
        """A site that was named must exist."""
        return self.site() if self.config.exists() or self.config != DEFAULT_CONFIG else None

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


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
to_file = click.option(
    "-o",
    "--output",
    "path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write here, not to standard output.",
)
FOLDER = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, default=str))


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
        click.echo(empty)
        return
    columns = []
    for key in (key for key in rows[0] if any(row[key] != "" for row in rows)):
        cells = [key.replace("_", " "), *(_shown(row[key]).replace("\n", "; ") for row in rows)]
        is_figure = all(_FIGURE.fullmatch(cell) for cell in cells[1:])
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if is_figure else cell.ljust(width) for cell in cells])
    click.echo("\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True)))


def print_facts(facts: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        print_json(facts)
        return
    width = max(map(len, facts)) + 2
    for key, value in facts.items():
        click.echo(key.replace("_", " ").ljust(width) + _shown(value).replace("\n", "\n" + " " * width))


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


@contextmanager
def output(path: Path | None) -> Iterator[IO[bytes]]:
    """A file that appears only once it is whole, or else standard output."""
    if path is None or str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
        return
    partial = path.with_name(f".{path.name}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def warn_of_drift(site: "Site", *runs: "Run") -> None:
    """For a command that works runs out again. It goes to standard error, which leaves JSON and CSV whole."""
    from processor.runs.drift import drift
    from processor.workers import Workers

    with Workers(site.config.machine.workers) as workers:
        for warning in filter(None, (drift(site, run, workers) for run in runs)):
            click.echo(warning, err=True)
