"""What moved between two runs of one day."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import UNIT_FACTOR, format_mwh, format_scaled
from flows.columns import Columns, Mask
from flows.mpan import format_mpan
from processor.analysis import withdrawn
from processor.errors import Failure, RunFailed
from processor.runs.history import plan_again
from processor.runs.plan import Job, settle_share
from processor.settlement.by_mpan.movements import CAUSES, Movements, movements
from processor.settlement.totals.volumes import ClassVolume
from processor.site import Site
from processor.state.view import View
from processor.store import runs
from processor.store.blocks import documents_of
from processor.store.database import Database
from processor.store.runs import Run
from processor.store.withdrawals import Withdrawal
from processor.workers import Workers

Causes = Counter[tuple[str, int, int]]
"""Thousandths of a watt-hour, by BM Unit, class and cause."""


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
    old = _published(db, before)
    new = _published(db, after)
    moves = []
    for key in sorted(old.keys() | new.keys()):
        if old.get(key) != new.get(key):
            before_wh = sum(old[key].wh) if key in old else 0
            after_wh = sum(new[key].wh) if key in new else 0
            moves.append(Moved(*key, before_wh, after_wh))
    return moves


def _published(db: Database, run: Run) -> dict[tuple[str, int], ClassVolume]:
    return {(volume.bm_unit, volume.ccc): volume for volume in runs.results(db, run, "consumption", ClassVolume)}


@dataclass
class Difference:
    published: list[Moved]
    causes: Causes
    largest: Movements
    movement_count: int
    withdrawals: list[Withdrawal]

    def classes(self) -> Iterator[dict[str, Any]]:
        """The causes of a class add up exactly to its change. Losses are published rounded, which is a cause too."""
        published = {moved[:2]: moved for moved in self.published}
        for key in sorted(published.keys() | {key[:2] for key in self.causes}):
            moved = published.get(key)
            change = moved.after_wh - moved.before_wh if moved else 0
            causes = {name: self.causes[*key, n] for n, name in enumerate(CAUSES) if (*key, n) in self.causes}
            rounding = change * UNIT_FACTOR - sum(causes.values())
            if rounding:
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
    old = plan_again(site, before)
    new = plan_again(site, after)
    if old.job.market.day != new.job.market.day:
        raise Failure("the two runs have periods of different lengths")
    with site.reading() as db:
        published = [moved for moved in published_moves(db, before, after) if wanted.admits(*moved[:2])]
        withdrawals = withdrawn.between(db, before, after)
    has_withdrawn_file = any(each.file for each in withdrawals)
    causes = Causes()
    largest: list[Movements] = []
    count = 0
    for share in workers.each(partial(_compare_share, old.job, new.job, wanted, has_withdrawn_file), new.shares):
        causes.update(share.causes)
        largest.append(share.largest)
        count += share.movement_count
    return Difference(published, causes, _largest(Movements.join(largest), wanted.most), count, withdrawals)


class _ShareDifference(NamedTuple):
    causes: Causes
    largest: Movements
    movement_count: int


def _compare_share(old: Job, new: Job, wanted: Wanted, has_withdrawn_file: bool, buckets: range) -> _ShareDifference:
    moved = _movements(old, new, has_withdrawn_file, buckets)
    moved = moved.take(wanted.admits(moved.bm_unit, moved.ccc))
    causes = Causes()
    columns = (moved.bm_unit, moved.ccc, moved.cause, moved.amount)
    for unit, ccc, cause, amount in zip(*(column.tolist() for column in columns), strict=True):
        causes[unit, ccc, cause] += amount
    return _ShareDifference(causes, _largest(moved, wanted.most), len(moved))


def _movements(old: Job, new: Job, has_withdrawn_file: bool, buckets: range) -> Movements:
    """Withdrawn readings and registration are a step apart, from the earlier run to what it would be without them."""
    before = settle_share(old, buckets).settled
    after = settle_share(new, buckets).settled
    if not has_withdrawn_file:
        return movements(before, after)
    is_forwards = old.run.number < new.run.number
    earlier, later = (old, new) if is_forwards else (new, old)
    view = _LessWithdrawn(**vars(earlier.view), later=later.view)
    try:
        between = settle_share(replace(earlier, view=view), buckets).settled
    except RunFailed:  # What counts again may have had no class at the time.
        return movements(before, after)
    first = movements(before, between, by_withdrawal=is_forwards)
    second = movements(between, after, by_withdrawal=not is_forwards)
    return Movements.join([first, second])


@dataclass(frozen=True, kw_only=True)
class _LessWithdrawn(View):
    """A run's view, less what had been withdrawn from a later run's."""

    later: View

    def sees(self, rows: Columns) -> Mask:
        is_withdrawn = np.isin(documents_of(vars(rows)["arrival"]), list(self.withdrawn))
        return super().sees(rows) & (self.later.sees(rows) | ~is_withdrawn)


def _largest(moved: Movements, most: int | None) -> Movements:
    # lexsort's last key leads. The others break ties, so the order does not depend on the shares.
    order = np.lexsort((moved.cause, moved.ccc, moved.mpan, -np.abs(moved.amount)))
    return moved.take(order[:most])
