"""Thirty days' DUoS charges, against one of their runs."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from benchmarks.days import WINTER
from benchmarks.harness import mds
from benchmarks.pages import DAYS, month


def charges(work: Path, mpans: int) -> Iterator[dict[str, float]]:
    site = month(work, mpans)
    asked = "charges", WINTER - timedelta(days=DAYS - 1), WINTER, "--output", work / "bill.csv"
    while True:
        run = mds(site, "run", WINTER, "--type", "R1")
        by_tariff = mds(site, *asked)
        by_mpan = mds(site, *asked, "--by", "mpan")
        yield {
            "a run, s": run.seconds,
            "by tariff, s": by_tariff.seconds,
            "by tariff / a run": by_tariff.seconds / run.seconds,
            "the same, in processor time": by_tariff.cpu_seconds / run.cpu_seconds,
            "by tariff peak, MB": by_tariff.peak_mb,
            "by MPAN, s": by_mpan.seconds,
            "by MPAN peak, MB": by_mpan.peak_mb,
        }
