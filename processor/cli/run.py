"""The command that settles a day, or a range of days."""

import re
import sys
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

import click

from flows.errors import printable
from flows.vocabulary import RUN_TYPES
from processor.arguments import TO, days_from, describe_days, settlement_day, settlement_days
from processor.cli.common import Options, as_json, count, print_json, progress, say, summing_up

if TYPE_CHECKING:
    from processor.runs.settlement_run import Outcome
    from processor.site import Site
    from processor.store.runs import Run

_RUN_EVENTS = ("run complete", "run failed")


@click.command()
@click.argument("first", metavar="DATE")
@click.argument("last", type=settlement_day, required=False)
@click.option(
    "--type", "run_type", type=click.Choice(RUN_TYPES.all), default="II", show_default=True, help="The run type."
)
@as_json
@click.pass_obj
def run(options: Options, first: str, last: date | None, run_type: str, as_json: bool) -> None:
    """Settle a Settlement Day, or each from DATE to LAST, and publish the results.

    A range can also be written as DATE..LAST. It goes on past a day that fails.
    """
    try:
        days = days_from(settlement_day(first), last) if last else settlement_days(first)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="'DATE'") from None
    if last or TO in first:
        _run_range(options.site(), days, run_type, as_json)
    else:
        _run_one(options.site(), days[0], run_type, as_json)


def _run_one(site: "Site", day: date, run_type: str, as_json: bool) -> None:
    from processor.commands.run import run_day

    with summing_up(*_RUN_EVENTS):
        outcome = run_day(site, day, run_type, progress)
    title = f"Run {outcome.run.number} ({day} {run_type})"
    if as_json:
        print_json(outcome.run.summary())
    elif not outcome.has_failed:
        say(
            f"{title} settled {count(outcome.run.mpans, 'MPAN')}, with {count(outcome.run.exceptions, 'exception')}, "
            f"and wrote {count(outcome.files, 'file')} to {site.outbox}."
        )
    if outcome.has_failed:
        raise click.ClickException(f"{title} failed, and published nothing: {outcome.run.detail}")


@dataclass
class _Made:
    """What is kept of a range's runs, whose tables would fill the memory."""

    runs: list["Run"] = field(default_factory=list)
    complete: list["Run"] = field(default_factory=list)
    failed: list["Run"] = field(default_factory=list)
    files: int = 0

    def add(self, outcome: "Outcome") -> None:
        self.runs.append(outcome.run)
        (self.failed if outcome.has_failed else self.complete).append(outcome.run)
        self.files += outcome.files


def _run_range(site: "Site", days: list[date], run_type: str, as_json: bool) -> None:
    from processor.commands.run import run_days

    made = _Made()
    try:
        with summing_up(*_RUN_EVENTS):
            run_days(site, days, run_type, made.add, progress)
    finally:  # Whatever stops it, the runs that were made stand.
        if as_json:
            print_json([each.summary() for each in made.runs])
        elif made.complete:
            say(_describe_complete(site, made, len(days)))
        for line in _describe_failed(made.failed):
            say(printable(line), err=True)
        if 0 < len(made.runs) < len(days):
            rest = f"mds run {days[len(made.runs)]} {days[-1]} --type {run_type}"
            say(f"It stopped with {count(len(days) - len(made.runs), 'day')} to go: `{rest}`.", err=True)
    sys.exit(1 if made.failed else 0)


def _describe_complete(site: "Site", made: _Made, days: int) -> str:
    complete = made.complete
    most = max(each.mpans for each in complete)
    mpans = count(most, "MPAN") if all(each.mpans == most for each in complete) else f"up to {count(most, 'MPAN')}"
    first, last = made.runs[0], made.runs[-1]
    title = f"Run {first.number}" if first is last else f"Runs {first.number} to {last.number}"
    text = (
        f"{title} ({describe_days(each.settlement_date for each in made.runs)} {first.run_type}) settled "
        f"{len(complete):,} of {count(days, 'day')}, of {mpans}, with "
        f"{count(sum(each.exceptions for each in complete), 'exception')}, "
        f"and wrote {count(made.files, 'file')} to {site.outbox}."
    )
    empty = describe_days(each.settlement_date for each in complete if not each.mpans)
    return f"{text}\nNo MPAN was settled on {empty}: check the dates, and registration." if empty else text


def _describe_failed(failed: list["Run"]) -> list[str]:
    """Reasons are alike if their opening words are, apart from figures. One of each kind is given in full."""
    kinds: dict[str, list[Run]] = {}
    for each in failed:
        opening = re.split(r"[:.]| or ", each.detail)[0]
        kinds.setdefault(re.sub(r"[^a-z]", "", opening), []).append(each)
    lines = []
    for alike in kinds.values():
        days = describe_days(each.settlement_date for each in alike)
        lines.append(f"{count(len(alike), 'day')} failed, and published nothing: {days}")
        lines.append(f"  On {alike[0].settlement_date}, {alike[0].detail}")
    if len(kinds) < len(failed):
        lines.append("`mds runs` gives each day's own reason.")
    return lines


COMMANDS: list[click.Command] = [run]
