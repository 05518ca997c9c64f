"""What was used in one day: by each MPAN, or by all those of an account together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flows.columns import Array, Counts, Mask, RowIndex
from flows.vocabulary import QUANTITIES
from processor.buckets import mpans_of
from processor.settlement.arrays import WattHourGrid
from processor.settlement.grouping import distinct, run_starts
from processor.settlement.settle import Settled

IMPORT, EXPORT = "I", "E"
MANY = 0
"""In place of an MPAN, for a row that stands for all the rest of an account's."""


class Account(NamedTuple):
    """One Supplier's MPANs on one tariff."""

    supplier: str
    distributor: str
    gsp_group: str
    tariff: str
    direction: str

    @property
    def is_export(self) -> bool:
        return self.direction == EXPORT


class AccountUsage(NamedTuple):
    """What a run keeps, so that most tariffs can be priced without settling it again."""

    account: Account
    wh: list[int]
    days: int
    """How many MPANs pay the day's fixed charge."""


@dataclass
class Usage:
    accounts: list[Account]
    account: RowIndex
    mpan: Array
    wh: WattHourGrid
    days: Counts


def pays_for_day(settled: Settled) -> Mask:
    """Each MPAN's first row that is live and energised. The day's fixed and capacity charges are at its tariff."""
    spells = settled.spells
    rows = np.flatnonzero(settled.is_energised & (spells.disconnected == 0))
    pays = np.zeros(len(spells), bool)
    pays[rows[run_starts(spells.key[rows])]] = True
    return pays


def usage_by_mpan(settled: Settled) -> Usage:
    """It has the same rows as `settled`."""
    spells = settled.spells
    cases, case_of = distinct(settled.unit, settled.tariff, spells.quantity)
    accounts = [
        Account(
            supplier=settled.units[unit].supplier,
            distributor=settled.tariffs[tariff].distributor,
            gsp_group=settled.units[unit].gsp_group,
            tariff=settled.tariffs[tariff].tariff,
            direction=direction_of(quantity),
        )
        for unit, tariff, quantity in cases
    ]
    return Usage(accounts, case_of, mpans_of(spells.key), settled.wh, pays_for_day(settled).astype(np.int64))


def direction_of(quantity: int) -> str:
    return IMPORT if quantity == QUANTITIES.numbers["AI"] else EXPORT


class Remainder:
    """A run's usage by account, less that of the MPANs which have been priced one by one."""

    def __init__(self, kept: Sequence[AccountUsage]) -> None:
        self._rows = {each.account: row for row, each in enumerate(kept)}
        self.usage = Usage(
            accounts=list(self._rows),
            account=np.arange(len(kept)),
            mpan=np.full(len(kept), MANY),
            wh=np.array([each.wh for each in kept], np.int64),
            days=np.array([each.days for each in kept], np.int64),
        )

    def subtract(self, some: Usage) -> None:
        rows = np.array([self._rows[account] for account in some.accounts], np.int64)[some.account]
        np.subtract.at(self.usage.wh, rows, some.wh)
        np.subtract.at(self.usage.days, rows, some.days)
