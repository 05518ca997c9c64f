"""D0387: Metering System Half Hourly Volume Adjustments, to a Supplier."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

from flows.amounts import divide, format_scaled
from flows.mpan import format_mpan
from flows.pipe.envelope import record

FLOW = "D0387001"
_MILLIWATT_HOURS_A_PLACE = 100_000  # the fourth decimal place of a MWh


class Adjustment(NamedTuple):
    """One period of an MPAN. Volumes are exact, in thousandths of a watt-hour, and None if not delivered."""

    consumption_class: int | None
    losses_class: int | None
    secondary: int | None
    absvd: int | None
    secondary_losses: int | None
    absvd_losses: int | None


@dataclass(frozen=True)
class AdjustedMpan:
    supplier: str
    bm_unit: str
    mpan: int
    gsp_group: str
    distributor: str
    tariff: str
    periods: list[Adjustment]


def records(day: date, run_type: str, run_number: int, supplier: str, mpans: Iterable[AdjustedMpan]) -> list[str]:
    """The records between header and trailer."""
    lines = [record("ZPD", f"{day:%Y%m%d}", run_type, run_type, run_number, ""), record("20I", supplier)]
    for bm_unit, members in groupby(sorted(mpans, key=lambda m: (m.bm_unit, m.mpan)), key=lambda m: m.bm_unit):
        lines.append(record("BMU", bm_unit))
        for member in members:
            lines.append(record("78M", format_mpan(member.mpan), member.gsp_group, member.distributor, member.tariff))
            for number, p in enumerate(member.periods, 1):
                lines += [
                    f"79M|{number}|",
                    f"80M|{p.consumption_class or ''}|{_mwh(p.secondary)}|{_mwh(p.absvd)}|||",
                    f"80M|{p.losses_class or ''}|||{_mwh(p.secondary_losses)}|{_mwh(p.absvd_losses)}|",
                ]
    return lines


def _mwh(volume: int | None) -> str:
    return "" if volume is None else format_scaled(divide(volume, _MILLIWATT_HOURS_A_PLACE), 4)
