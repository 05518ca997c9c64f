"""Pricing a range of days. Everything that shows or checks a bill starts at `price`."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby

import numpy as np

from flows.errors import one_of, shown
from flows.mpan import format_mpan
from processor.analysis import narrative, withdrawn
from processor.analysis.charges.day import measure_day
from processor.analysis.charges.query import Query
from processor.arguments import describe_days
from processor.errors import Failure
from processor.runs.drift import drift
from processor.runs.history import latest_runs
from processor.settlement.charges.bill import Bill
from processor.settlement.charges.ledger import Ledger
from processor.settlement.charges.prices import Slot
from processor.site import Progress, Site, unwatched
from processor.state.currency import is_outdated
from processor.store.runs import Run
from processor.workers import Workers


@dataclass
class Charges:
    runs: list[Run]
    """One for each day, in order."""
    bill: Bill
    partial_months: list[str]
    """As in 2026-04: those of which only some days were asked for."""
    notes: list[str]
    """What a reader must be told. The bill itself lists what is unpriced."""


def price(site: Site, days: list[date], query: Query, workers: Workers, progress: Progress = unwatched) -> Charges:
    """Each day's latest run, at the rates and capacities that the site holds now."""
    with site.reading() as db:
        chosen = latest_runs(db, days)
        if chosen.days_without:
            lacking = describe_days(chosen.days_without)
            raise Failure(f"there is no completed run of {lacking}, and a bill must have every day: use `mds run`")
    return price_runs(site, chosen.runs, query, workers, progress)


def price_runs(site: Site, runs: list[Run], query: Query, workers: Workers, progress: Progress = unwatched) -> Charges:
    """The runs are of different days, in order."""
    days = [run.settlement_date for run in runs]
    with site.reading() as db:
        notes = [narrative.withdrawal_since(each.summary()) for run in runs for each in withdrawn.since(db, run)]
        outdated = describe_days(run.settlement_date for run in runs if is_outdated(db, run))
    if outdated:
        notes.append(
            f"Inputs for {outdated} have changed since the runs that are priced: `mds run` would take them in."
        )

    whole = Ledger(query.by_day)
    partial_months = []
    measured = workers.each(partial(measure_day, site, query), runs)
    with progress("Pricing", len(days)) as advance:
        for (year, month), own in groupby(zip(days, measured, strict=True), lambda each: each[0].timetuple()[:2]):
            ledger = Ledger(query.by_day)
            count = 0
            for _, day in own:
                ledger.add(day)
                count += 1
                advance(1)
            if count < monthrange(year, month)[1]:
                partial_months.append(f"{year}-{month:02d}")
            whole.add(ledger.closed())

    if query.must_match:
        _check_filters(whole, query, days)
    wanted = whole.only(whole.where(lambda heading: query.admits(heading.account)))
    if query.mpans:
        notes += _others_of_sites(wanted, query)
        wanted = query.grouped(wanted)
    notes += [drift(site, run, workers) for run in runs]
    notes += wanted.notes
    notes += _assumptions(wanted, partial_months)
    return Charges(runs, Bill(wanted, query.by), partial_months, list(dict.fromkeys(filter(None, notes))))


def _check_filters(ledger: Ledger, query: Query, days: list[date]) -> None:
    """A mistyped name would otherwise be shown as one that owes nothing."""
    accounts = [ledger.headings[number].account for number in np.unique(ledger.entries.heading).tolist()]
    for mpan in query.mpans:
        if mpan not in ledger.entries.mpan:
            raise Failure(f"MPAN {format_mpan(mpan)} was neither settled nor energised on {describe_days(days)}")
    for noun, wanted, found in (
        ("Supplier", query.suppliers, {account.supplier for account in accounts}),
        ("distributor", query.distributors, {account.distributor for account in accounts} - {""}),
    ):
        for name in wanted:
            if name not in found:
                others = f": give {one_of(sorted(found))}" if found else ""
                raise Failure(
                    f"there is nothing to price for the {noun} {shown(name)} on {describe_days(days)}{others}"
                )


def _others_of_sites(ledger: Ledger, query: Query) -> Iterator[str]:
    others = np.setdiff1d(ledger.entries.mpan, query.mpans).tolist()
    if others:
        yield f"A site is priced whole, so this includes {', '.join(map(format_mpan, others))}."


def _assumptions(ledger: Ledger, partial_months: list[str]) -> Iterator[str]:
    is_priced = ledger.where(lambda heading: not heading.price.fault)
    assumed = int(ledger.entries.quantities[is_priced, Slot.ASSUMED].sum())
    if assumed:
        yield (
            f"{assumed:,} periods of site-specific MPANs have energy but no reactive reading, "
            "so a power factor of 0.95 is assumed in them."
        )
    if partial_months and ledger.where(lambda heading: heading.price.can_be_exceeded).any():
        yield (
            f"Only part of {' and '.join(partial_months)} is priced. A distributor charges a month's greatest excess "
            "of capacity for every day of that month, so its bill for these days may be higher."
        )
