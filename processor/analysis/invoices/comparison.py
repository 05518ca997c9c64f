"""Pricing what each invoice bills for, and listing the lines that differ."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from flows.invoices import Invoice
from flows.mpan import format_mpan
from processor.analysis.charges.pricing import price_runs
from processor.analysis.charges.query import Query
from processor.analysis.charges.rows import describe_unpriced
from processor.analysis.invoices.standing import faults, name_of, read, standing
from processor.arguments import days_from, describe_days
from processor.errors import Failure
from processor.runs.history import LATEST, choose_runs
from processor.settlement.charges.audit import Pair, paired
from processor.settlement.charges.bill import Bill, Line, Unpriced, added, pounds
from processor.site import Site
from processor.store import runs
from processor.store.runs import Run
from processor.workers import Workers

Item = TypeVar("Item", Line, Unpriced)
_BY_SITE_ONLY = ("capacity", "exceeded capacity", "reactive")


@dataclass
class Checked:
    """Amounts are pounds before VAT. It starts with the keys of any other reconciliation."""

    compared: int = 0
    differences: list[dict[str, object]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Why the invoices cannot be said to be right, whatever their lines."""
    notes: list[str] = field(default_factory=list)
    invoices: int = 0
    runs: list[int] = field(default_factory=list)
    ours: Decimal = Decimal("0.00")
    theirs: Decimal = Decimal("0.00")
    """Each is the total of the lines that were compared."""

    @property
    def agrees(self) -> bool:
        return not self.differences and not self.problems


def check(site: Site, name: str, paths: Sequence[Path], tolerance: Decimal, workers: Workers) -> Checked:
    """`name` is `latest`, or names runs that are to stand for their own days."""
    given = read(paths, site.config.context())
    wanted, notes = standing(given)
    checker = _Checker(site, _named_runs(site, name, given), tolerance, workers)
    result = checker.result
    result.notes += notes
    result.problems += faults(given, wanted)
    checker.check(wanted)
    result.notes = list(dict.fromkeys(result.notes))
    return result


def _named_runs(site: Site, name: str, given: list[Invoice]) -> dict[date, Run]:
    if name == LATEST:
        return {}
    with site.reading() as db:
        named = {run.settlement_date: run for run in choose_runs(db, name).runs}
    if not any(each.first_date <= day <= each.last_date for each in given for day in named):
        raise Failure(f"no invoice is for {describe_days(named)}: give `{LATEST}`, to compare each on its own days")
    return named


class _Checker:
    def __init__(self, site: Site, named: dict[date, Run], tolerance: Decimal, workers: Workers) -> None:
        self._site = site
        self._named = named
        self._tolerance = tolerance
        self._workers = workers
        self._pairs: list[Pair] = []
        self.result = Checked()
        self._made: dict[date, list[Run]] = defaultdict(list)
        with site.reading() as db:
            for run in runs.completed(db):
                self._made[run.settlement_date].append(run)

    def check(self, wanted: list[Invoice]) -> None:
        """Invoices that rest on the same runs are priced together."""
        lots: dict[tuple[bool, tuple[int, ...]], tuple[list[Run], list[Invoice]]] = {}
        for invoice in wanted:
            if own := self._runs_for(invoice):
                key = bool(invoice.mpans), tuple(run.number for run in own)
                lots.setdefault(key, (own, []))[1].append(invoice)
        for (is_by_site, _), (own, invoices) in lots.items():
            (self._check_sites if is_by_site else self._check_days)(own, invoices)
        self.result.runs = sorted({number for _, numbers in lots for number in numbers})
        self.result.compared = len(self._pairs)
        self.result.ours = pounds(added(pair.our_pence for pair in self._pairs))
        self.result.theirs = pounds(added(pair.their_pence for pair in self._pairs))

    def _runs_for(self, invoice: Invoice) -> list[Run]:
        """One for each of its days, or none if it cannot be priced."""
        if invoice.embedded:
            self._problem(invoice, "it is not compared, as mds does not price a host's charges to another distributor")
            return []
        days = days_from(invoice.first_date, invoice.last_date)
        if lacking := [day for day in days if day not in self._named and not self._made[day]]:
            self._problem(invoice, f"it is not compared, for want of a completed run of {describe_days(lacking)}")
            return []
        own = [self._run_of(day, invoice.run_type) for day in days]
        if invoice.run_type and own[0].run_type != invoice.run_type:
            self._problem(invoice, f"it is not like for like, as run {own[0].number} is {own[0].run_type}")
        return own

    def _run_of(self, day: date, run_type: str) -> Run:
        alike = [run for run in self._made[day] if run.run_type == run_type]
        return self._named.get(day) or (alike or self._made[day])[-1]

    def _check_sites(self, own: list[Run], invoices: list[Invoice]) -> None:
        mpans = tuple(sorted({mpan for invoice in invoices for mpan in invoice.mpans}))
        charges = price_runs(self._site, own, Query("mpan", mpans=mpans, must_match=False), self._workers)
        self.result.notes += charges.notes
        lines, unpriced = _by_mpan(charges.bill.lines()), _by_mpan(charges.bill.unpriced)
        for invoice in invoices:
            if lacking := _of_site(invoice, unpriced):
                self._problem(invoice, f"it is not compared, as mds has no price for {describe_unpriced(lacking[0])}")
                continue
            ours = _of_site(invoice, lines)
            self._compare(invoice, paired(ours, invoice.lines, by_tariff=False))
            self.result.notes += _explanations(invoice, ours)

    def _check_days(self, own: list[Run], invoices: list[Invoice]) -> None:
        bill = price_runs(self._site, own, Query("supplier"), self._workers).bill
        lines = list(bill.lines())
        for stated in invoices:
            invoice = self._with_supplier(stated, [*lines, *bill.unpriced])
            if invoice:
                self._check_day(invoice, bill, [line for line in lines if _is_billed_by(invoice, line)])

    def _with_supplier(self, invoice: Invoice, items: list[Line | Unpriced]) -> Invoice | None:
        """mds keeps no Supplier's DIP id."""
        if invoice.supplier:
            return invoice
        suppliers = {item.account.supplier for item in items}
        if len(suppliers) != 1:
            self._problem(invoice, "it is not compared, as it gives no supplierMPID and the run has several Suppliers")
            return None
        [supplier] = suppliers
        self.result.notes.append(f"DIP id {invoice.supplier_dip_id} is taken for {supplier}, the only Supplier.")
        return invoice._replace(supplier=supplier)

    def _check_day(self, invoice: Invoice, bill: Bill, lines: list[Line]) -> None:
        """A tariff that REP-900 would bill is compared only if they list it, and then for fixed and units."""
        listed = {line.tariff for line in invoice.lines}
        elsewhere = _site_specific(bill, invoice) - listed
        lacking = [each for each in bill.unpriced if _is_billed_by(invoice, each)]
        for each in lacking:
            tariff = each.account.tariff
            if tariff in listed:
                self._problem(invoice, f"a tariff is not compared, as mds has no price for {describe_unpriced(each)}")
            elif not each.mpan:
                self.result.notes.append(f"Tariff {tariff} of {invoice.distributor} is neither billed nor priced.")
        unknown = {each.account.tariff for each in lacking}
        ours = (line for line in lines if line.account.tariff not in elsewhere and line.charge not in _BY_SITE_ONLY)
        pairs = paired(ours, invoice.lines, by_tariff=True)
        self._compare(invoice, (pair for pair in pairs if pair.tariff not in unknown))

    def _compare(self, invoice: Invoice, pairs: Iterable[Pair]) -> None:
        self.result.invoices += 1
        for pair in pairs:
            self._pairs.append(pair)
            if pair.differs(self._tolerance):
                self.result.differences.append(_difference(invoice, pair))

    def _problem(self, invoice: Invoice, text: str) -> None:
        self.result.problems.append(f"{name_of(invoice)}: {text}")


def _is_billed_by(invoice: Invoice, item: Line | Unpriced) -> bool:
    return item.account[:3] == (invoice.supplier, invoice.distributor, invoice.gsp_group)


def _by_mpan(items: Iterable[Item]) -> dict[int, list[Item]]:
    found: dict[int, list[Item]] = {}
    for item in items:
        found.setdefault(item.mpan, []).append(item)
    return found


def _of_site(invoice: Invoice, items: dict[int, list[Item]]) -> list[Item]:
    """What another Supplier had of these MPANs is not this one's to pay."""
    return [item for mpan in invoice.mpans for item in items.get(mpan, []) if item.account.supplier == invoice.supplier]


def _site_specific(bill: Bill, invoice: Invoice) -> set[str]:
    """The tariffs of a network that are billed site by site. So are unmetered supplies, known by their black band."""
    return {
        account.tariff
        for account, price in bill.ledger.headings
        if (account.distributor, account.gsp_group) == (invoice.distributor, invoice.gsp_group)
        and (price.is_by_site or "black" in price.bands)
    }


def _explanations(invoice: Invoice, ours: list[Line]) -> Iterator[str]:
    """What would account for a difference."""
    name = name_of(invoice)
    if absent := sorted(set(invoice.mpans) - {line.mpan for line in ours}):
        yield f"{name}: mds has nothing to charge {invoice.supplier} for {', '.join(map(format_mpan, absent))}."
    stated = {line.tariff for line in invoice.lines}
    if others := sorted({line.account.tariff for line in ours} - stated):
        yield f"{name}: it is on tariff {', '.join(stated) or '(none)'}, but registration has {', '.join(others)}."
    if len({line.mpan for line in ours if line.charge == "fixed"}) > 1:
        yield f"{name}: mds charges these MPANs apart. If they are one site, name it in the Agreed capacity table."


def _difference(invoice: Invoice, pair: Pair) -> dict[str, object]:
    ours = (f"{line.quantity:f} {line.unit} at {line.rate.pence:f}p" for line in pair.ours)
    return {
        "report": invoice.report,
        "where": name_of(invoice) + (f", tariff {pair.tariff}" if pair.tariff else ""),
        "figure": pair.charge,
        "ours": f"{pounds(pair.our_pence):f}" if pair.ours else None,
        "theirs": f"{pounds(pair.their_pence):f}" if pair.theirs else None,
        "difference": f"{pair.difference:f}",
        "our_working": " + ".join(ours),
        "their_working": " + ".join(line.working for line in pair.theirs if line.working),
        "rates": list(dict.fromkeys(f"{line.rate.file}, {line.rate.sheet}, {line.rate.cell}" for line in pair.ours)),
    }
