"""Volumes and counts by DUoS tariff (§17 to §19)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from flows.vocabulary import GSP_GROUPS, HOSTS, plain_id
from processor.buckets import mpans_of
from processor.settlement import flags
from processor.settlement.charges.usage import Account, AccountUsage, direction_of, pays_for_day
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.grouping import Tally, count_rows, distinct, sum_at, sum_rows
from processor.settlement.settle import Settled

_GENERAL = ("A", "C")
"""The indicators of tariffs that are not specific to a site."""

_MEASURES = range(6)
_WH, _ESTIMATED_WH, _DAYS, _ENERGISED, _REPORTED_DE_ENERGISED, _ALL_DE_ENERGISED = _MEASURES
"""Two volumes; the MPANs that pay for the day, which are put in its first period; then three counts.

§18 counts de-energised MPANs with certain flags only, and §19 counts them all.
"""


class TariffKey(NamedTuple):
    gsp_group: str
    distributor: str
    supplier: str
    tariff: str
    direction: str
    domestic: bool


class TariffVolume(NamedTuple):
    """Its lists are by period."""

    gsp_group: str
    distributor: str
    supplier: str
    tariff: str
    direction: str
    domestic: bool
    wh: list[int]
    energised: list[int]
    de_energised: list[int]
    actual_wh: int
    estimated_wh: int


def tariff_sums(settled: Settled) -> Tally[TariffKey]:
    """The measures of each tariff, by period."""
    spells = settled.spells
    if not len(spells):
        return Tally()
    cases, case_of = distinct(spells.gsp_group, settled.tariff, settled.unit, spells.quantity, spells.domestic)
    periods = settled.market.day.periods
    sums = np.zeros((len(cases), len(_MEASURES), periods), np.int64)

    # Every settled MPAN is counted as energised at first. The few that are not are taken off below.
    sums[:, _WH] = sum_rows(case_of, [settled.wh])[:, 0]
    sums[:, _ENERGISED] = count_rows(case_of, settled.is_settled)

    sums[:, _DAYS, 0] = np.bincount(case_of[pays_for_day(settled)], minlength=len(cases))

    cells = settled.unusual_cells
    is_estimated = ~flags.DUOS_ACTUAL.take(cells.flag)
    bins = case_of[cells.row] * periods + cells.period
    sums[:, _ESTIMATED_WH] = sum_at((len(cases), periods), bins, cells.wh * is_estimated)

    de_energised = np.flatnonzero(~settled.is_energised)
    is_reported = flags.DUOS_DE_ENERGISED[settled.flag[de_energised]]
    np.add.at(sums[:, _REPORTED_DE_ENERGISED], case_of[de_energised], is_reported)
    np.add.at(sums[:, _ALL_DE_ENERGISED], case_of[de_energised], settled.is_settled[de_energised])
    sums[:, _ENERGISED] -= sums[:, _ALL_DE_ENERGISED]

    keys = [
        TariffKey(
            gsp_group=GSP_GROUPS.texts[gsp_group],
            distributor=settled.tariffs[tariff].distributor,
            supplier=settled.units[unit].supplier,
            tariff=settled.tariffs[tariff].tariff,
            direction=direction_of(quantity),
            domestic=bool(domestic),
        )
        for gsp_group, tariff, unit, quantity, domestic in cases
    ]
    return Tally(keys, sums)


def tariffs_in_use(settled: Settled) -> dict[tuple[str, str], int]:
    """Each distributor and tariff that anything was settled on, with its lowest MPAN for an exception to name."""
    unused = np.iinfo(np.int64).max
    rows = settled.settled_rows
    lowest = np.full(len(settled.tariffs), unused)
    np.minimum.at(lowest, settled.tariff[rows], mpans_of(settled.spells.key[rows]))
    # A tariff can be listed twice, as 001 and 1 are the same. The lower MPAN comes later, and so is kept.
    descending = sorted(zip(lowest.tolist(), settled.tariffs, strict=True), reverse=True)
    return {
        (tariff.distributor, tariff.tariff): mpan
        for mpan, tariff in descending
        if mpan != unused and tariff.distributor
    }


def general_tariffs(
    in_use: Mapping[tuple[str, str], int], classes: Iterable[Mapping[str, str]], exceptions: Exceptions
) -> set[tuple[str, str]]:
    """Those of the tariffs that Line Loss Factor Class says are not specific to a site (§17.3)."""
    indicators = {(row["participant"], plain_id(row["llfc"])): row["indicator"] for row in classes}
    for distributor, tariff in in_use.keys() - indicators.keys():
        detail = (
            f"tariff {tariff or '(none)'} of {distributor} is not in Line Loss Factor Class on this day; "
            "this MPAN and any others on it are left out of the DUoS reports"
        )
        exceptions.add(Kind.UNKNOWN_TARIFF, detail, in_use[distributor, tariff])
    return {name for name in in_use if indicators.get(name) in _GENERAL}


def supplier_volumes(sums: Tally[TariffKey], general: set[tuple[str, str]]) -> list[TariffVolume]:
    """Total Uncorrected Volume (TUV), its counts and its daily totals (§18)."""
    return _volumes(sums, general, de_energised=_REPORTED_DE_ENERGISED)


def embedded_volumes(sums: Tally[TariffKey], general: set[tuple[str, str]]) -> list[TariffVolume]:
    """The same for all Suppliers together (ETUV), on networks that are not their GSP Group's host's (§19)."""
    rows = [row for row, key in enumerate(sums.keys) if key.distributor != HOSTS[key.gsp_group][0]]
    together: Tally[TariffKey] = Tally()
    together.add(Tally([sums.keys[row]._replace(supplier="") for row in rows], sums.sums[rows]))
    return _volumes(together, general, de_energised=_ALL_DE_ENERGISED)


def account_usage(sums: Tally[TariffKey]) -> list[AccountUsage]:
    """What charges are worked out from. Unlike the reports, it has every tariff."""
    accounts = [Account(key.supplier, key.distributor, key.gsp_group, key.tariff, key.direction) for key in sums.keys]
    together: Tally[Account] = Tally()
    together.add(Tally(accounts, sums.sums))
    return [AccountUsage(account, own[_WH].tolist(), int(own[_DAYS, 0])) for account, own in together.items()]


def _volumes(sums: Tally[TariffKey], general: set[tuple[str, str]], de_energised: int) -> list[TariffVolume]:
    """The general tariffs on which any MPAN was settled. `de_energised` is the measure to give as that count."""
    volumes = []
    for key, measures in sums.items():
        has_mpans = measures[_ENERGISED:].any()
        if (key.distributor, key.tariff) in general and has_mpans:
            wh = measures[_WH].tolist()
            estimated_wh = sum(measures[_ESTIMATED_WH].tolist())
            volume = TariffVolume(
                *key,
                wh=wh,
                energised=measures[_ENERGISED].tolist(),
                de_energised=measures[de_energised].tolist(),
                actual_wh=sum(wh) - estimated_wh,
                estimated_wh=estimated_wh,
            )
            volumes.append(volume)
    return volumes
