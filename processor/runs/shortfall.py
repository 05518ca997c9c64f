"""What is really missing when a run needs a load shape and has none: first of all, somebody's readings."""

from dataclasses import dataclass, field

import numpy as np

from flows.columns import Mask
from flows.mpan import format_mpan
from flows.periods import describe_periods, utc_date, utc_day
from processor.buckets import mpans_of
from processor.runs.plan import Job, all_shares
from processor.settlement.settle import Settled
from processor.state.inputs import load_readings
from processor.store import database

_MOST_NAMED = 5


@dataclass
class Shortfall:
    """The MPANs that have neither a reading nor a load shape for some period."""

    count: int = 0
    lowest: dict[int, Mask] = field(default_factory=dict)
    """Those periods, for the few MPANs that are named."""

    @classmethod
    def of(cls, settled: Settled) -> "Shortfall":
        is_lacking = settled.is_default & (settled.shape_flags == 0)[settled.category]
        rows = np.flatnonzero(is_lacking.any(axis=1))
        mpans = mpans_of(settled.spells.key[rows])
        distinct = np.unique(mpans)
        named = distinct[:_MOST_NAMED].tolist()
        return cls(len(distinct), {mpan: np.any(is_lacking[rows[mpans == mpan]], axis=0) for mpan in named})

    def add(self, other: "Shortfall") -> None:
        """The other is of a different share, so no MPAN is in both."""
        self.count += other.count
        both = self.lowest | other.lowest
        self.lowest = {mpan: both[mpan] for mpan in sorted(both)[:_MOST_NAMED]}


def describe_shortfall(job: Job, shortfall: Shortfall, is_lacking: Mask) -> str:
    """Some sentences, of which the first gives the kind of fault. `is_lacking` marks the periods of any MPAN."""
    day = job.market.day
    periods = list(range(1, day.periods + 1))
    unheld = [each for each in day.utc_days if not _holds_readings(job, each)]
    sentences = []
    if unheld:
        dates = " or ".join(str(utc_date(each)) for each in unheld)
        which = f"{dates}, the UTC day before" if unheld == [utc_day(day.date) - 1] else f"the UTC day {dates}"
        sentences.append(f"no readings at all are held for {which}")
    sentences.append(f"readings are missing for {shortfall.count:,} of its MPANs: {_name(shortfall)}")
    if len(day.utc_days) > 1:
        before = day.utc_days[0]
        _, early = day.share_of(before)
        if is_lacking[early].any():
            sentences.append(
                f"in BST a Settlement Day starts at 23:00 UTC, so periods {describe_periods(periods[early])} need "
                f"the readings of the UTC day before, {utc_date(before)}"
            )
    return ". ".join([sentences[0], *(each[0].upper() + each[1:] for each in sentences[1:])])


def _name(shortfall: Shortfall) -> str:
    alike: dict[str, list[str]] = {}
    for mpan, lacking in shortfall.lowest.items():
        alike.setdefault(describe_periods((np.flatnonzero(lacking) + 1).tolist()), []).append(format_mpan(mpan))
    named = [f"{', '.join(mpans)} in periods {periods}" for periods, mpans in alike.items()]
    if shortfall.count > len(shortfall.lowest):
        named.append(f"and {shortfall.count - len(shortfall.lowest):,} more")
    return "; ".join(named)


def _holds_readings(job: Job, day: int) -> bool:
    """As the run sees it, so that a replay gives the same words."""
    with database.reading(job.data) as db:
        return any(len(load_readings(db, day, buckets, job.view)) for buckets in all_shares(db))
