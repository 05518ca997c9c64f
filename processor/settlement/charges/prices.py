"""The rates that apply on one day: an EHV site's by its MPAN, and any other's by its tariff."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from flows.charges.records import Rate, Schedule, Tariff
from flows.columns import Array, Codes, numbers
from flows.mpan import SHORT_CODE_UNIT
from flows.periods import SettlementDay
from flows.tabular.tables import AgreedCapacity
from processor.settlement.charges.usage import Account
from processor.settlement.grouping import find

NO_CAPACITY = -1


class Slot(IntEnum):
    """The quantities that are measured."""

    FIRST_BAND = 0
    SECOND_BAND = 1
    THIRD_BAND = 2
    """Watt-hours."""
    FIXED = 3
    """Days."""
    CAPACITY = 4
    EXCEEDED = 5
    """Volt-amperes times days."""
    REACTIVE = 6
    """Hundredths of a var-hour."""
    ASSUMED = 7
    """Periods that lack a reactive reading. It is only reported."""


UNITS = Slot.FIRST_BAND, Slot.SECOND_BAND, Slot.THIRD_BAND


class Price(NamedTuple):
    """A tariff's rates, or else the reason why there are none."""

    name: str = ""
    bands: tuple[str, ...] = ()
    """The name of each of `UNITS` that has a rate."""
    rates: tuple[tuple[Slot, Rate], ...] = ()
    is_by_site: bool = False
    """Whether it is measured for each site, and so cannot be priced from sums."""
    needs_capacity: bool = False
    can_be_exceeded: bool = False
    fault: str = ""

    @property
    def is_fault_of_mpan(self) -> bool:
        return self == WITHOUT_CAPACITY


WITHOUT_CAPACITY = Price(fault="it has no agreed capacity: send an Agreed capacity table")


class Terms(NamedTuple):
    price: Price
    slots: bytes
    """For each period, which of `UNITS` its energy counts in."""


class PriceList:
    def __init__(
        self,
        day: SettlementDay,
        schedules: Mapping[tuple[str, str], Schedule],
        capacities: Mapping[int, AgreedCapacity],
    ) -> None:
        """The schedules are by distributor and GSP Group, and the capacities by MPAN."""
        self.day = day
        self._clock_times = day.clock_times
        self._schedules = schedules
        self._terms: dict[tuple[object, ...], Terms] = {}

        ehv = {mpan: site for schedule in schedules.values() for mpan, site in schedule.sites_on(day.date).items()}
        members: dict[object, list[int]] = {}
        for mpan in sorted(ehv.keys() | capacities.keys()):
            # A site's name need be unique only on its own network.
            name = id(ehv[mpan]) if mpan in ehv else (mpan // SHORT_CODE_UNIT, _plain(capacities[mpan].site) or mpan)
            members.setdefault(name, []).append(mpan)
        self._members = {mpan: own for own in members.values() for mpan in own}

        self.ehv_mpans = numbers(sorted(ehv))
        self._ehv_tariffs = [ehv[mpan].tariff for mpan in self.ehv_mpans.tolist()]
        self.linked_mpans = numbers(mpan for mpan, own in self._members.items() if len(own) > 1)
        """Those that share a site with another."""

        agreed = {mpan: row.va for mpan, row in capacities.items()}
        for mpan in ehv.keys() - agreed.keys():  # Any one of an EHV site's MPANs may state its capacity.
            agreed[mpan] = max(agreed.get(other, NO_CAPACITY) for other in self._members[mpan])
        self._known = numbers(sorted(self._members))
        self._sites = numbers(self._members[mpan][0] for mpan in self._known.tolist())
        self._agreed = numbers(agreed[mpan] for mpan in self._known.tolist())

    def with_their_sites(self, mpans: Iterable[int]) -> list[int]:
        """Some MPANs, and all that share a site with them."""
        return sorted({other for mpan in mpans for other in self._members.get(mpan, [mpan])})

    def ehv_numbers(self, mpans: Array) -> Codes:
        """Each MPAN's number for `terms`, which is 0 unless it is an EHV site's."""
        rows, is_listed = find(self.ehv_mpans, mpans)
        return np.where(is_listed, rows + 1, 0)

    def sites_of(self, mpans: Array) -> tuple[Array, Array]:
        """Each MPAN's site, as the lowest MPAN in that, and its agreed volt-amperes or `NO_CAPACITY`."""
        rows, is_known = find(self._known, mpans)
        sites, agreed = mpans.copy(), np.full(len(mpans), NO_CAPACITY)
        sites[is_known] = self._sites[rows[is_known]]
        agreed[is_known] = self._agreed[rows[is_known]]
        return sites, agreed

    def terms(self, account: Account, ehv_number: int = 0) -> Terms:
        key = (*account[1:], ehv_number)  # Every Supplier pays the same.
        if key not in self._terms:
            tariff = self._ehv_tariffs[ehv_number - 1] if ehv_number else self._tariff(account)
            self._terms[key] = self._unpriced(tariff) if isinstance(tariff, str) else self._priced(account, tariff)
        return self._terms[key]

    def _tariff(self, account: Account) -> Tariff | str:
        """Or why there is none."""
        if not account.distributor:
            return "no distributor has its MPANs' short code: send Market Domain Data, and run the day again"
        schedule = self._schedules.get((account.distributor, account.gsp_group))
        if not schedule:
            return "no workbook of its distributor and GSP Group is in force: load one with `mds import`"
        if not account.tariff:
            return "it has no DUoS tariff: register one"
        return schedule.tariffs.get(account.tariff, "the workbook has no such tariff, nor an EHV site with its MPAN")

    def _unpriced(self, fault: str) -> Terms:
        return Terms(Price(fault=fault), bytes([Slot.FIRST_BAND] * self.day.periods))

    def _priced(self, account: Account, tariff: Tariff) -> Terms:
        if tariff.is_export != account.is_export:  # A charge would otherwise become a credit.
            kinds = ("export", "import") if account.is_export else ("import", "export")
            return self._unpriced("it is registered for {}, but its tariff is for {}".format(*kinds))
        others = {
            Slot.FIXED: tariff.fixed,
            Slot.CAPACITY: tariff.capacity,
            Slot.EXCEEDED: tariff.exceeded,
            Slot.REACTIVE: tariff.reactive,
        }
        rates = dict(zip(UNITS, (rate for _, rate in tariff.units), strict=False))
        rates |= {slot: rate for slot, rate in others.items() if rate}
        if not rates:
            return self._unpriced("its row of the workbook has no rate")
        needs_capacity = bool(tariff.capacity or tariff.exceeded)
        price = Price(
            name=tariff.name,
            bands=tuple(band for band, _ in tariff.units),
            rates=tuple(rates.items()),
            is_by_site=tariff.is_site_specific or needs_capacity or bool(tariff.reactive),
            needs_capacity=needs_capacity,
            can_be_exceeded=bool(tariff.exceeded),
        )
        # Energy in a band that has no rate takes the first slot that has none.
        slots: dict[str | None, int] = {band: slot for slot, band in enumerate(price.bands)}
        bands = tariff.bands.at(self.day.date, self._clock_times)
        return Terms(price, bytes(slots.get(band, len(slots)) for band in bands))


def _plain(site: str | None) -> str:
    """Two spellings of one name would otherwise make two sites, each paying for the whole capacity."""
    return " ".join(normalize("NFKC", site or "").casefold().split())
