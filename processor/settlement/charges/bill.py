"""A ledger's quantities at their rates. Pence are exact, and pounds are rounded once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from functools import cached_property, reduce
from itertools import groupby
from typing import Literal, NamedTuple, get_args

import numpy as np

from flows.charges.records import Rate
from flows.columns import RowIndex, numbers
from processor.settlement.charges.ledger import Entries, Heading, Ledger
from processor.settlement.charges.prices import UNITS, Price, Slot
from processor.settlement.charges.usage import Account

Grouping = Literal["supplier", "distributor", "tariff", "mpan"]
GROUPINGS: tuple[Grouping, ...] = get_args(Grouping)
CHARGES = (
    "super-red",
    "red",
    "amber",
    "black",
    "yellow",
    "green",
    "fixed",
    "capacity",
    "exceeded capacity",
    "reactive",
)

_EXACT = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)
_PENNY = Decimal("0.01")
_ENTRIES_AS_OBJECTS = 10_000


class _Measure(NamedTuple):
    charge: str
    unit: str
    places: int


_MEASURES = {
    **dict.fromkeys(UNITS, _Measure("", "kWh", 3)),
    Slot.FIXED: _Measure("fixed", "days", 0),
    Slot.CAPACITY: _Measure("capacity", "kVA days", 3),
    Slot.EXCEEDED: _Measure("exceeded capacity", "kVA days", 3),
    Slot.REACTIVE: _Measure("reactive", "kVArh", 5),
}


class Line(NamedTuple):
    """One charge at one rate."""

    account: Account
    """What the bill's grouping does not keep apart is empty."""
    mpan: int
    """`MANY` unless the bill is by MPAN."""
    first_date: date
    last_date: date
    name: str
    """The workbook's, for the tariff or the EHV site."""
    charge: str
    """One of `CHARGES`. Units are named by their band."""
    quantity: Decimal
    unit: str
    rate: Rate

    @property
    def pence(self) -> Decimal:
        """A credit is negative."""
        return _EXACT.multiply(self.quantity, self.rate.pence)


class Unpriced(NamedTuple):
    """Usage that is in no line and no total."""

    account: Account
    mpan: int
    """`MANY` if the fault is the tariff's, unless the bill is by MPAN."""
    first_date: date
    last_date: date
    kwh: Decimal
    days: int
    reason: str


@dataclass
class Bill:
    """Lines are made as they are asked for, since a bill by MPAN may have millions."""

    ledger: Ledger
    """Its months are closed."""
    by: Grouping

    def lines(self) -> Iterator[Line]:
        """In order of what the bill is by."""
        return _lines(self._priced)

    @cached_property
    def unpriced(self) -> list[Unpriced]:
        ledger = self.ledger.only(self.ledger.where(lambda heading: bool(heading.price.fault)))
        ledger = ledger.regrouped(lambda heading: heading, ledger.by_day)
        return [
            Unpriced(account, mpan, first, last, _scaled(sum(own[: len(UNITS)]), 3), own[Slot.FIXED], price.fault)
            for (account, price), mpan, first, last, own in _in_order(ledger)
        ]

    @cached_property
    def by_charge(self) -> dict[tuple[str, str], Decimal]:
        """The pence of each direction and charge."""

        def key(line: Line) -> tuple[bool, int]:
            return line.account.is_export, CHARGES.index(line.charge)

        together = self._priced.without_mpans().regrouped(_by_price, by_day=False)
        groups = (list(own) for _, own in groupby(sorted(_lines(together), key=key), key))
        return {(own[0].account.direction, own[0].charge): added(line.pence for line in own) for own in groups}

    @property
    def total(self) -> Decimal:
        return added(self.by_charge.values())

    @cached_property
    def _priced(self) -> Ledger:
        def heading_of(heading: Heading) -> Heading:
            return heading._replace(account=_grouped(heading.account, self.by))

        priced = self.ledger.only(self.ledger.where(lambda heading: not heading.price.fault))
        return priced.regrouped(heading_of, priced.by_day)


def added(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(_EXACT.add, amounts, Decimal(0))


def pounds(pence: Decimal) -> Decimal:
    """A half goes away from zero.

    >>> [str(pounds(Decimal(pence))) for pence in ("829.993932", "-0.5", "-0.4")]
    ['8.30', '-0.01', '0.00']
    """
    return _EXACT.plus(_EXACT.quantize(_EXACT.scaleb(pence, -2), _PENNY))


def trimmed(pence: Decimal) -> Decimal:
    """Without the zeros that end its fraction, and so with no more places than it needs."""
    return _EXACT.add(_EXACT.normalize(pence), 0)


def _grouped(account: Account, by: Grouping) -> Account:
    if by == "tariff":
        return account._replace(supplier="")
    return account._replace(supplier="", tariff="") if by == "distributor" else account


def _by_price(heading: Heading) -> Heading:
    return heading._replace(account=Account("", "", "", "", heading.account.direction))


def _scaled(amount: int, places: int) -> Decimal:
    return _EXACT.scaleb(amount, -places)


def _lines(ledger: Ledger) -> Iterator[Line]:
    charged: dict[Price, list[tuple[Slot, _Measure, Rate]]] = {}
    for (account, price), mpan, first, last, quantities in _in_order(ledger):
        if price not in charged:
            charged[price] = [(slot, _MEASURES[slot], rate) for slot, rate in price.rates]
        for slot, (charge, unit, places), rate in charged[price]:
            if quantities[slot]:
                quantity = _scaled(quantities[slot], places)
                yield Line(account, mpan, first, last, price.name, charge or price.bands[slot], quantity, unit, rate)


def _in_order(ledger: Ledger) -> Iterator[tuple[Heading, int, date, date, list[int]]]:
    """By MPAN, then account and name, then date."""
    entries = ledger.entries
    names = _ranks([_by_name(heading) for heading in ledger.headings])[entries.heading]
    sources = _ranks([_by_source(heading.price) for heading in ledger.headings])[entries.heading]
    order = np.lexsort((sources, entries.first_day, names, entries.mpan))
    for start in range(0, len(order), _ENTRIES_AS_OBJECTS):
        some: Entries = entries.take(order[start : start + _ENTRIES_AS_OBJECTS])
        columns = (some.heading, some.mpan, some.first_day, some.last_day, some.quantities)
        for heading, mpan, first, last, quantities in zip(*(column.tolist() for column in columns), strict=True):
            yield ledger.headings[heading], mpan, date.fromordinal(first), date.fromordinal(last), quantities


def _ranks(keys: list[tuple[str, ...]]) -> RowIndex:
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return numbers(ranks[key] for key in keys)


def _by_name(heading: Heading) -> tuple[str, ...]:
    """Tariff 9 comes before tariff 10."""
    account = heading.account
    return (*account._replace(tariff=account.tariff.rjust(8)), heading.price.name)


def _by_source(price: Price) -> tuple[str, ...]:
    return (price.fault, *(f"{rate.file} {rate.sheet} {rate.cell}" for _, rate in price.rates[:1]))
