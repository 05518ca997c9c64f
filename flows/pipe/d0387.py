"""D0387: Metering System Half Hourly Volume Adjustments, to a Supplier."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from flows.amounts import divide, format_scaled, parse_scaled
from flows.errors import Refused, shown
from flows.memo import Memo
from flows.mpan import format_mpan, parse_mpan
from flows.pipe.envelope import PipeFlow, record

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
    periods = Memo(_period_records, 10_000)  # Most have no volume, and so are alike.
    for bm_unit, members in groupby(sorted(mpans, key=lambda m: (m.bm_unit, m.mpan)), key=lambda m: m.bm_unit):
        lines.append(record("BMU", bm_unit))
        for member in members:
            lines.append(record("78M", format_mpan(member.mpan), member.gsp_group, member.distributor, member.tariff))
            for numbered in enumerate(member.periods, 1):
                lines += periods[numbered]
    return lines


def _period_records(numbered: tuple[int, Adjustment]) -> tuple[str, ...]:
    number, p = numbered
    return (
        f"79M|{number}|",
        f"80M|{p.consumption_class or ''}|{as_mwh(p.secondary)}|{as_mwh(p.absvd)}|||",
        f"80M|{p.losses_class or ''}|||{as_mwh(p.secondary_losses)}|{as_mwh(p.absvd_losses)}|",
    )


def as_mwh(volume: int | None) -> str:
    return "" if volume is None else format_scaled(divide(volume, _MILLIWATT_HOURS_A_PLACE), 4)


def read(flow: PipeFlow) -> tuple[list[str], list[AdjustedMpan]]:
    """The fields of its ZPD record, and its MPANs."""
    heading: list[str] = []
    mpans: list[AdjustedMpan] = []
    # The patterns below set these, and they hold for the records that follow.
    supplier = ""
    bm_unit = ""
    for fields in flow.each_record():
        try:
            match fields:
                case ["ZPD", *heading]:
                    pass
                case ["20I", supplier]:
                    flow.groups += 1
                case ["BMU", bm_unit] if supplier:
                    pass
                case ["78M", mpan, group, distributor, tariff] if bm_unit:
                    mpans.append(AdjustedMpan(supplier, bm_unit, parse_mpan(mpan), group, distributor, tariff, []))
                case ["79M", period] if mpans and re.fullmatch("[0-9]{1,4}", period):
                    more = int(period) - len(mpans[-1].periods)
                    if more < 1:
                        raise Refused(f"period {period} is out of order")
                    mpans[-1].periods.extend([Adjustment(None, None, None, None, None, None)] * more)
                case ["80M", ccc, *volumes] if mpans and mpans[-1].periods and len(volumes) == 4:
                    mpans[-1].periods[-1] = _with_record(mpans[-1].periods[-1], ccc, volumes)
                case _:
                    raise Refused(f"{shown('|'.join(fields))} is not a record of D0387 that can come here")
        except Refused as error:
            raise Refused(f"line {flow.line}: {error}") from None
    flow.verify()
    return heading, mpans


def _with_record(period: Adjustment, ccc: str, volumes: list[str]) -> Adjustment:
    """An 80M is of the losses class if it has only losses, or if it has no volume and is the period's second."""
    is_losses = not any(volumes[:2]) and (any(volumes[2:]) or period.consumption_class is not None)
    values: list[Any] = list(period)
    class_place = Adjustment._fields.index("losses_class" if is_losses else "consumption_class")
    values[class_place] = parse_scaled(ccc, 0) if ccc else None
    for place, text in enumerate(volumes, Adjustment._fields.index("secondary")):
        if text:
            values[place] = (values[place] or 0) + parse_scaled(text, 4) * _MILLIWATT_HOURS_A_PLACE
    return Adjustment(*values)
