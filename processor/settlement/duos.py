"""Volumes and counts by DUoS tariff (§17 to §19)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from flows.vocabulary import GSP_GROUPS, HOSTS, QUANTITIES, plain_id
from processor.buckets import mpans_of
from processor.settlement import flags
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.grouping import Tally, distinct, sum_rows
from processor.settlement.settle import Settled

_GENERAL = ("A", "C")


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
    """By period: the volume, its estimated part, and the counts of energised, of de-energised as §18 counts them, and
    of all de-energised."""
    spells = settled.spells
    if not len(spells):
        return Tally()
    cases, case_of = distinct(spells.gsp_group, settled.tariff, settled.unit, spells.quantity, spells.domestic)
    sums = np.zeros((len(cases), 5, settled.market.day.periods), np.int64)
    sums[:, [0, 2]] = sum_rows(case_of, [settled.wh, settled.is_settled])
    rows, periods = cells = settled.unusual_cells
    np.add.at(sums[:, 1], (case_of[rows], periods), settled.wh[cells] * ~flags.DUOS_ACTUAL[settled.flag[cells]])
    off = np.flatnonzero(~settled.is_energised)
    np.add.at(sums[:, 3], case_of[off], flags.DUOS_DE_ENERGISED[settled.flag[off]])
    np.add.at(sums[:, 4], case_of[off], settled.is_settled[off])
    sums[:, 2] -= sums[:, 4]
    keys = [
        TariffKey(
            GSP_GROUPS.texts[group],
            settled.tariffs[tariff].distributor,
            settled.units[unit].supplier,
            settled.tariffs[tariff].tariff,
            "I" if quantity == QUANTITIES.numbers["AI"] else "E",
            bool(domestic),
        )
        for group, tariff, unit, quantity, domestic in cases
    ]
    return Tally(keys, sums)


def tariffs_in_use(settled: Settled) -> dict[tuple[str, str], int]:
    """Each distributor and tariff that anything was settled on, with its lowest MPAN."""
    none, rows = np.iinfo(np.int64).max, settled.settled_rows
    lowest = np.full(len(settled.tariffs), none)
    np.minimum.at(lowest, settled.tariff[rows], mpans_of(settled.spells.key[rows]))
    descending = sorted(zip(lowest.tolist(), settled.tariffs, strict=True), reverse=True)
    return {tariff[:2]: mpan for mpan, tariff in descending if mpan != none and tariff.distributor}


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
    return _volumes(sums, general, de_energised=3)


def embedded_volumes(sums: Tally[TariffKey], general: set[tuple[str, str]]) -> list[TariffVolume]:
    """The same for all Suppliers together (ETUV), on networks that are not their GSP Group's host's (§19)."""
    rows = [row for row, key in enumerate(sums.keys) if key.distributor != HOSTS[key.gsp_group][0]]
    together: Tally[TariffKey] = Tally()
    together.add(Tally([sums.keys[row]._replace(supplier="") for row in rows], sums.sums[rows]))
    return _volumes(together, general, de_energised=4)


def _volumes(sums: Tally[TariffKey], general: set[tuple[str, str]], de_energised: int) -> list[TariffVolume]:
    volumes = []
    for key, own in sums.items():
        if (key.distributor, key.tariff) in general and own[2:].any():
            wh, estimated, energised, others = own[[0, 1, 2, de_energised]].tolist()
            volumes.append(TariffVolume(*key, wh, energised, others, sum(wh) - sum(estimated), sum(estimated)))
    return volumes
