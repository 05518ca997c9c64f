"""Commands that make a site or a market."""

import shlex
from datetime import date
from pathlib import Path
from typing import Any

import click

from processor.cli.charges import print_pounds
from processor.cli.common import FOLDER, Options, as_json, count, print_json, progress, report, say, settlement_day

_SHARE = click.FloatRange(0, 1)


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@as_json
def init(folder: Path, as_json: bool) -> None:
    """Make a site: a config.toml, an inbox and an outbox."""
    from processor.site import make_site

    is_kept = (folder / "config.toml").exists()
    config = make_site(folder)
    verb = "Kept the settings of" if is_kept else "Made"
    sentence = f"{verb} the site in {folder}. Drop files in {folder / 'inbox'}, then run `mds ingest` from {folder}."
    report({"folder": folder, "config": config, "kept_settings": is_kept}, sentence, as_json)


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--date", "day", type=settlement_day, metavar="DATE", default="2026-10-25", help="The Settlement Day.")
@click.option("--mpans", "--size", type=click.IntRange(2), default=500, help="How many MPANs.")
@click.option("--seed", type=click.IntRange(0), default=1, help="The same options and seed give the same files.")
@click.option("--gsp-groups", type=click.IntRange(1, 14), default=14, help="How many GSP Groups.")
@click.option("--per-file", type=click.IntRange(1), default=2000, help="Messages a file.")
@click.option("--silent", type=_SHARE, default=0.02, help="The share of MPANs that send nothing.")
@click.option("--resent", type=_SHARE, default=0.03, help="The share that send corrections.")
@click.option("--rejected", type=_SHARE, default=0.005, help="The share with periods that break a check.")
@click.option("--changed", type=_SHARE, default=0.01, help="The share whose registration changes that day.")
@click.option("--disconnected", type=_SHARE, default=0.0, help="The share cut off by a demand disconnection.")
@click.option("--minutes", type=int, default=30, help="The length of a period.")
@as_json
def generate(folder: Path, day: date, as_json: bool, **choices: Any) -> None:
    """Invent a market, as files that a site can ingest."""
    from processor.generator import market

    recipe = market.Recipe(day, **choices)
    folder.mkdir(parents=True, exist_ok=True)
    with progress("Generating", recipe.mpans) as advance:
        files = market.generate(recipe, folder, advance)
    sentence = f"Wrote {count(len(files), 'file')} to {folder}: {count(recipe.mpans, 'MPAN')} on {day}."
    report({"folder": folder, "files": len(files), "mpans": recipe.mpans, "settlement_date": day}, sentence, as_json)


generate.context_settings["show_default"] = True


@click.command()
@click.argument("folder", metavar="[DIR]", type=FOLDER, default="demo")
@as_json
@click.pass_obj
def demo(options: Options, folder: Path, as_json: bool) -> None:
    """Invent a small market in a new site, ./demo by default, settle one day twice, and price it."""
    from flows.mpan import format_mpan
    from processor.analysis.charges import rows
    from processor.analysis.charges.pricing import price
    from processor.analysis.charges.query import Query
    from processor.generator.demo import LATE_DISTRIBUTOR, MENDED, RECIPE
    from processor.generator.demo import demo as make_demo
    from processor.site import Site
    from processor.workers import Workers

    made = make_demo(folder, options.now, progress)
    first, second = made.first, made.second
    mpan = format_mpan(made.quarantined_mpan)
    with Workers(1) as workers:
        charges = price(Site.open(folder / "config.toml"), [RECIPE.day], Query(by="supplier"), workers)
    if as_json:
        facts = {"folder": folder, "runs": [first.summary(), second.summary()], "quarantined_mpan": mpan}
        print_json(facts | {"total_pence": rows.heading(charges)["total_pence"]})
        return
    say(
        f"Made a site in {folder}, with {count(RECIPE.mpans, 'invented MPAN')}. Its Settlement Day is {RECIPE.day}, "
        "when the clocks go back, so it has 50 periods.\n\n"
        f"Run {first.number} ({first.run_type}) was made early. {RECIPE.count(RECIPE.silent)} MPANs had sent nothing, "
        f"so they were defaulted. The distributor {LATE_DISTRIBUTOR} had sent no loss factors.\n\n"
        f"Then came those loss factors, readings for {MENDED} of the silent MPANs, corrections for others, and "
        f"changes of Supplier, tariff and energisation. A message for MPAN {mpan} was malformed, and waits in "
        f"quarantine. Run {second.number} ({second.run_type}) settled the day again.\n\n"
        f"The reports of both runs are in {folder / 'outbox'}, and `mds console` in {folder} shows them in a browser. "
        "In a checkout, `. .venv/bin/activate` puts mds on the path.\n\n"
        f"{rows.describe_total(charges)} That is at the invented rates of the distributors' workbooks:\n"
    )
    print_pounds(rows.group_rows(charges.bill))
    say("Now ask what was settled, why that MPAN was defaulted, what moved, and how the bill is made up:\n")
    # These are never wrapped, so that they can be pasted.
    mds = f"  mds --config {shlex.quote(str(folder / 'config.toml'))}"
    click.echo(f"{mds} summary {second.number}")
    click.echo(f"{mds} explain {mpan} {RECIPE.day}")
    click.echo(f"{mds} diff {first.number} {second.number}")
    click.echo(f"{mds} charges {RECIPE.day}")


COMMANDS: list[click.Command] = [init, demo, generate]
