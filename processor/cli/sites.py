"""Commands that make a site or a market."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from processor.cli.common import FOLDER, Options, count, print_rows, progress, settlement_day

_SHARE = click.FloatRange(0, 1)
_CONTENTS = {
    "IF-014": "periods rejected, and consumption on de-energised MPANs",
    "IF-013": "periods defaulted to a load shape or to zero",
    "D0387": "the flexibility pair's delivered volumes, MPAN by MPAN",
    "consumption": "volumes and losses by BM Unit, class and period",
    "storage": "the same, for batteries",
    "disconnection": "what the MPANs cut off would have used",
    "allocated-disconnection": "that, corrected and netted by BM Unit",
    "REP-002": "volumes by DUoS tariff, for Suppliers",
    "REP-002B": "the same, for distributors",
    "REP-002A": "the same for embedded networks, for hosts",
    "REP-006": "volumes and losses by class, for Suppliers",
    "REP-008": "loss factors that were missing",
    "exceptions": "what a person should look at",
}


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
def init(folder: Path) -> None:
    """Make a site: a config.toml, an inbox and an outbox."""
    from processor.site import make_site

    verb = "Kept the settings of" if (folder / "config.toml").exists() else "Made"
    make_site(folder)
    click.echo(f"{verb} the site in {folder}. Drop files in {folder / 'inbox'}, then run `mds ingest` from {folder}.")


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
def generate(folder: Path, day: date, **choices: Any) -> None:
    """Invent a market, as files that a site can ingest."""
    from processor.generator import market

    recipe = market.Recipe(day, **choices)
    folder.mkdir(parents=True, exist_ok=True)
    with progress("Generating", recipe.mpans) as advance:
        files = market.generate(recipe, folder, advance)
    click.echo(f"Wrote {count(len(files), 'file')} to {folder}: {count(recipe.mpans, 'MPAN')} on {day}.")


generate.context_settings["show_default"] = True


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.pass_obj
def demo(options: Options, folder: Path) -> None:
    """Invent a small market in a new site, and settle it."""
    from processor.generator.demo import RECIPE
    from processor.generator.demo import demo as make_demo

    shown = make_demo(folder, options.now, progress)
    run = shown.outcome.run
    receipts = shown.ingested.receipts
    if shown.outcome.has_failed:
        raise click.ClickException(run.detail)
    rejected = sum(receipt.total("rejected_periods") for receipt in receipts)
    click.echo(
        f"\nInvented {count(RECIPE.mpans, 'MPAN')} on {RECIPE.day}, when the clocks go back: a day of 50 periods.\n"
        f"A demand disconnection cut off {RECIPE.count(RECIPE.disconnected)} of them from 17:00 to 19:00.\n"
        f"Ingested {count(len(receipts), 'file')}, rejecting {count(rejected, 'period')}, and made run {run.number} "
        f"({run.run_type}). The outbox holds:\n"
    )
    files = sorted(path.relative_to(shown.site.root) for path in shown.site.outbox.glob("*/*"))
    by_kind: dict[str, list[Path]] = {}
    for file in files:
        by_kind.setdefault(file.name.split("_")[0], []).append(file)
    rows = [
        {"kind": kind, "files": len(by_kind[kind]), "content": content, "for example": str(by_kind[kind][0])}
        for kind, content in _CONTENTS.items()
        if kind in by_kind
    ]
    print_rows(rows, as_json=False)
    mds = f"mds --config {folder / 'config.toml'}"
    click.echo(
        "\nTo try next (in a checkout, `. .venv/bin/activate` puts mds on the path):\n\n"
        f"  head {folder / by_kind['consumption'][0]}\n"
        f"  {mds} export latest disconnection\n"
        f"  {mds} console\n"
        f"  {mds} run {RECIPE.day} --type R1\n"
        f"  {mds} watch\n"
        f"  mds generate {folder / 'inbox'} --date 2026-11-02 --gsp-groups {RECIPE.gsp_groups}    # while it watches"
    )


COMMANDS: list[click.Command] = [init, demo, generate]
