"""python -m benchmarks.national [--mpans N] [--work DIR]: the whole country's day, through one site."""

import hashlib
import shutil
import sys
from pathlib import Path
from tempfile import gettempdir

import click

from benchmarks.nation import disk, report, sums
from benchmarks.nation.market import Plan
from benchmarks.nation.trial import Trial
from processor.settlement.classes import built_in_classes

_MEMORY = Path("/dev/shm")
_WAVE_BYTES = 4600  # for each MPAN of a wave
_SITE_BYTES = 1200  # for each MPAN, at the site's largest
_SHOWN = 20


@click.command()
@click.option("--mpans", default=33_000_000, type=click.IntRange(min=100), show_default=True)
@click.option(
    "--work",
    default=Path(gettempdir()) / "mds-national",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    show_default=True,
    help="A folder on a disk, for the site and the timings. It is kept.",
)
@click.option(
    "--wave",
    default=2_000_000,
    type=click.IntRange(min=100),
    show_default=True,
    help="The most MPANs whose consumption one `mds ingest` takes. Their files wait in /dev/shm, if there is one.",
)
@click.option("--short-eve", is_flag=True, help="Of the UTC day before, send only the two periods that the run needs.")
@click.option("--again", multiple=True, metavar="STEP", help="Measure the run, or a reader such as `ready`, afresh.")
def main(mpans: int, work: Path, wave: int, short_eve: bool, again: tuple[str, ...]) -> None:
    """Generate, ingest and delete a BST day in waves, settle it, and check the totals against the generator's.

    After a failure, give the same command again: it goes on from the last step that ended, and keeps the timings.
    It exits with 1 if a total differs or a target is missed.
    """
    plan = Plan(mpans, wave, short_eve)
    waves = _folder_for_waves(work)
    trial = Trial(plan, work, waves)
    for name in again:
        trial.forget(name)
    work.mkdir(parents=True, exist_ok=True)
    click.echo(f"{report.describe_plan(plan)}\nThe site is {trial.site}.\n\n{report.HEADING}")
    if not trial.record.steps:
        _need_room(work, mpans * _SITE_BYTES, "another --work")
        _need_room(waves.parent, min(wave, mpans) * _WAVE_BYTES, "a smaller --wave")
    trial.prepare()
    trial.ingest()
    trial.run()
    click.echo(totals := _compare(trial))
    trial.read()
    verdicts = [totals, *report.verdicts(trial.record)]
    _sum_up(trial, verdicts)
    sys.exit(not all(verdict.startswith("met") for verdict in verdicts))


def _folder_for_waves(work: Path) -> Path:
    """In memory where that can be had, since writing each message to a disk would take longer than ingesting it."""
    mark = hashlib.blake2s(bytes(work), digest_size=4).hexdigest()
    return _MEMORY / f"mds-national-{mark}" if _MEMORY.is_dir() and _MEMORY not in work.parents else work / "waves"


def _need_room(folder: Path, needed: int, remedy: str) -> None:
    free = shutil.disk_usage(folder).free
    if free < needed:
        raise click.ClickException(
            f"{folder} has {free / 1e9:.1f} GB free, and needs {needed / 1e9:.1f} GB. Make room, or give {remedy}."
        )


def _compare(trial: Trial) -> str:
    quantities = {row.ccc: row.quantity for row in built_in_classes() if row.component == "C"}
    latest = max(trial.site.glob("outbox/VAS/consumption_*"), key=lambda path: path.stat().st_mtime)
    found = sums.published(latest.read_text().splitlines(), quantities)
    differences = sums.differences(trial.record.sums, found)
    for difference in differences[:_SHOWN]:
        click.echo(difference)
    outcome = f"MISSED  {len(differences):,} totals differ from" if differences else "met     every total equals"
    return f"{outcome} the generator's, by BM Unit, direction and period:\n        {sums.describe(found)}"


def _sum_up(trial: Trial, verdicts: list[str]) -> None:
    click.echo(f"\n{report.describe_plan(trial.record.plan)}\n\n{report.HEADING}")
    for name, phase in report.phases(trial.record).items():
        click.echo(report.line(name, phase))
    sizes = disk.sizes(trial.site)
    named = {"database and the rest of data/": sizes["data"], "archive": sizes["archive"], "outbox": sizes["outbox"]}
    click.echo("\n" + "; ".join(f"{name} {size / 1e9:.2f} GB" for name, size in named.items()) + "\n")
    click.echo("\n".join(verdicts))


if __name__ == "__main__":
    main()
