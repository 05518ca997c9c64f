"""One generated day, taken through a site."""

import csv
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks.harness import Cost, ingest, mds, size_of
from processor.settlement.classes import built_in_classes

WINTER, SUMMER = date(2026, 1, 14), date(2026, 6, 17)
PLAIN = ("--gsp-groups", 1, "--rejected", 0, "--changed", 0)


@dataclass
class Day:
    registration: Cost
    ingest: Cost
    run: Cost
    bytes_stored: int
    bytes_archived: int
    bytes_published: int

    @property
    def seconds(self) -> float:
        return self.ingest.seconds + self.run.seconds

    @property
    def peak_mb(self) -> float:
        return max(self.ingest.peak_mb, self.run.peak_mb)


def generate(folder: Path, mpans: int, day: date, *options: object) -> Path:
    mds(folder.parent, "generate", folder, "--mpans", mpans, "--date", day, *options)
    return folder


def prepare(site: Path, market: Path) -> Cost:
    """Load all but the consumption. Returns the cost of the first registration of each MPAN."""
    base = set(market.glob("registration-base-*"))
    cost = ingest(site, sorted(base))
    ingest(site, sorted(set(market.iterdir()) - base - set(market.glob("consumption-*"))))
    return cost


def settle(site: Path, market: Path, day: date) -> Day:
    registration = prepare(site, market)
    before = [size_of(site / name) for name in ("data", "archive", "outbox")]
    ingested = ingest(site, sorted(market.glob("consumption-*")))
    stored, archived = size_of(site / "data") - before[0], size_of(site / "archive") - before[1]
    answers = size_of(site / "outbox") - before[2]  # data/ holds a second link to each
    run = mds(site, "run", day, "--type", "SF")
    return Day(registration, ingested, run, stored - answers, archived, size_of(site / "outbox") - before[2])


def totals(site: Path) -> tuple[int, int]:
    """The watt-hours and MPAN-periods that the site's one run published."""
    classes = {str(row.ccc) for row in built_in_classes() if row.component == "C"}
    with next(site.glob("outbox/VAS/consumption_*")).open() as file:
        rows = [row for row in csv.DictReader(file) if row["ccc"] in classes]
    return sum(int(row["mwh"].replace(".", "")) for row in rows), sum(int(row["mpan_count"]) for row in rows)
