"""Commands that ingest and settle."""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.errors import printable
from processor.cli.common import (
    FILE,
    Options,
    as_json,
    count,
    describe_passed_over,
    print_facts,
    print_json,
    print_rows,
    progress,
    say,
    settlement_day,
    summing_up,
)

if TYPE_CHECKING:
    from processor.ingest.files import Ingested
    from processor.site import Site

_MOST_LISTED = 20
_MOST_NOTES = 100


@click.command()
@click.argument("files", nargs=-1, type=FILE)
@as_json
@click.pass_obj
def ingest(options: Options, files: tuple[Path, ...], as_json: bool) -> None:
    """Process everything in the inbox, or copies of the FILES given."""
    from processor.commands.ingest import ingest as ingest_files

    site = options.site()
    report_ingested(site, lambda: ingest_files(site, files, progress), as_json)


def report_ingested(site: "Site", take: Callable[[], "Ingested"], as_json: bool) -> None:
    """Take some files, say what became of them, and exit."""
    with summing_up("file"):
        result = take()
    refused = [receipt for receipt in result.receipts if receipt.faults]
    if as_json:
        print_json([receipt.summary() for receipt in result.receipts])
    elif result.receipts:
        outcomes = Counter(receipt.outcome for receipt in result.receipts)
        rejected = sum(receipt.total("rejected_periods") for receipt in result.receipts)
        tally = ", ".join(f"{number:,} {outcome}" for outcome, number in outcomes.items())
        say(
            f"{count(len(result.receipts), 'file')}: {tally}."
            + (f" {count(rejected, 'period')} rejected, and reported in the outbox." if rejected else "")
        )
        passed_over = sum((Counter(each.passed_over) for each in result.receipts if each.passed_over), Counter[str]())
        if passed_over:
            say(describe_passed_over(passed_over))
        notes = [f"{receipt.summary()['file']}: {note}" for receipt in result.receipts for note in receipt.notes]
        for note in notes[:_MOST_NOTES]:
            say(note)
        if len(notes) > _MOST_NOTES:
            say(f"There are {len(notes) - _MOST_NOTES:,} more notes, which `mds received` leads to.")
        for receipt in refused[:_MOST_LISTED]:
            summary = receipt.summary()
            say(f"{summary['file']}: {summary['reason']}")
        if len(refused) > _MOST_LISTED:
            say(f"There are {len(refused) - _MOST_LISTED:,} more, which `mds quarantine list` shows.")
        if refused:
            say(f"What was refused is in {site.quarantine}, each with its reasons beside it.")
    elif not result.left:
        say("No file is waiting.")
    for file, why in result.left.items():
        say(f"{file.place} is left where it is: {why}", err=True)
    sys.exit(1 if refused or result.left else 0)


@click.command("annual-consumption")
@click.argument("day", metavar="DATE", type=settlement_day)
@as_json
@click.pass_obj
def annual(options: Options, day: date, as_json: bool) -> None:
    """Send each energised MPAN's Annual Consumption, on IF-040."""
    from processor.commands.run import annual_consumption

    site = options.site()
    result = annual_consumption(site, day, progress)
    if as_json:
        print_json({"date": day, **asdict(result)})
        return
    say(
        f"Worked out the Annual Consumption of {count(result.mpans, 'MPAN')} on {day}, with "
        f"{count(result.exceptions, 'exception')}, and wrote {count(result.files, 'file')} "
        f"to {site.outbox}."
    )
    if result.warning:
        say(f"Note that {result.warning}.")


@click.command()
@click.pass_obj
def watch(options: Options) -> None:
    """Ingest files as they arrive and start runs, until stopped."""
    from processor.daemon.watch import watch as watch_site

    watch_site(options.site())


@click.command()
@click.option("--strict", is_flag=True, help="A stopped daemon, or anything in quarantine, is a problem too.")
@as_json
@click.pass_obj
def status(options: Options, strict: bool, as_json: bool) -> None:
    """Show how the site stands. Exits with 1 if there is a problem."""
    from processor.admin.status import status as site_status

    facts = site_status(options.site())
    if strict and not facts["daemon"]:
        facts["problems"].append("the daemon is not running")
    if strict and facts["quarantined"]:
        facts["problems"].append(f"files are in quarantine: {facts['quarantined']:,}")
    # A person reads first what needs attention.
    print_facts(facts if as_json else {key: facts[key] for key in ("problems", "warnings")} | facts, as_json)
    sys.exit(1 if facts["problems"] else 0)


@click.command()
@as_json
@click.pass_obj
def runs(options: Options, as_json: bool) -> None:
    """List the runs made."""
    from processor.analysis import narrative, withdrawn
    from processor.store.runs import all_runs

    with options.site().reading() as db:
        made = {run: [each.summary() for each in withdrawn.since(db, run)] for run in all_runs(db)}
    if as_json:
        print_json([run.summary() | {"withdrawals": withdrawals} for run, withdrawals in made.items()])
        return
    if made:
        tally = ", ".join(f"{number:,} {state}" for state, number in Counter(run.state for run in made).items())
        say(f"{count(len(made), 'run')}: {tally}.\n")
    rows = [run.summary() for run in made]
    # A reason can fill a screen, so the reasons follow the table.
    print_rows([row | {"detail": ""} for row in rows], as_json=False, empty="No run has been made.")
    for row in rows:
        if row["detail"]:
            say("\n" + printable(f"Run {row['number']}, {row['status']}: {row['detail']}"))
    users: dict[str, list[str]] = {}
    for run, withdrawals in made.items():
        for each in withdrawals:
            if "file" in each:
                users.setdefault(narrative.withdrawal(each), []).append(str(run.number))
    for line, numbers in users.items():
        say(f"\n{line}\nRuns made with it: {', '.join(numbers)}")


COMMANDS: list[click.Command] = [ingest, annual, watch, status, runs]
