"""Commands that explain a run's figures."""

import sys
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.errors import printable
from processor.cli.common import (
    FILE,
    Options,
    as_json,
    count,
    mpan,
    print_facts,
    print_json,
    print_rows,
    say,
    settlement_day,
    suppliers,
    warn_of_drift,
)

if TYPE_CHECKING:
    from processor.analysis.differences import Difference

_MOVEMENTS_LISTED = 20

_bm_unit = click.option("--bm-unit", type=str.upper, metavar="ID", help="A BM Unit.")
_ccc = click.option("--ccc", type=int, help="A Consumption Component Class.")


@click.command()
@click.argument("meter", metavar="MPAN", type=mpan, required=False)
@click.argument("day", metavar="DATE", type=settlement_day, required=False)
@click.option("--run", "name", default="latest", metavar="RUN", help="A run's number. [the latest]")
@_bm_unit
@_ccc
@click.option("--period", type=int, help="A Settlement Period.")
@as_json
@click.pass_obj
def explain(options: Options, /, meter: int | None, day: date | None, name: str, as_json: bool, **place: Any) -> None:
    """Explain an MPAN's day. Or, with no MPAN or DATE, list the MPANs behind one published figure.

    With --bm-unit and --period but no --ccc, list the classes behind an allocated volume.
    """
    from processor.analysis import narrative, withdrawn
    from processor.analysis.correction import RunCorrection
    from processor.analysis.figure import explain_figure
    from processor.analysis.mpan import explain_mpan
    from processor.runs.history import find_run
    from processor.workers import Workers

    given = [value is not None for value in place.values()]
    is_of_mpan = meter and (day or name != "latest") and not any(given)
    is_of_figure = None not in (place["bm_unit"], place["period"]) and not meter
    if not (is_of_mpan or is_of_figure):
        raise click.UsageError("give an MPAN and a DATE, or else --bm-unit and --period, with --ccc for one class")
    site = options.site()
    with site.reading() as db:
        run = find_run(db, name, day)
        withdrawals = [each.summary() for each in withdrawn.bearing_on(db, run)]
    warn_of_drift(site, run)
    if meter:
        (print_json if as_json else _print_day)(explain_mpan(site, run, meter))
        return
    with site.reading() as db:
        correction = RunCorrection(db, run)
    facts = {"run": run.number, "settlement_date": str(run.settlement_date)}
    if place["ccc"] is None:
        del place["ccc"]
        allocation = facts | place | correction.of_unit(**place) | {"withdrawals": withdrawals}
        (print_json if as_json else _print_allocation)(allocation)
        return
    with Workers(site.config.machine.workers) as workers:
        figure = explain_figure(site, run, workers=workers, **place)
    facts |= place | figure.totals()
    corrected = correction.of_class(**place)
    if as_json:
        print_json(facts | {"withdrawals": withdrawals, "mpans": list(figure.mpans()), "correction": corrected})
    else:
        print_facts(facts | _figures_of(corrected or {}), as_json=False)
        if corrected:
            say(narrative.factor_working(corrected))
        _print_withdrawals(withdrawals)
        click.echo()
        print_rows(list(figure.mpans()), as_json=False, empty="No MPAN was settled there.")


def _figures_of(correction: dict[str, Any]) -> dict[str, Any]:
    """Without what is told in sentences or in a table."""
    told = ("factor_source", "factor_run_type", "derivation", "classes", "withdrawals")
    return {name: value for name, value in correction.items() if name not in told}


def _print_allocation(allocation: Any) -> None:
    from processor.analysis import narrative

    print_facts(_figures_of(allocation), as_json=False)
    say(narrative.factor_working(allocation))
    _print_withdrawals(allocation["withdrawals"])
    say("\nEach class is multiplied by 1 + (factor - 1) x weight. Import less export is then rounded once.\n")
    print_rows(allocation["classes"], as_json=False)


def _print_withdrawals(withdrawals: list[dict[str, Any]]) -> None:
    from processor.analysis import narrative

    for each in withdrawals:
        say(narrative.withdrawal(each))


def _print_day(day: Any) -> None:
    from processor.analysis import narrative

    periods = day["periods"]
    say("\n".join([narrative.opening(day), *map(narrative.quarantined, day["quarantined"])]) + "\n")
    _print_withdrawals(day["withdrawals"])
    lines = [f"Periods {which}: {facts}" for which, facts in narrative.registrations(periods)]
    lines += [f"Exception {case['kind']}: {case['detail']}" for case in day["exceptions"]]
    say("\n".join(map(printable, lines)) + "\n")
    columns = ("period", "starts", "kwh", "flag", "ccc", "bm_unit", "loss_factor", "losses_kwh")
    rows = [
        {name: period[name] for name in columns}
        | ({"loss_factor": "missing"} if narrative.lacks_loss_factor(period) else {})
        for period in periods
    ]
    print_rows(rows, as_json=False)
    corrected = [
        {name: period[name] for name in ("period", "starts")}
        | {name: period["correction"][name] for name in ("factor", "allocated_kwh")}
        for period in periods
        if period["correction"]
    ]
    if corrected:
        say("\nAfter GSP Group correction, with its losses:\n")
        print_rows(corrected, as_json=False)
    say("\nWhere the figures came from:\n")
    print_rows([{"periods": which, "note": note} for which, note in narrative.gathered_notes(periods)], as_json=False)


@click.command()
@click.argument("before", metavar="A")
@click.argument("after", metavar="B")
@_bm_unit
@_ccc
@suppliers
@click.option("--limit", type=click.IntRange(0), help="List the MPANs that moved most. 0 is all. [20, or all in JSON]")
@as_json
@click.pass_obj
def diff(
    options: Options,
    before: str,
    after: str,
    bm_unit: str | None,
    ccc: int | None,
    supplier: tuple[str, ...],
    limit: int | None,
    as_json: bool,
) -> None:
    """Show what moved from run A to run B of one day, and why."""
    from processor.analysis.differences import Wanted, compare
    from processor.runs.history import find_run
    from processor.workers import Workers

    if limit is None:
        limit = 0 if as_json else _MOVEMENTS_LISTED
    site = options.site()
    with site.reading() as db:
        old = find_run(db, before)
        new = find_run(db, after)
    warn_of_drift(site, old, new)
    with Workers(site.config.machine.workers) as workers:
        found = compare(site, old, new, Wanted(bm_unit, ccc, limit or None, supplier), workers)
    withdrawals = [each.summary() for each in found.withdrawals]
    if as_json:
        print_json(
            {
                "before": old.number,
                "after": new.number,
                "classes": [*found.classes()],
                "mpans": [*found.mpans()],
                "withdrawals": withdrawals,
                "causes": found.by_cause(),
                "allocated": found.allocated,
            }
        )
        return
    only = [*supplier, *([bm_unit] if bm_unit else []), *([] if ccc is None else [f"class {ccc}"])]
    whose = f", for {', '.join(only)}" if only else ""
    subject = f"From run {old.number} ({old.run_type}) to run {new.number} ({new.run_type}) of {new.settlement_date}"
    _print_difference(found, subject + whose, withdrawals)
    if found.allocated:
        say("\nAllocated after GSP Group correction, in kWh:\n")
        print_rows([{"bm_unit": row["bm_unit"]} | _in_kwh(row) for row in found.allocated], as_json=False)
    if any(row["change_mwh"] is None for row in found.allocated):
        say("Where a figure is lacking, that run did not correct the GSP Group.")


def _print_difference(found: "Difference", subject: str, withdrawals: list[dict[str, Any]]) -> None:
    """Every amount is in kWh."""
    classes = list(found.classes())
    if not classes:
        say(f"{subject}:\nNothing moved{' before correction' if found.allocated else ''}.")
        _print_withdrawals(withdrawals)
        return
    causes = found.by_cause()
    if causes:
        say(f"{subject}, in kWh by cause:\n")
        print_rows([{key.removesuffix("_kwh"): each for key, each in row.items()} for row in causes], as_json=False)
    else:
        say(f"{subject}, only counts of MPANs moved.")
    _print_withdrawals(withdrawals)
    if found.movement_count:
        say(f"\nThe largest {len(found.largest):,} of {count(found.movement_count, 'movement')} by MPAN:\n")
        print_rows(list(found.mpans()), as_json=False)
    say("\nBy BM Unit and class, in kWh:\n")
    print_rows([{"bm_unit": row["bm_unit"], "ccc": row["ccc"]} | _in_kwh(row) for row in classes], as_json=False)


def _in_kwh(row: dict[str, Any]) -> dict[str, object]:
    amounts = {name: row[f"{name}_mwh"] for name in ("before", "after", "change")}
    kwh = {name: mwh and f"{Decimal(mwh).scaleb(3):f}" for name, mwh in amounts.items()}
    return {**kwh, "causes": row["causes_kwh"]}


def amount(text: str) -> Decimal:
    from flows.tabular import cells

    return cells.ratio(str(text))


@click.command()
@click.argument("name", metavar="RUN")
@click.argument("files", nargs=-1, required=True, type=FILE)
@click.option("--tolerance", type=amount, default="0", help="Ignore up to so many MWh, or pounds in an invoice. [0]")
@as_json
@click.pass_obj
def reconcile(options: Options, name: str, files: tuple[Path, ...], tolerance: Decimal, as_json: bool) -> None:
    """Compare a RUN with the REP-006, REP-003, REP-002 or D0387 FILES that the central systems sent.

    Or check a distributor's invoices, REP-900 and REP-901. With `latest` for RUN, each is priced on its own days.
    """
    from processor.analysis import reconciliation
    from processor.analysis.invoices.standing import are_invoices
    from processor.cli.invoices import reconcile_invoices
    from processor.runs.history import find_run

    site = options.site()
    if are_invoices(files, site.config.context()):
        sys.exit(0 if reconcile_invoices(site, name, files, tolerance, as_json) else 1)
    with site.reading() as db:
        run = find_run(db, name)
    result = reconciliation.reconcile(site, run, files, tolerance)
    if as_json:
        print_json(vars(result))
    else:
        say(f"Compared {count(result.compared, 'figure')}, of which {len(result.differences):,} differ.")
        for problem in result.problems:
            say(printable(f"Not like for like: {problem}."))
        verdict = "They agree." if result.agrees else "They cannot be said to agree."
        print_rows(result.differences, as_json=False, empty=verdict)
    sys.exit(0 if result.agrees else 1)


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=8080, show_default=True, help="0 takes any free one.")
@click.option("--host", default="127.0.0.1", show_default=True, help="Any but loopback needs console.password.")
@click.pass_obj
def console(options: Options, port: int, host: str) -> None:
    """Serve the operators' read-only pages, until stopped."""
    from processor.console.server import serve

    serve(options.site(), host, port, lambda address: click.echo(f"The console is at {address}"))


COMMANDS: list[click.Command] = [explain, diff, reconcile, console]
