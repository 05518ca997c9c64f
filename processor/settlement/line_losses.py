"""Each MPAN's distributor and Line Loss Factors (§11.1)."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.amounts import UNIT_FACTOR
from flows.columns import Array, Mask, RowIndex
from flows.mpan import SHORT_CODE_UNIT
from flows.periods import HALF_HOUR, SettlementDay, describe_periods
from flows.pipe.d0265 import NO_FACTOR
from flows.revision import Revision
from flows.tabular.tables import LlfId
from flows.vocabulary import HOSTS, plain_id
from processor.buckets import mpans_of
from processor.settlement.arrays import FactorGrid, FlagGrid, MaskGrid, MpanKeys
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.grouping import distinct, run_starts
from processor.settlement.registration import Spells


class Tariff(NamedTuple):
    """A distributor's DUoS tariff. What is unknown is empty."""

    distributor: str
    tariff: str
    llf_id: str


def distributors_by_code(roles: Iterable[Mapping[str, str]], day: date) -> dict[int, str]:
    """The distributor of each short code: the one in role R on the day, or failing that the latest to have been."""
    today = day.isoformat()

    def precedence(row: Mapping[str, str]) -> tuple[bool, str]:
        is_in_force = row["effective_from"] <= today <= (row["effective_to"] or today)
        return is_in_force, row["effective_from"]

    rows = [row for row in roles if row["role"] == "R" and row["short_code"].isdigit()]
    hosts = {code: host for host, code in HOSTS.values()}
    return hosts | {int(row["short_code"]): row["participant"] for row in sorted(rows, key=precedence)}


class LineLosses:
    """The Line Loss Factors (LLF) of one day."""

    def __init__(
        self,
        day: SettlementDay,
        distributors: dict[int, str],
        llf_ids: Iterable[LlfId],
        factors: dict[str, dict[str, bytes]],
        revision: Revision,
    ) -> None:
        self._day = day
        self.distributors = distributors
        self._llf_ids = {(row.distributor, row.duos_tariff): row.llf_id for row in llf_ids}
        self._factors = factors
        self._revision = revision

    def tariffs(
        self, spells: Spells, texts: list[str], is_settled: Mask, exceptions: Exceptions
    ) -> tuple[list[Tariff], RowIndex]:
        """The tariffs in use, and which is each row's."""
        short_codes = mpans_of(spells.key) // SHORT_CODE_UNIT
        cases, case_of = distinct(short_codes, spells.tariff)
        for code in {code for code, _ in cases} - set(self.distributors):
            detail = f"no distributor has the short code {code:02d}; its loss factor is 1"
            exceptions.add(Kind.UNKNOWN_DISTRIBUTOR, detail, spells.key[(short_codes == code) & is_settled])
        return [self._tariff(code, plain_id(texts[tariff])) for code, tariff in cases], case_of

    def _tariff(self, short_code: int, tariff_id: str) -> Tariff:
        """The LLF id is the DUoS Tariff Id unless a table maps it."""
        distributor = self.distributors.get(short_code, "")
        return Tariff(distributor, tariff_id, self._llf_ids.get((distributor, tariff_id), tariff_id))

    def factors(self, tariffs: list[Tariff]) -> tuple[FactorGrid, MaskGrid]:
        """Each tariff's factors by period, and which of them are 1 only because they are missing."""
        factors = np.full((len(tariffs), self._day.periods), NO_FACTOR, np.int64)
        for row, tariff in zip(factors, tariffs, strict=True):
            packed = self._factors.get(tariff.distributor, {}).get(tariff.llf_id, b"")
            given = self._by_period(np.frombuffer(packed, np.int32))
            row[: len(given)] = given[: len(row)]
        is_missing = factors == NO_FACTOR
        return np.where(is_missing, UNIT_FACTOR, factors), is_missing

    def _by_period(self, given: Array) -> Array:
        """A D0265 counts in half hours, unless it lists exactly the day's own periods."""
        day = self._day
        half_hours = SettlementDay(day.date).periods
        if self._revision == Revision.FIRST:
            is_in_half_hours = len(given) == half_hours
        else:
            lists_every_period = len(given) == day.periods and NO_FACTOR not in given
            is_in_half_hours = len(given) <= half_hours and not lists_every_period
        if day.minutes == HALF_HOUR or not is_in_half_hours:
            return given
        halves = np.full(half_hours, NO_FACTOR)
        halves[: len(given)] = given
        if day.minutes < HALF_HOUR or self._revision == Revision.FIRST:
            # Each period takes the half hour in which it starts.
            return halves[np.arange(day.periods) * day.minutes // HALF_HOUR]
        hours = halves.reshape(-1, 2)
        means = (hours.sum(axis=1) + 1) // 2
        return np.where((hours == NO_FACTOR).any(axis=1), NO_FACTOR, means)

    def note_missing(
        self,
        tariffs: list[Tariff],
        tariff: RowIndex,
        is_missing: MaskGrid,
        keys: MpanKeys,
        flag: FlagGrid,
        exceptions: Exceptions,
    ) -> None:
        """Name each MPAN that was settled in a period with no factor. An unknown distributor has its own exception."""
        if self._revision == Revision.FIRST:
            return
        tariffs_with_gaps = np.flatnonzero(is_missing.any(axis=1))
        rows = np.flatnonzero(np.isin(tariff, tariffs_with_gaps))
        rows = rows[(is_missing[tariff[rows]] & (flag[rows] > 0)).any(axis=1)]
        rows = rows[tariff[rows].argsort(kind="stable")]
        starts = run_starts(tariff[rows])
        for number, own in zip(tariff[rows[starts]].tolist(), np.split(rows, starts)[1:], strict=True):
            distributor, _, llf_id = tariffs[number]
            if distributor:
                periods = describe_periods((np.flatnonzero(is_missing[number]) + 1).tolist())
                detail = f"LLF id {llf_id or '(none)'} of {distributor} has no factor in periods {periods}; 1 is used"
                exceptions.add(Kind.NO_LOSS_FACTOR, detail, keys[own])
