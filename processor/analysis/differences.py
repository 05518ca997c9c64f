"""What moved between two runs of one day."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import UNIT_FACTOR, format_mwh, format_scaled
from flows.mpan import format_mpan
from processor.errors import Failure
from processor.runs.history import plan_again
from processor.runs.plan import Job, settle_share
from processor.settlement.movements import CAUSES, Movements, movements
from processor.settlement.volumes import ClassVolume
from processor.site import Site
from processor.store import runs
from processor.store.database import Database
from processor.store.runs import Run
from processor.workers import Workers


class Moved(NamedTuple):
    """A class of a BM Unit, with its published figures added up over the day."""

    bm_unit: str
    ccc: int
    before_wh: int
    after_wh: int


class Wanted(NamedTuple):
    bm_unit: str | None = None
    ccc: int | None = None
    most: int | None = None
    """How many of the largest movements of single MPANs to keep."""

    def admits(self, bm_unit: Any, ccc: Any) -> Any:
        """For one of each, or for arrays of them."""
        return ((bm_unit == self.bm_unit) | (self.bm_unit is None)) & ((ccc == self.ccc) | (self.ccc is None))


def published_moves(db: Database, before: Run, after: Run) -> list[Moved]:
    """The classes in which any figure or count differs. It needs no settling, and so is quick."""
    old, new = (
        {(v.bm_unit, v.ccc): v for v in runs.results(db, run, "consumption", ClassVolume)} for run in (before, after)
    )
    changed = sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))
    return [Moved(*key, *(sum(side[key].wh) if key in side else 0 for side in (old, new))) for key in changed]


@dataclass
class Difference:
    published: list[Moved]
    causes: Counter[tuple[str, int, int]]
    """Thousandths of a watt-hour, by BM Unit, class and cause."""
    largest: Movements
    movement_count: int

    def classes(self) -> Iterator[dict[str, Any]]:
        """The causes of a class add up exactly to its change. Losses are published rounded, which is a cause too."""
        published = {moved[:2]: moved for moved in self.published}
        for key in sorted(published.keys() | {key[:2] for key in self.causes}):
            moved = published.get(key)
            change = moved.after_wh - moved.before_wh if moved else 0
            causes = {name: self.causes[*key, n] for n, name in enumerate(CAUSES) if (*key, n) in self.causes}
            if rounding := change * UNIT_FACTOR - sum(causes.values()):
                causes["rounding"] = rounding
            yield {
                "bm_unit": key[0],
                "ccc": key[1],
                "before_mwh": moved and format_mwh(moved.before_wh),
                "after_mwh": moved and format_mwh(moved.after_wh),
                "change_mwh": format_mwh(change),
                "causes_kwh": {name: format_scaled(amount, 6) for name, amount in causes.items()},
            }

    def mpans(self) -> Iterator[dict[str, object]]:
        for unit, ccc, cause, mpan, amount, periods in zip(*(c.tolist() for c in self.largest.arrays()), strict=True):
            place = {"mpan": format_mpan(mpan), "bm_unit": unit, "ccc": ccc}
            yield place | {"cause": CAUSES[cause], "periods": periods, "change_kwh": format_scaled(amount, 6)}


def compare(site: Site, before: Run, after: Run, wanted: Wanted, workers: Workers) -> Difference:
    if before.settlement_date != after.settlement_date:
        raise Failure(
            f"run {before.number} is of {before.settlement_date} and run {after.number} of {after.settlement_date}: "
            "only runs of one day can be compared"
        )
    old, new = plan_again(site, before), plan_again(site, after)
    if old.job.market.day != new.job.market.day:
        raise Failure("the two runs have periods of different lengths")
    with site.reading() as db:
        published = [moved for moved in published_moves(db, before, after) if wanted.admits(*moved[:2])]
    causes, parts, count = Counter[tuple[str, int, int]](), [], 0
    for own, largest, size in workers.each(partial(_compare, old.job, new.job, wanted), new.shares):
        causes.update(own)
        parts.append(largest)
        count += size
    return Difference(published, causes, _largest(Movements.join(parts), wanted.most), count)


def _compare(
    old: Job, new: Job, wanted: Wanted, buckets: range
) -> tuple[Counter[tuple[str, int, int]], Movements, int]:
    moved = movements(settle_share(old, buckets).settled, settle_share(new, buckets).settled)
    moved, causes = moved.take(wanted.admits(moved.bm_unit, moved.ccc)), Counter[tuple[str, int, int]]()
    for unit, ccc, cause, _, amount, _ in zip(*(column.tolist() for column in moved.arrays()), strict=True):
        causes[unit, ccc, cause] += amount
    return causes, _largest(moved, wanted.most), len(moved)


def _largest(moved: Movements, most: int | None) -> Movements:
    return moved.take(np.lexsort((moved.cause, moved.ccc, moved.mpan, -np.abs(moved.amount)))[:most])
