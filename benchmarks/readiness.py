"""`mds ready` beside a run of the same day."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.days import WINTER, generate
from benchmarks.harness import ingest, mds, new_site


def ready(work: Path, mpans: int) -> Iterator[dict[str, float]]:
    site = new_site(work / "site")
    ingest(site, sorted(generate(work / "market", mpans, WINTER).iterdir()))
    while True:
        checked = mds(site, "ready", WINTER)
        run = mds(site, "run", WINTER)
        yield {
            "ready, s": checked.seconds,
            "run, s": run.seconds,
            "ready / run": checked.seconds / run.seconds,
            "ready peak, MB": checked.peak_mb,
            "run peak, MB": run.peak_mb,
        }
