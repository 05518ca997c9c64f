"""The MPANs that a run defaulted, and why each had no reading to use.

The run recorded which periods were defaulted. The causes are found from what the site holds now, so they can tell
of a reading that has come since.
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import format_kwh
from flows.columns import Array, Mask, RowIndex
from flows.mpan import format_mpan
from flows.periods import SettlementDay, describe_periods
from flows.vocabulary import QUANTITIES
from processor.analysis.summary.days import Days
from processor.buckets import buckets_of, keys_of, mpans_of
from processor.runs.history import settings_of
from processor.runs.plan import all_shares
from processor.settlement.arrays import MpanKeys
from processor.settlement.by_mpan.defaulted import Defaulted, DefaultedSpells
from processor.settlement.grouping import run_starts
from processor.settlement.readings import Readings, Rejections
from processor.settlement.validation import codes_of
from processor.state import finality, quarantined
from processor.state.view import View
from processor.store import blocks, pruned
from processor.store.blocks import EVERYTHING, Kind, documents_of
from processor.store.database import Database
from processor.store.runs import Run

CAUSES = (
    "nothing sent",
    "in quarantine",
    "withdrawn",
    "other quantity",
    "rejected",
    "came after the day was final",
    "came after the run",
    "unknown, as the day is pruned",
)
"""Where several are true of a period, the last is given."""
_UNSENT, _QUARANTINED, _WITHDRAWN, _OTHER_QUANTITY, _REJECTED, _FINAL, _LATE, _PRUNED = range(len(CAUSES))
_NOT_DEFAULTED = -1

# A period's code is its cause, above the bits of any ECS checks that it failed.
_FAULT_BITS = 32

COLUMNS = ("settlement_date", "run_number", "mpan", "supplier", "bm_unit", "quantity", "periods", "kwh", "causes")


class Cause(NamedTuple):
    name: str
    checks: str
    """The codes of those that a rejected period failed."""
    periods: list[int]

    def __str__(self) -> str:
        checks = f" by {self.checks}" if self.checks else ""
        return f"{self.name}{checks} ({describe_periods(self.periods)})"


class Default(NamedTuple):
    """One MPAN's defaulted periods on one day."""

    settlement_date: date
    run_number: int
    mpan: int
    supplier: str
    bm_unit: str
    quantity: str
    wh: int
    causes: tuple[Cause, ...]

    def row(self) -> dict[str, Any]:
        """With the keys of `COLUMNS`."""
        shown = {
            "mpan": format_mpan(self.mpan),
            "periods": sum(len(cause.periods) for cause in self.causes),
            "kwh": Decimal(format_kwh(self.wh)),
            "causes": "; ".join(map(str, self.causes)),
        }
        return {name: shown[name] if name in shown else getattr(self, name) for name in COLUMNS}


def defaults(days: Days) -> Iterator[Default]:
    """Day by day, and a share of the MPANs at a time."""
    for run, _, sources, _ in days:
        if sources and sources.defaulted:
            yield from _of_run(days, run, sources.defaulted)


class Overview(NamedTuple):
    total: int
    mpans: Counter[str]
    """By cause. An MPAN with two causes counts under both."""
    periods: Counter[str]
    largest: list[Default]


def overview(days: Days, most: int) -> Overview:
    mpans: Counter[str] = Counter()
    periods: Counter[str] = Counter()
    count = 0

    def counted() -> Iterator[Default]:
        nonlocal count
        for default in defaults(days):
            count += 1
            mpans.update(list(dict.fromkeys(cause.name for cause in default.causes)))
            for cause in default.causes:
                periods[cause.name] += len(cause.periods)
            yield default

    largest = heapq.nsmallest(most, counted(), key=lambda each: (-each.wh, each.settlement_date, each.mpan))
    return Overview(count, mpans, periods, largest)


def _of_run(days: Days, run: Run, defaulted: Defaulted) -> Iterator[Default]:
    with days.site.reading() as db:
        day = settings_of(days.site, db, run).settlement.lengths.day(run.settlement_date)
        held = quarantined.for_day(days.site, db, run.settlement_date)
        for file in held:
            if file.is_partial:
                days.note(f"{file.name}, in quarantine, could be read only in part, and may name more MPANs.")
        in_quarantine = keys_of([mpan for file in held for mpan in file.mpans])
        evidence = _Evidence(db, run, day, finality.view_of(db, run), in_quarantine)
        buckets = buckets_of(defaulted.spells.key)
        for share in all_shares(db):
            spells = defaulted.spells.take((share.start <= buckets) & (buckets < share.stop))
            if len(spells):
                yield from _defaults(run, Defaulted(defaulted.units, spells), evidence.codes(spells, share))


def _defaults(run: Run, defaulted: Defaulted, codes: Array) -> Iterator[Default]:
    """An MPAN's spells in one BM Unit make one row."""
    units, spells = defaulted
    starts = np.union1d(run_starts(spells.key), run_starts(spells.unit))
    wh = np.add.reduceat(spells.wh, starts).tolist()
    codes = np.maximum.reduceat(codes, starts)
    mpans = mpans_of(spells.key[starts])
    for row in mpans.argsort(kind="stable").tolist():
        unit = units[spells.unit[starts[row]]]
        quantity = QUANTITIES.texts[spells.quantity[starts[row]]]
        place = (int(mpans[row]), unit.supplier, unit.bm_unit, quantity)
        yield Default(run.settlement_date, run.number, *place, wh[row], _causes(codes[row].tobytes()))


@lru_cache(maxsize=1024)
def _causes(packed_codes: bytes) -> tuple[Cause, ...]:
    """Most days are alike: nothing was sent for any period."""
    periods: dict[int, list[int]] = {}
    for period, code in enumerate(np.frombuffer(packed_codes, np.int64).tolist(), 1):
        if code != _NOT_DEFAULTED:
            periods.setdefault(code, []).append(period)
    return tuple(
        Cause(CAUSES[code >> _FAULT_BITS], " and ".join(codes_of(code % (1 << _FAULT_BITS))), own)
        for code, own in periods.items()
    )


class _Evidence(NamedTuple):
    """All that was ever sent for a run's day."""

    db: Database
    run: Run
    day: SettlementDay
    view: View
    in_quarantine: MpanKeys

    def codes(self, spells: DefaultedSpells, share: range) -> Array:
        """A code for each period of each spell."""
        keys, first_spell, key_of_spell = np.unique(spells.key, return_index=True, return_inverse=True)
        codes = np.full((len(keys), self.day.periods), _UNSENT << _FAULT_BITS, np.int64)
        codes[np.isin(keys, self.in_quarantine)] = _QUARANTINED << _FAULT_BITS
        gone = pruned.days(self.db)
        for utc_day in self.day.utc_days:
            self._mark_readings(codes, keys, spells.quantity[first_spell], utc_day, share)
            self._mark_rejections(codes, keys, utc_day)
            if utc_day in gone:
                codes[:, self.day.share_of(utc_day)[1]] = _PRUNED << _FAULT_BITS
        is_default = np.unpackbits(spells.periods, axis=1, count=self.day.periods)
        return np.where(is_default, codes[key_of_spell], _NOT_DEFAULTED)

    def _mark_readings(self, codes: Array, keys: MpanKeys, quantities: Array, utc_day: int, share: range) -> None:
        readings = blocks.read(self.db, Kind.READINGS, Readings, utc_day, share, EVERYTHING)
        readings = readings.take(np.isin(readings.key, keys))
        if not len(readings):
            return
        rows: RowIndex = keys.searchsorted(readings.key)
        is_unseen = ~self.view.sees(readings)
        came_before = documents_of(readings.arrival) <= self.run.seen
        causes = np.select(
            [self._is_withdrawn(readings.arrival), readings.quantity != quantities[rows], is_unseen & came_before],
            [_WITHDRAWN, _OTHER_QUANTITY, _FINAL],
            _LATE,
        )
        in_utc_day, in_settlement_day = self.day.share_of(utc_day)
        is_given = readings.flag[:, in_utc_day] > 0
        np.maximum.at(codes[:, in_settlement_day], rows, is_given * (causes[:, None] << _FAULT_BITS))

    def _mark_rejections(self, codes: Array, keys: MpanKeys, utc_day: int) -> None:
        rejected = blocks.read(self.db, Kind.REJECTIONS, Rejections, utc_day, range(1), EVERYTHING)
        is_in_day = (self.day.start < rejected.end) & (rejected.end <= self.day.end)
        rejected = rejected.take(is_in_day & np.isin(rejected.key, keys))
        periods = (rejected.end - 1 - self.day.start) // self.day.seconds
        own = _REJECTED << _FAULT_BITS | rejected.faults.astype(np.int64)
        own[self._is_withdrawn(rejected.arrival)] = _WITHDRAWN << _FAULT_BITS
        np.maximum.at(codes, (keys.searchsorted(rejected.key), periods), own)

    def _is_withdrawn(self, arrivals: Array) -> Mask:
        return np.isin(documents_of(arrivals), list(self.view.withdrawn))
