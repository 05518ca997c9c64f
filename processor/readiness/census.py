"""Counting whose readings are held, and whose are not, in some settled MPANs."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flows.columns import Array, Mask, RowIndex
from flows.messages.layouts.if022 import Category
from flows.messages.records.facts import Party
from flows.mpan import format_mpan
from flows.periods import describe_periods
from flows.vocabulary import GSP_GROUPS
from processor.buckets import mpans_of
from processor.readiness.assessment import EVERY, MOST_NAMED, Gap, Held
from processor.settlement.grouping import distinct
from processor.settlement.settle import Settled


@dataclass
class Census:
    """Censuses of different shares add up to the same in any order."""

    counts: dict[tuple[str, str], Array] = field(default_factory=dict)
    """By Supplier and Data Service, the numbers of a `Held`."""
    gaps: dict[str, list[Gap]] = field(default_factory=dict)
    """By Supplier."""
    shape_users: set[tuple[Category, str]] = field(default_factory=set)
    """Each category that lacks a shape, with each Supplier that needs it."""
    factor_users: set[tuple[tuple[str, str, str], str]] = field(default_factory=set)
    """The same for each distributor, GSP Group and LLF id that lacks a factor."""

    def add(self, other: "Census") -> None:
        for parties, counts in other.counts.items():
            self.counts[parties] = self.counts.get(parties, 0) + counts
        for supplier, gaps in other.gaps.items():
            self.gaps[supplier] = sorted(self.gaps.get(supplier, []) + gaps)[:MOST_NAMED]
        self.shape_users |= other.shape_users
        self.factor_users |= other.factor_users

    def held(self) -> list[Held]:
        return [Held(*parties, *self.counts[parties].tolist()) for parties in sorted(self.counts)]


class _Parties(NamedTuple):
    """Each row's parties, numbered by MPID, since one party may be registered with and without its DIP id."""

    mpids: list[str]
    supplier: RowIndex
    data_service: RowIndex


def take_census(settled: Settled) -> Census:
    gap_rows = np.flatnonzero(settled.is_default.any(axis=1))
    parties = _parties(settled)
    return Census(
        _counts(settled, parties),
        _gaps(settled, parties, gap_rows),
        _shape_users(settled, parties, gap_rows),
        _factor_users(settled, parties),
    )


def _parties(settled: Settled) -> _Parties:
    mpids = [Party.of(text).mpid for text in settled.market.texts]
    names, numbers = np.unique(mpids, return_inverse=True)
    return _Parties(names.tolist(), numbers[settled.spells.supplier], numbers[settled.spells.data_service])


def periods_text(periods: Mask) -> str:
    return describe_periods((np.flatnonzero(periods) + 1).tolist())


def _counts(settled: Settled, parties: _Parties) -> dict[tuple[str, str], Array]:
    """An MPAN can change hands within a day, so totals are counted afresh and not added up from their parts."""
    rows = settled.settled_rows
    due = settled.is_settled.sum(axis=1)[rows]
    missing = settled.is_default.sum(axis=1)[rows]
    _, mpan = np.unique(settled.spells.key[rows], return_inverse=True)
    names = [*parties.mpids, EVERY]
    every = np.full(len(rows), len(names) - 1)
    counts = {}
    for suppliers in (parties.supplier[rows], every):
        for services in (parties.data_service[rows], every):
            cases, case_of = distinct(suppliers, services)
            sums = np.zeros((len(cases), 4), np.int64)
            sums[:, 0] = _count_mpans(case_of, mpan, len(cases))
            sums[:, 1] = _count_mpans(case_of[missing > 0], mpan[missing > 0], len(cases))
            np.add.at(sums[:, 2], case_of, due)
            np.add.at(sums[:, 3], case_of, due - missing)
            for (supplier, service), own in zip(cases, sums, strict=True):
                counts[names[supplier], names[service]] = own
    return counts


def _count_mpans(case_of: RowIndex, mpan: RowIndex, cases: int) -> Array:
    pairs = np.unique(mpan * cases + case_of)
    return np.bincount(pairs % max(cases, 1), minlength=cases)


def _gaps(settled: Settled, parties: _Parties, rows: RowIndex) -> dict[str, list[Gap]]:
    mpans = mpans_of(settled.spells.key[rows])
    suppliers = parties.supplier[rows]
    gaps: dict[str, list[Gap]] = {}
    for supplier in np.unique(suppliers).tolist():
        mpid = parties.mpids[supplier]
        is_own = suppliers == supplier
        for mpan in np.unique(mpans[is_own])[:MOST_NAMED].tolist():
            own = rows[is_own & (mpans == mpan)]
            periods = periods_text(np.any(settled.is_default[own], axis=0))
            service = parties.mpids[parties.data_service[own[-1]]]
            gaps.setdefault(mpid, []).append(Gap(format_mpan(mpan), periods, mpid, service))
    return gaps


def _shape_users(settled: Settled, parties: _Parties, rows: RowIndex) -> set[tuple[Category, str]]:
    rows = rows[(settled.is_default[rows] & (settled.shape_flags == 0)[settled.category[rows]]).any(axis=1)]
    cases, _ = distinct(settled.category[rows], parties.supplier[rows])
    return {(settled.categories[category], parties.mpids[supplier]) for category, supplier in cases}


def _factor_users(settled: Settled, parties: _Parties) -> set[tuple[tuple[str, str, str], str]]:
    rows = np.flatnonzero(np.any(settled.is_factor_missing, axis=1)[settled.tariff])
    rows = rows[(settled.is_settled[rows] & settled.is_factor_missing[settled.tariff[rows]]).any(axis=1)]
    cases, _ = distinct(settled.tariff[rows], settled.spells.gsp_group[rows], parties.supplier[rows])
    users = set()
    for number, gsp_group, supplier in cases:
        tariff = settled.tariffs[number]
        users.add(((tariff.distributor, GSP_GROUPS.texts[gsp_group], tariff.llf_id), parties.mpids[supplier]))
    return users
