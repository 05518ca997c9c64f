"""The command that says what a run would lack."""

import sys
from datetime import date
from typing import TYPE_CHECKING, Any

import click

from flows.errors import printable
from flows.vocabulary import RUN_TYPES
from processor.cli.common import Options, as_json, count, print_json, print_rows, progress, say, settlement_day

if TYPE_CHECKING:
    from processor.readiness.report import Readiness

_MOST_ROWS = 20


@click.command()
@click.argument("day", metavar="[DATE]", type=settlement_day, required=False)
@click.option(
    "--type",
    "run_type",
    type=click.Choice(RUN_TYPES.all, False),
    help="The run type. By default, the day's next on the calendar, or else that of its last run, or II.",
)
@click.option("--supplier", metavar="MPID", help="Count only this Supplier's MPANs.")
@as_json
@click.pass_obj
def ready(options: Options, day: date | None, run_type: str | None, supplier: str | None, as_json: bool) -> None:
    """Say what a run of DATE would lack, or the runs that are next.

    Nothing is published. Exits with 1 if a run would fail.
    """
    from processor.readiness.assessment import EVERY
    from processor.readiness.checks import check

    site = options.site()
    checked = check(site, day, run_type, supplier.upper() if supplier else EVERY, progress)
    if as_json:
        summaries = [each.summary() for each in checked]
        print_json(summaries[0] if day else summaries)
    elif day:
        _print_one(checked[0])
    else:
        _print_next(checked)
    waiting = len(site.survey().files)
    if waiting:
        say(f"\nNot counted: {count(waiting, 'file')} still in the inbox.", err=True)
    sys.exit(1 if any(each.problems for each in checked) else 0)


def _print_next(checked: list["Readiness"]) -> None:
    from processor.readiness.report import Verdict, share_held

    if not checked:
        say("No run is waiting to be made, by the calendar or by the readings held. `mds ready DATE` checks any day.")
        return
    verdicts = [each.verdict for each in checked]
    tally = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in reversed(Verdict) if verdict in verdicts)
    say(f"{count(len(checked), 'run')} to come: {tally}.\n")
    rows = [
        {
            "run_date": each.run.run_date or "",
            "settlement_date": each.run.settlement_date,
            "type": each.run.run_type,
            "verdict": each.verdict.value,
            "readings_held": share_held(each.total.periods_held, each.total.periods_due),
            "lacks": each.lacks or "",
        }
        for each in checked
    ]
    print_rows(rows, as_json=False)
    for warning in dict.fromkeys(warning for each in checked for warning in each.found.warnings):
        say(f"\nNote that {warning}.")
    worst = max(checked, key=lambda each: list(Verdict).index(each.verdict))
    if worst.problems:
        say(f"\n{_opening(worst)} {_why(worst)}")
    if worst.verdict != Verdict.READY:
        say(f"\nFor the detail: `mds ready {worst.run.settlement_date} --type {worst.run.run_type}`")


def _opening(readiness: "Readiness") -> str:
    run = readiness.run
    title = f"The {run.run_type} run of {run.settlement_date}" + (f", dated {run.run_date}," if run.run_date else "")
    if readiness.problems:
        return f"{title} would fail."
    if readiness.lacks:
        return f"{title} would succeed, but is incomplete ({'; '.join(readiness.lacks)})."
    return f"{title} is ready."


def _why(readiness: "Readiness") -> str:
    return printable(" ".join(f"{problem[:1].upper()}{problem[1:]}." for problem in readiness.problems))


def _print_one(readiness: "Readiness") -> None:
    from processor.readiness.report import share_held

    facts = readiness.summary()
    total = readiness.total
    say(_opening(readiness))
    for warning in facts["warnings"]:
        say(f"Note that {warning}.")
    if total.mpans:
        say(
            f"\n{count(total.mpans, 'MPAN')} to settle, {total.mpans_with_gaps:,} with gaps. Readings are held for "
            f"{total.periods_held:,} of {count(total.periods_due, 'period')} "
            f"({share_held(total.periods_held, total.periods_due)})."
        )
    if readiness.problems:
        say(f"\n{_why(readiness)}")
    held = [
        {
            "Data Service": each.data_service,
            "Supplier": each.supplier,
            "MPANs": each.mpans,
            "with gaps": each.mpans_with_gaps,
            "periods missing": each.periods_due - each.periods_held,
            "held": share_held(each.periods_held, each.periods_due),
        }
        for each in sorted(readiness.held, key=lambda each: each.periods_held - each.periods_due)
    ]
    quarantined = [
        {"file": each.name, "first at": each.place, "MPANs": each.mpans, "note": "read in part" * each.is_partial}
        for each in readiness.found.quarantined
    ]
    exceptions = [{"kind": kind, "count": number} for kind, number in facts["exceptions"].items()]
    _print_section("Readings, with the most missing first", held)
    _print_section("The first MPANs with gaps, of each Supplier", facts["first_gaps"])
    _print_section("Load shapes that are needed and missing", facts["missing_shapes"])
    _print_section("Loss factors that are missing, so that no losses would be added", facts["missing_loss_factors"])
    _print_section("In quarantine for this day (`mds quarantine list` says why)", quarantined)
    _print_section("Exceptions that the run would raise", exceptions)
    if facts["other_quarantined"]:
        say(f"\nAlso in quarantine, for other days or for none: {count(facts['other_quarantined'], 'file')}.")


def _print_section(title: str, rows: list[dict[str, Any]]) -> None:
    if not rows:
        return
    say(f"\n{title}:")
    print_rows(rows[:_MOST_ROWS], as_json=False)
    if len(rows) > _MOST_ROWS:
        say(f"There are {len(rows) - _MOST_ROWS:,} more, which --json lists.")


COMMANDS: list[click.Command] = [ready]
