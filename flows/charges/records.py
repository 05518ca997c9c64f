"""What a charging workbook says. These are stored by their fields' names: add to them, but rename none."""

from collections.abc import Iterable
from datetime import date, time
from decimal import Decimal
from typing import Literal

from msgspec import Struct

Band = Literal["red", "amber", "black", "yellow", "green", "super-red"]
DayOfYear = tuple[int, int]
"""A month, and a day of it."""
HALF_HOURS = 48


class Rate(Struct, frozen=True):
    """A price before VAT, and where it is written. A credit is negative."""

    pence: Decimal
    file: str
    sheet: str
    cell: str


class Span(Struct, frozen=True):
    """Some times that are in one band. A bank holiday is like any other day."""

    band: Band
    months: tuple[int, ...]
    """January is 1."""
    weekdays: tuple[int, ...]
    """Monday is 0."""
    first: int
    stop: int
    """With `first`, a range of the half hours on the clock: 16:00 to 19:00 is 32 and 38."""
    also: tuple[DayOfYear, ...] = ()
    but: tuple[DayOfYear, ...] = ()
    """Dates that are added to the months, and taken from them, as some distributors do around Christmas."""

    def applies(self, day: DayOfYear, weekday: int) -> bool:
        return weekday in self.weekdays and (day[0] in self.months or day in self.also) and day not in self.but


class TimeBands(Struct, frozen=True):
    spans: tuple[Span, ...]
    """No two overlap. Those of Annex 1 leave no gap."""

    def at(self, day: date, starts: Iterable[time]) -> list[Band | None]:
        """The band of each of some clock times. An EHV site has none outside its super-red times."""
        bands = {
            half_hour: span.band
            for span in self.spans
            if span.applies((day.month, day.day), day.weekday())
            for half_hour in range(span.first, span.stop)
        }
        return [bands.get(start.hour * 2 + start.minute // 30) for start in starts]


class Tariff(Struct, frozen=True):
    """A row of Annex 1, or one side of an EHV site's row. Where there is no rate, there is no such charge."""

    name: str
    bands: TimeBands
    units: tuple[tuple[Band, Rate], ...]
    """For a kWh, dearest band first. These and `fixed` may be zero."""
    fixed: Rate | None = None
    """For a day."""
    capacity: Rate | None = None
    """For a kVA for a day. This and the next two are never zero."""
    exceeded: Rate | None = None
    reactive: Rate | None = None
    """For a kVArh."""
    is_export: bool = False
    is_site_specific: bool = False
    """As its name says, and every EHV site is. Unmetered Supplies is not."""


class EhvSite(Struct, frozen=True):
    """The import or the export of a site in Annex 2 or 6. Its MPANs share one fixed charge and one capacity."""

    mpans: tuple[int, ...]
    effective_from: date
    tariff: Tariff


class Schedule(Struct, frozen=True):
    """One workbook: a distributor's charges in one GSP Group."""

    distributor: str
    gsp_group: str
    effective_from: date
    effective_to: date
    tariffs: dict[str, Tariff]
    """By DUoS Tariff Id, open or closed, without leading zeros."""
    sites: tuple[EhvSite, ...]
    """In order of date, so that a later one replaces an earlier."""

    def sites_on(self, day: date) -> dict[int, EhvSite]:
        """By MPAN."""
        return {mpan: site for site in self.sites if site.effective_from <= day for mpan in site.mpans}
