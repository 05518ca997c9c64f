"""Which invoices are to be compared, and the faults that show in them with no figure of ours."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from flows.documents.context import Context
from flows.errors import Refused
from flows.intake.local_file import texts_of
from flows.invoices import Invoice, holds_invoices, invoices
from flows.mpan import format_mpan
from processor.arguments import days_from, describe_days
from processor.errors import Failure
from processor.settlement.charges.audit import adds_up, sum_of


def are_invoices(paths: Sequence[Path], context: Context) -> bool:
    """Whether they all are. Invoices and other reports are compared in different units, so they cannot be mixed."""
    kinds = {}
    for path in paths:
        with texts_of(path, context) as texts:
            kinds[any(holds_invoices(text, context) for text in texts)] = path
    if len(kinds) > 1:
        raise Failure(f"{kinds[True]} holds invoices and {kinds[False]} does not: reconcile each kind by itself")
    return True in kinds


def read(paths: Sequence[Path], context: Context) -> list[Invoice]:
    found: list[Invoice] = []
    for path in paths:
        with texts_of(path, context) as texts:
            own = [invoice for text in texts for invoice in invoices(text, context)]
            if not own:
                raise Refused("it bills no site and no day")
        found += own
    return found


def name_of(invoice: Invoice) -> str:
    days = describe_days(days_from(invoice.first_date, invoice.last_date))
    if invoice.mpans:
        mpans = " ".join(map(format_mpan, invoice.mpans))
        return f"{invoice.distributor} invoice {invoice.number}, MPAN {mpans}, {days}"
    billed = invoice.supplier or invoice.embedded or invoice.supplier_dip_id
    return f"{invoice.distributor} {invoice.gsp_group} to {billed}, {invoice.run_type} of {days}"


def standing(given: list[Invoice]) -> tuple[list[Invoice], list[str]]:
    """Those that are to be paid, and a note of each other one."""
    distinct = list(dict.fromkeys(given))
    repeats = len(given) - len(distinct)
    notes = [f"{repeats:,} of the invoices repeat another exactly, and are counted once."] if repeats else []
    cancelled = {(each.distributor, each.cancels): each for each in distinct if each.cancels}
    wanted = []
    for invoice in distinct:
        successor = cancelled.get((invoice.distributor, invoice.number), invoice)
        if invoice.is_cancellation:
            notes.append(f"{name_of(invoice)} is a cancellation, so it is not priced.")
        elif successor is not invoice:
            notes.append(f"{name_of(invoice)} is cancelled by invoice {successor.number}, so it is not priced.")
        else:
            wanted.append(invoice)
    return wanted, notes


def faults(given: list[Invoice], wanted: list[Invoice]) -> Iterator[str]:
    for invoice in wanted:
        for total in invoice.totals:
            if not adds_up(total):
                sums = f"its {total.name} is £{total.pounds}, but the lines come to £{sum_of(total.lines):.2f}"
                yield f"{name_of(invoice)}: {sums}"
    yield from _short_refunds(list(dict.fromkeys(given)))
    yield from _billed_twice(wanted)


def _short_refunds(given: list[Invoice]) -> Iterator[str]:
    """Nothing says which sign a cancellation has."""
    originals = {(each.distributor, each.number): each for each in given if not each.is_cancellation}
    for invoice in given:
        original = originals.get((invoice.distributor, invoice.cancels))
        if invoice.is_cancellation and original:
            refund, paid = (abs(each.totals[0].pounds) for each in (invoice, original))
            if refund != paid:
                yield f"{name_of(invoice)} is for £{refund}, but cancels invoice {original.number} of £{paid}"


def _billed_twice(wanted: list[Invoice]) -> Iterator[str]:
    """Each could be right by itself."""
    earlier: dict[object, list[Invoice]] = {}
    for invoice in wanted:
        account = invoice.distributor, invoice.gsp_group, invoice.supplier, invoice.supplier_dip_id, invoice.embedded
        keys = [(*account, invoice.run_type, mpan) for mpan in invoice.mpans or [0]]
        for other in dict.fromkeys(other for key in keys for other in earlier.get(key, [])):
            if other.first_date <= invoice.last_date and invoice.first_date <= other.last_date:
                which = f"invoice {other.number}" if other.mpans else "another, with other figures"
                yield f"{name_of(invoice)} covers days that are also billed in {which}"
        for key in keys:
            earlier.setdefault(key, []).append(invoice)
