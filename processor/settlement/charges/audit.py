"""An invoice's lines against ours. Each of theirs was rounded to the penny, so it may be out by half of one."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from flows.invoices import Billed, Total
from processor.settlement.charges.bill import CHARGES, Line, added, pounds

_PENCE_A_POUND = 100
_HALF_A_PENNY = Decimal("0.5")


class Pair(NamedTuple):
    """Both sides' lines for one charge. Either side may have none."""

    tariff: str
    charge: str
    ours: list[Line]
    theirs: list[Billed]

    @property
    def our_pence(self) -> Decimal:
        return added(line.pence for line in self.ours)

    @property
    def their_pence(self) -> Decimal:
        return _pence(self.theirs)

    @property
    def difference(self) -> Decimal:
        """Ours less theirs, in pounds."""
        return pounds(self.our_pence) - pounds(self.their_pence)

    def differs(self, tolerance: Decimal) -> bool:
        """The tolerance is in pounds. A line that they left out may have been rounded to nothing."""
        rounding = _HALF_A_PENNY * max(len(self.theirs), 1)
        return abs(self.our_pence - self.their_pence) > rounding + tolerance * _PENCE_A_POUND


def paired(ours: Iterable[Line], theirs: Iterable[Billed], *, by_tariff: bool) -> Iterator[Pair]:
    """In order of tariff and charge. A site's bill is not by tariff, so that a wrong one shows in what it costs."""
    pairs: dict[tuple[str, str], Pair] = {}

    def pair_of(tariff: str, charge: str) -> Pair:
        key = tariff if by_tariff else "", charge
        return pairs.setdefault(key, Pair(*key, [], []))

    for line in ours:
        pair_of(line.account.tariff, line.charge).ours.append(line)
    for billed in theirs:
        pair_of(billed.tariff, billed.charge).theirs.append(billed)
    ranks = {charge: rank for rank, charge in enumerate(CHARGES)}
    return iter(sorted(pairs.values(), key=lambda pair: (pair.tariff.rjust(8), ranks.get(pair.charge, len(ranks)))))


def sum_of(lines: Iterable[Billed]) -> Decimal:
    return added(line.pounds for line in lines)


def adds_up(total: Total) -> bool:
    """It may be the sum of its lines before they were rounded.

    >>> line = Billed("1", "red", Decimal("1.00"), "")
    >>> [adds_up(Total("total", Decimal(stated), (line, line))) for stated in ("2.00", "2.01", "2.02")]
    [True, True, False]
    """
    rounding = _HALF_A_PENNY * (len(total.lines) + 1)
    return abs(total.pounds * _PENCE_A_POUND - _pence(total.lines)) < rounding


def _pence(lines: Iterable[Billed]) -> Decimal:
    return sum_of(lines) * _PENCE_A_POUND
