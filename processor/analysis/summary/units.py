"""Each BM Unit's import, export and losses over some days, and how well they are known."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from flows.amounts import divide, format_mwh, format_scaled
from processor.analysis.summary.days import Day
from processor.buckets import keys_of
from processor.settlement.arrays import MpanKeys
from processor.settlement.bm_units import Unit
from processor.settlement.totals.profile import SOURCES

_VOLUMES = ("import", "export", "import_losses", "export_losses")
COLUMNS = (
    "bm_unit",
    "supplier",
    "gsp_group",
    "first_date",
    "last_date",
    "days",
    *(f"{name}_mwh" for name in (*_VOLUMES, *SOURCES)),
    *(f"{source}_percent" for source in SOURCES),
    "defaulted_mpans",
    "correction_mwh",
    "allocated_mwh",
)


@dataclass
class Sum:
    """Of a BM Unit, or of several."""

    dates: set[date] = field(default_factory=set)
    wh: Counter[str] = field(default_factory=Counter)
    """By each name in `_VOLUMES` and `SOURCES`. The sources divide up import and export together."""
    defaulted: MpanKeys = field(default_factory=lambda: keys_of([]))
    has_sources: bool = True
    allocated_wh: int | None = None
    """None unless all of it was corrected."""

    def figures(self) -> dict[str, Any]:
        volumes = {f"{name}_mwh": Decimal(format_mwh(self.wh[name])) for name in _VOLUMES}
        whole = sum(self.wh[source] for source in SOURCES)
        sources = {
            **{f"{source}_mwh": Decimal(format_mwh(self.wh[source])) for source in SOURCES},
            **{f"{source}_percent": _percent(self.wh[source], whole) for source in SOURCES},
            "defaulted_mpans": len(self.defaulted),
        }
        return volumes | (sources if self.has_sources else dict.fromkeys(sources)) | self._allocation()

    def _allocation(self) -> dict[str, Decimal | None]:
        if self.allocated_wh is None:
            return {"correction_mwh": None, "allocated_mwh": None}
        net = self.wh["import"] + self.wh["import_losses"] - self.wh["export"] - self.wh["export_losses"]
        return {
            "correction_mwh": Decimal(format_mwh(self.allocated_wh - net)),
            "allocated_mwh": Decimal(format_mwh(self.allocated_wh)),
        }


def _percent(part: int, whole: int) -> Decimal | None:
    return Decimal(format_scaled(divide(part * 10_000, whole), 2)) if whole > 0 else None


def added(sums: Iterable[Sum]) -> Sum:
    """An MPAN that was defaulted in several counts once."""
    parts = list(sums)
    total = Sum(has_sources=all(part.has_sources for part in parts))
    total.defaulted = np.unique(np.concatenate([total.defaulted, *(part.defaulted for part in parts)]))
    allocated = [part.allocated_wh for part in parts if part.allocated_wh is not None]
    total.allocated_wh = sum(allocated) if parts and len(allocated) == len(parts) else None
    for part in parts:
        total.dates |= part.dates
        total.wh.update(part.wh)
    return total


def unit_sums(days: Iterable[Day], by_day: bool = False) -> list[tuple[Unit, Sum]]:
    """In order of BM Unit: over all the days, or else for each day in turn."""
    if by_day:
        return [each for day in days for each in unit_sums([day])]
    sums: dict[Unit, Sum] = {}
    for day in days:
        for unit, own in _of_day(day).items():
            sums[unit] = added([sums[unit], own]) if unit in sums else own
    return sorted(sums.items(), key=lambda item: (item[0].bm_unit, item[0]))


def _of_day(day: Day) -> dict[Unit, Sum]:
    sums = {}
    for unit, total in day.totals.items():
        wh = Counter({name: getattr(total, f"{name}_wh") for name in _VOLUMES})
        sums[unit] = Sum(
            {day.run.settlement_date}, wh, has_sources=day.sources is not None, allocated_wh=day.allocated_wh.get(unit)
        )
    if not day.sources:
        return sums
    # A run that has drifted may now have a BM Unit that it did not publish. The reader is warned of drift.
    for profile in day.sources.profiles:
        sums.get(Unit(*profile[:3]), Sum()).wh[profile.source] += sum(profile.wh)
    if day.sources.defaulted:
        units, spells = day.sources.defaulted
        order = spells.unit.argsort()
        edges = spells.unit[order].searchsorted(np.arange(1, len(units)))
        for unit, keys in zip(units, np.split(spells.key[order], edges), strict=True):
            sums.get(unit, Sum()).defaulted = np.unique(keys)
    return sums


def unit_rows(sums: Iterable[tuple[Unit, Sum]]) -> Iterator[dict[str, Any]]:
    """With the keys of `COLUMNS`."""
    for unit, own in sums:
        names = {"bm_unit": unit.bm_unit, "supplier": unit.supplier, "gsp_group": unit.gsp_group}
        dates = {"first_date": min(own.dates), "last_date": max(own.dates), "days": len(own.dates)}
        yield names | dates | own.figures()
