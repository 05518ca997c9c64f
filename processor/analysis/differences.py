"""What moved between two runs of one day."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import UNIT_FACTOR, format_kwh, format_mwh, format_scaled
from flows.columns import Array, Columns, Mask
from flows.mpan import format_mpan
from flows.tabular.tables import ComponentClass
from processor.analysis import labels, withdrawn
from processor.analysis.correction import RunCorrection, allocation_moves
from processor.analysis.totals import require_suppliers
from processor.errors import Failure, RunFailed
from processor.runs.history import plan_again
from processor.runs.plan import Job, keys_supplied, settle_share
from processor.settlement.by_mpan.movements import CAUSES, Movements, movements
from processor.settlement.totals.profile import DIRECTIONS
from processor.settlement.totals.volumes import ClassVolume
from processor.site import Site
from processor.state.view import View
from processor.store import runs
from processor.store.blocks import documents_of
from processor.store.database import Database
from processor.store.runs import Run
from processor.store.withdrawals import Withdrawal
from processor.workers import Workers

_ROUNDING = "rounding"
_Owners = set[tuple[str, str | None]]
"""The Suppliers, each in one GSP Group or in all, whose MPANs alone need be settled. With none, all must be."""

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
    suppliers: tuple[str, ...] = ()
    """With none, it is all of them."""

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
    definitions: dict[int, ComponentClass]
    allocated: list[dict[str, Any]]
    """The BM Units whose allocated volume moved. One class has none, so this is empty if one is asked for."""

    def by_cause(self) -> list[dict[str, str]]:
        """What each cause moved in all, and then their total. Import, export and their losses are never netted."""
        sums: dict[str, Counter[str]] = {name: Counter() for name in (*CAUSES, _ROUNDING)}
        total = Counter[str]()
        for (_, ccc), _, causes in self._explained():
            definition = self.definitions[ccc]
            column = labels.direction(definition) + "_losses" * (definition.component == "L")
            for name, amount in causes.items():
                sums[name][column] += amount
                total[column] += amount
        rows = {name: own for name, own in sums.items() if own} | ({"total": total} if total else {})
        return [{"cause": name} | _kwh_by_column(own) for name, own in rows.items()]

    def classes(self) -> Iterator[dict[str, Any]]:
        for (bm_unit, ccc), moved, causes in self._explained():
            yield {
                "bm_unit": bm_unit,
                "ccc": ccc,
                "before_mwh": moved and format_mwh(moved.before_wh),
                "after_mwh": moved and format_mwh(moved.after_wh),
                "change_mwh": format_mwh(moved.after_wh - moved.before_wh if moved else 0),
                "causes_kwh": {name: format_scaled(amount, 6) for name, amount in causes.items()},
            }

    def _explained(self) -> Iterator[tuple[tuple[str, int], Moved | None, dict[str, int]]]:
        """The causes of a class add up exactly to its change. Losses are published rounded, which is a cause too."""
        published = {moved[:2]: moved for moved in self.published}
        for key in sorted(published.keys() | {key[:2] for key in self.causes}):
            moved = published.get(key)
            change = moved.after_wh - moved.before_wh if moved else 0
            causes = {name: self.causes[*key, n] for n, name in enumerate(CAUSES) if (*key, n) in self.causes}
            rounding = change * UNIT_FACTOR - sum(causes.values())
            if rounding:
                causes[_ROUNDING] = rounding
            yield key, moved, causes

    def mpans(self) -> Iterator[dict[str, object]]:
        for unit, ccc, cause, mpan, amount, periods in zip(*(c.tolist() for c in self.largest.arrays()), strict=True):
            place = {"mpan": format_mpan(mpan), "bm_unit": unit, "ccc": ccc}
            yield place | {"cause": CAUSES[cause], "periods": periods, "change_kwh": format_scaled(amount, 6)}


def _kwh_by_column(amounts: Counter[str]) -> dict[str, str]:
    """Only losses can hold a fraction of a watt-hour."""
    energy = {f"{name}_kwh": format_kwh(amounts[name] // UNIT_FACTOR) for name in DIRECTIONS}
    return energy | {f"{name}_losses_kwh": format_scaled(amounts[f"{name}_losses"], 6) for name in DIRECTIONS}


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
        units = _units_of(db, wanted.suppliers, before, after)
        published = [moved for moved in published_moves(db, before, after) if wanted.admits(*moved[:2])]
        published = [moved for moved in published if units is None or moved.bm_unit in units]
        withdrawals = withdrawn.between(db, before, after)
        owners = _owners(db, wanted, before, after)
        allocated = _allocated(db, before, after, wanted, units)
    has_withdrawn_file = any(each.file for each in withdrawals)
    causes = Causes()
    largest: list[Movements] = []
    count = 0
    compare_share = partial(_compare_share, old.job, new.job, wanted, units, owners, has_withdrawn_file)
    for share in workers.each(compare_share, new.shares):
        causes.update(share.causes)
        largest.append(share.largest)
        count += share.movement_count
    definitions = {**old.job.market.classes.by_id, **new.job.market.classes.by_id}
    return Difference(
        published, causes, _largest(Movements.join(largest), wanted.most), count, withdrawals, definitions, allocated
    )


def _allocated(db: Database, before: Run, after: Run, wanted: Wanted, units: set[str] | None) -> list[dict[str, Any]]:
    def admits(bm_unit: str) -> bool:
        return wanted.bm_unit in (None, bm_unit) and (units is None or bm_unit in units)

    if wanted.ccc is not None:
        return []
    return list(allocation_moves(RunCorrection(db, before), RunCorrection(db, after), admits))


def _units_of(db: Database, suppliers: tuple[str, ...], *among: Run) -> set[str] | None:
    """The BM Units that some Suppliers have in any of the runs. None stands for all."""
    if not suppliers:
        return None
    volumes = [volume for run in among for volume in _published(db, run).values()]
    require_suppliers(suppliers, {volume.supplier for volume in volumes}, among)
    return {volume.bm_unit for volume in volumes if volume.supplier in suppliers}


def _owners(db: Database, wanted: Wanted, *among: Run) -> _Owners:
    if wanted.bm_unit is None:
        return {(supplier, None) for supplier in wanted.suppliers}
    volumes = (volume for run in among for volume in _published(db, run).values())
    return {(volume.supplier, volume.gsp_group) for volume in volumes if volume.bm_unit == wanted.bm_unit}


class _ShareDifference(NamedTuple):
    causes: Causes
    largest: Movements
    movement_count: int


def _compare_share(
    old: Job,
    new: Job,
    wanted: Wanted,
    units: set[str] | None,
    owners: _Owners,
    has_withdrawn_file: bool,
    buckets: range,
) -> _ShareDifference:
    # The step between two runs that differ by a withdrawal can give an MPAN to a Supplier that has it in neither.
    keys = [keys_supplied(job, buckets, *owner) for job in (old, new) for owner in owners if not has_withdrawn_file]
    moved = _movements(old, new, has_withdrawn_file, buckets, np.concatenate(keys) if keys else None)
    moved = moved.take(wanted.admits(moved.bm_unit, moved.ccc))
    if units is not None:
        moved = moved.take(np.array([unit in units for unit in moved.bm_unit.tolist()], bool))
    causes = Causes()
    columns = (moved.bm_unit, moved.ccc, moved.cause, moved.amount)
    for unit, ccc, cause, amount in zip(*(column.tolist() for column in columns), strict=True):
        causes[unit, ccc, cause] += amount
    return _ShareDifference(causes, _largest(moved, wanted.most), len(moved))


def _movements(old: Job, new: Job, has_withdrawn_file: bool, buckets: range, only: Array | None) -> Movements:
    """Withdrawn readings and registration are a step apart, from the earlier run to what it would be without them."""
    before = settle_share(old, buckets, only).settled
    after = settle_share(new, buckets, only).settled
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
