"""A day's usage, as the quantities that its prices charge for."""

from collections.abc import Callable

import numpy as np

from flows.columns import Array, Mask, RowIndex, numbers
from flows.mpan import format_mpan
from processor.settlement.charges.demand import Reactive, demand_of
from processor.settlement.charges.ledger import Entries, Heading, Ledger
from processor.settlement.charges.prices import NO_CAPACITY, UNITS, WITHOUT_CAPACITY, Price, PriceList, Slot
from processor.settlement.charges.usage import Usage
from processor.settlement.grouping import distinct, run_starts


def measure(usage: Usage, prices: PriceList, reactive_of: Callable[[RowIndex], Reactive] | None = None) -> Ledger:
    """`reactive_of` gives the readings of some rows. Only usage that is MPAN by MPAN needs it."""
    cases, case_of = distinct(usage.account, prices.ehv_numbers(usage.mpan))
    terms = [prices.terms(usage.accounts[account], ehv_number) for account, ehv_number in cases]
    headings = [Heading(usage.accounts[account], own.price) for (account, _), own in zip(cases, terms, strict=True)]

    count = len(case_of)
    quantities = np.zeros((count, len(Slot)), np.int64)
    bands = np.frombuffer(b"".join(own.slots for own in terms), np.uint8).reshape(-1, prices.day.periods)[case_of]
    for slot in UNITS:
        quantities[:, slot] = usage.wh.sum(axis=1, where=bands == slot)
    quantities[:, Slot.FIXED] = usage.days

    today = np.full(count, prices.day.date.toordinal())
    site, excess = np.zeros((2, count), np.int64)
    ledger = Ledger(headings=headings, entries=Entries(case_of, usage.mpan, today, today, quantities, site, excess))
    is_used = usage.wh.any(axis=1) | (usage.days > 0)
    rows = np.flatnonzero(is_used & ledger.where(lambda heading: heading.price.is_by_site))
    if len(rows):
        assert reactive_of, "an account's usage together has no site's peak"
        _measure_sites(ledger, rows, usage, prices, reactive_of(rows))
    return ledger.only(is_used)


def _measure_sites(ledger: Ledger, rows: RowIndex, usage: Usage, prices: PriceList, reactive: Reactive) -> None:
    """Fill in what is charged once for a site's MPANs that share a Supplier and a tariff.

    The lowest of them that pays for the day bears it.
    """
    entries = ledger.entries
    sites, agreed = prices.sites_of(usage.mpan[rows])
    is_export = ledger.where(lambda heading: heading.account.is_export)[rows]
    payers: dict[tuple[str, Price], int] = {}
    payer = numbers(payers.setdefault((account.supplier, price), len(payers)) for account, price in ledger.headings)
    groups, group_of = distinct(payer[entries.heading[rows]], np.unique(sites, return_inverse=True)[1])
    in_order = np.lexsort((usage.mpan[rows], -usage.days[rows], group_of))
    leaders = in_order[run_starts(group_of[in_order])]
    leads = rows[leaders]

    days = usage.days[leads]
    capacity = np.full(len(groups), NO_CAPACITY)
    np.maximum.at(capacity, group_of, agreed)
    for mpan in np.unique(usage.mpan[rows[(agreed > 0) & (agreed < capacity[group_of])]]).tolist():
        ledger.notes[
            f"MPAN {format_mpan(mpan)} has a lower agreed capacity than its site's greatest, which is used."
        ] = None
    has_capacity = capacity != NO_CAPACITY
    demand = demand_of(group_of, usage.wh[rows], reactive, prices.day.minutes)
    can_exceed = ledger.where(lambda heading: heading.price.can_be_exceeded)[leads] & has_capacity

    entries.quantities[rows, Slot.FIXED] = 0
    entries.quantities[leads, Slot.FIXED] = days
    entries.quantities[leads, Slot.CAPACITY] = days * capacity * has_capacity
    entries.quantities[leads, Slot.EXCEEDED] = days * can_exceed
    entries.quantities[leads, Slot.REACTIVE] = demand.chargeable
    entries.quantities[leads, Slot.ASSUMED] = demand.assumed
    entries.site[leads] = _excess_keys(sites[leaders], usage.mpan[leads], is_export[leaders], days) * can_exceed
    entries.excess[leads] = (demand.peak_va - capacity).clip(min=0) * can_exceed

    needs_capacity = ledger.where(lambda heading: heading.price.needs_capacity)[rows]
    _leave_unpriced(ledger, rows[needs_capacity & ~has_capacity[group_of]])


def _excess_keys(sites: Array, mpans: Array, is_export: Mask, days: Array) -> Array:
    """A number for each group of MPANs. Those with the same one share a month's greatest excess.

    A site's import and its export have a capacity each. While a site is split between payers, each has its own excess.
    """
    _, side = np.unique(2 * sites + is_export, return_inverse=True)
    is_split = np.bincount(side, weights=days)[side] > 1
    keys: Array = 2 * np.where(is_split, mpans, sites) + is_export
    return keys


def _leave_unpriced(ledger: Ledger, rows: RowIndex) -> None:
    lacking, place = np.unique(ledger.entries.heading[rows], return_inverse=True)
    ledger.entries.heading[rows] = len(ledger.headings) + place
    ledger.headings += [ledger.headings[number]._replace(price=WITHOUT_CAPACITY) for number in lacking.tolist()]
