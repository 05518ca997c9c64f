"""python -m benchmarks [SCENARIO…] [--mpans N] [--repeats N]"""

from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click

from benchmarks.scenarios import SCENARIOS


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(SCENARIOS)))
@click.option("--mpans", default=200_000, show_default=True)
@click.option("--repeats", default=3, show_default=True)
def main(names: tuple[str, ...], mpans: int, repeats: int) -> None:
    """Print the median and range of each figure. The work is done in $TMPDIR, which should be on a disk."""
    for name in names or SCENARIOS:
        with TemporaryDirectory(prefix="mds-bench-") as folder:
            rounds = list(islice(SCENARIOS[name](Path(folder), mpans), repeats))
        click.echo(name)
        for figure in rounds[0]:
            values = [each[figure] for each in rounds]
            click.echo(f"  {figure:52} {median(values):9.2f}   ({min(values):.2f} to {max(values):.2f})")


main()
