"""What the wires cost: a small charging workbook for each network, and the larger sites' agreed capacities.

A workbook has the published layout, but its Overview also states the MPID and the GSP Group, so it needs no options.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np

from flows.mpan import format_mpan
from flows.tabular.xlsx import Cell, Sheet, write_workbook
from processor.generator.file_text import Rows, write_csv
from processor.generator.participants import Network
from processor.generator.population import Population
from processor.generator.premises import PREMISES, Premises
from processor.generator.recipe import OPENING_DAY, Recipe

_WEEKDAYS = "Monday to Friday (Including Bank Holidays)"
_WEEKENDS = "Saturday and Sunday, All Year"
_WINTER = f"{_WEEKDAYS}, November to February"
_PEAK, _SHOULDERS, _NIGHT = "16:00 - 19:00", "07:00 - 16:00, 19:00 - 23:00", "00:00 - 07:00, 23:00 - 24:00"
_WEEKEND_TIMES = ("", "16:00 - 20:00", "00:00 - 16:00, 20:00 - 24:00")
_TIME_BANDS = [
    ("Time periods", "Red Time Band", "Amber Time Band", "Green Time Band"),
    (f"{_WEEKDAYS}, All Year", _PEAK, _SHOULDERS, _NIGHT),
    (_WEEKENDS, *_WEEKEND_TIMES),
    ("Notes", "All times are in UK clock time"),
    ("Time periods", "Black Time Band", "Yellow Time Band", "Green Time Band"),
    (_WINTER, _PEAK, _SHOULDERS, _NIGHT),
    (f"{_WEEKDAYS}, March to October", "", "07:00 - 23:00", _NIGHT),
    (_WEEKENDS, *_WEEKEND_TIMES),
    ("Notes", "All times are in UK clock time"),
]
_TARIFF_HEADINGS = (
    "Tariff name",
    "Open DUoS Tariff IDs",
    "Red/black unit charge p/kWh",
    "Amber/yellow unit charge p/kWh",
    "Green unit charge p/kWh",
    "Fixed charge p/MPAN/day",
    "Capacity charge p/kVA/day",
    "Exceeded capacity charge p/kVA/day",
    "Reactive power charge p/kVArh",
)
_TARIFFS = {
    "Domestic import": ("Domestic Aggregated", "11.2 1.3 0.15 12.5"),
    "Small business import": ("Non-Domestic Aggregated Band 1", "10.4 1.2 0.14 16"),
    "Whole current import": ("Non-Domestic Aggregated Band 2", "10.4 1.2 0.14 31"),
    "LV import": ("LV Site Specific", "7.1 0.8 0.09 95 6.4 6.4 0.31"),
    "HV import": ("HV Site Specific", "4.3 0.45 0.05 640 7.2 7.2 0.16"),
    "Street lighting": ("Unmetered Supplies", "33.5 2.6 1.4"),
    "Domestic export": ("LV Generation Aggregated", "-7.4 -0.9 -0.1 0"),
    "LV export": ("LV Generation Site Specific", "-7.4 -0.9 -0.1 0 0 0 0.28"),
    "HV export": ("HV Generation Site Specific", "-3.6 -0.4 -0.04 70 0 0 0.14"),
    "Unmetered export": ("Unmetered Generation", "-7.4 -0.9 -0.1"),
}
"""By kind of premises: the tariff's name, and its rates in the order of the headings."""
_SITE_HEADINGS = (
    "MPANs/MSIDs",
    "Super Red unit charge (p/kWh)",
    "fixed charge (p/day)",
    "capacity charge (p/kVA/day)",
    "exceeded capacity charge (p/kVA/day)",
)
_SITE_RATES = {"AI": "0.62 9400 1.8 1.8", "AE": "-0.41 1250 0.05 0.05"}
_HEADROOM = 1.25  # over a site's typical peak, which leaves some to exceed their capacity


def write_charges(recipe: Recipe, population: Population, folder: Path) -> Iterator[Path]:
    start = date(recipe.day.year - (recipe.day.month < 4), 4, 1)
    sites: dict[Network, list[tuple[int, Premises]]] = defaultdict(list)
    for mpan, terms in map(population.at, _places(population, "E")):
        sites[terms.network].append((mpan, terms.premises))
    in_use = (population.all_terms[each].network for each in np.unique(population.terms).tolist())
    for network in dict.fromkeys(in_use):
        path = folder / f"standing-charges-{network.distributor.mpid}{network.gsp_group}-{start.year}.xlsx"
        with path.open("wb") as out:
            write_workbook(out, [_overview(network, start), _annex_1(), _annex_2(sites[network])])
        yield path
    yield write_csv(folder / "standing-agreed-capacity.csv", _capacities(population))


def _places(population: Population, connections: str) -> list[int]:
    kinds = [number for number, premises in enumerate(PREMISES) if premises.connection in connections]
    return np.flatnonzero(np.isin(population.premises, kinds)).tolist()


def _overview(network: Network, start: date) -> Sheet:
    headings = ("Company and Licence name", "Effective From", "Status", "Distributor MPID", "GSP Group")
    distributor = network.distributor
    return _sheet("Overview", [headings, (distributor.name, start, "Final", distributor.mpid, network.gsp_group)])


def _annex_1() -> Sheet:
    rows: list[tuple[Cell, ...]] = [*_TIME_BANDS, (), _TARIFF_HEADINGS]
    for premises in PREMISES:
        if premises.connection != "E":
            name, rates = _TARIFFS[premises.name]
            rows.append((name, ", ".join(premises.tariffs), *map(Decimal, rates.split())))
    return _sheet("Annex 1 LV, HV and UMS charges", rows)


def _annex_2(sites: list[tuple[int, Premises]]) -> Sheet:
    headings = ("Name", *(f"{side} {heading}" for side in ("Import", "Export") for heading in _SITE_HEADINGS))
    rows: list[tuple[Cell, ...]] = [("Time periods", "Super Red Time Band"), (_WINTER, _PEAK), (), headings]
    for number, (mpan, premises) in enumerate(sites, 1):
        import_side = [None] * len(_SITE_HEADINGS) if premises.quantity == "AE" else []
        rates = map(Decimal, _SITE_RATES[premises.quantity].split())
        rows.append((f"Site {number}", *import_side, format_mpan(mpan), *rates))
    return _sheet("Annex 2 Designated EHV charges", rows)


def _sheet(name: str, rows: list[tuple[Cell, ...]]) -> Sheet:
    width = max(map(len, rows))
    title = ["These charges are invented", *[""] * (width - 1)]
    return Sheet(name, title, [(*row, *[None] * (width - len(row))) for row in rows])


def _capacities(population: Population) -> Rows:
    yield "mpan", "effective_from", "kva", "site"
    for place in _places(population, "LHE"):
        mpan, terms = population.at(place)
        peak_watts = terms.premises.watts * max(terms.premises.profile.levels) * float(population.sizes[place])
        kva = math.ceil(peak_watts * _HEADROOM / 1000)
        yield format_mpan(mpan), OPENING_DAY, kva, ""
