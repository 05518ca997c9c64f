"""Quantities added up over days. Exceeded capacity is known only once a month's days are all in."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from flows.columns import Array, Columns, Mask, RowIndex
from processor.settlement.charges.prices import Price, Slot
from processor.settlement.charges.usage import MANY, Account
from processor.settlement.grouping import run_starts


class Heading(NamedTuple):
    account: Account
    price: Price


@dataclass
class Entries(Columns):
    heading: RowIndex
    mpan: Array
    first_day: Array
    last_day: Array
    """Both are dates' ordinals."""
    quantities: Array
    """A column for each `Slot`. Until its month is closed, that of exceeded capacity holds the days to be charged."""
    site: Array
    """A number for each site that pays for exceeded capacity, until its month is closed. Otherwise 0."""
    excess: Array
    """That site's greatest volt-amperes above its agreed capacity."""


def _no_entries() -> Entries:
    return replace(Entries.of_rows([]), quantities=np.zeros((0, len(Slot)), np.int64))


@dataclass
class Ledger:
    by_day: bool = False
    """Whether each day's entries are kept apart."""
    headings: list[Heading] = field(default_factory=list)
    entries: Entries = field(default_factory=_no_entries)
    notes: dict[str, None] = field(default_factory=dict)
    """What was assumed in measuring, once each and in order."""

    def add(self, other: "Ledger") -> None:
        """The other may repeat a heading."""
        numbers = {heading: number for number, heading in enumerate(self.headings)}
        renumbered = np.array([numbers.setdefault(heading, len(numbers)) for heading in other.headings], np.int64)
        self.headings = list(numbers)
        self.notes = self.notes | other.notes
        added = replace(other.entries, heading=renumbered[other.entries.heading])
        self.entries = _merged(Entries.join([self.entries, added]), self.by_day)

    def closed(self) -> "Ledger":
        """A month's ledger, with each site's greatest excess charged for every one of its days."""
        entries = self.entries
        sites, site_of = np.unique(entries.site, return_inverse=True)
        greatest = np.zeros(len(sites), np.int64)
        np.maximum.at(greatest, site_of, entries.excess)
        quantities = entries.quantities.copy()
        quantities[:, Slot.EXCEEDED] *= greatest[site_of]
        nothing = np.zeros(len(entries), np.int64)
        return replace(self, entries=replace(entries, quantities=quantities, site=nothing, excess=nothing))

    def where(self, test: Callable[[Heading], bool]) -> Mask:
        """Which entries' headings pass."""
        return np.array([test(heading) for heading in self.headings], bool)[self.entries.heading]

    def only(self, is_wanted: Mask) -> "Ledger":
        return replace(self, entries=self.entries.take(is_wanted))

    def without_mpans(self, is_kept: Mask | bool = False) -> "Ledger":
        """Adding it to another then merges the MPANs of each heading."""
        return replace(self, entries=replace(self.entries, mpan=np.where(is_kept, self.entries.mpan, MANY)))

    def regrouped(self, heading_of: Callable[[Heading], Heading], by_day: bool) -> "Ledger":
        together = Ledger(by_day)
        together.add(replace(self, headings=[heading_of(heading) for heading in self.headings]))
        return together


def _merged(entries: Entries, by_day: bool) -> Entries:
    """One entry for each heading, MPAN and site."""
    if not len(entries):
        return entries
    keys = [entries.heading, entries.mpan, entries.site] + [entries.first_day] * by_day
    order = np.lexsort(keys)
    is_first = np.zeros(len(entries), bool)
    for key in keys:
        is_first[run_starts(key[order])] = True
    starts = np.flatnonzero(is_first)
    firsts = order[starts]
    return Entries(
        heading=entries.heading[firsts],
        mpan=entries.mpan[firsts],
        first_day=np.minimum.reduceat(entries.first_day[order], starts),
        last_day=np.maximum.reduceat(entries.last_day[order], starts),
        quantities=np.add.reduceat(entries.quantities[order], starts),
        site=entries.site[firsts],
        excess=np.maximum.reduceat(entries.excess[order], starts),
    )
