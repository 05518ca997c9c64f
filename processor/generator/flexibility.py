"""The tables of flexible sites: MSID Pairs, their Additional BM Units and batteries, and what they delivered."""

from collections.abc import Iterator
from pathlib import Path

from flows.amounts import format_scaled
from flows.mpan import format_mpan
from flows.periods import utc_day
from processor.generator.file_text import Rows, write_csv
from processor.generator.population import Population
from processor.generator.premises import clock_hour
from processor.generator.recipe import OPENING_DAY, Recipe
from processor.generator.standing import ADDITIONAL_UNIT, bm_unit

_CONSENTS = (("T", "T"), ("T", "T"), ("T", "F"), ("F", "T"))
# The kind of volume, its hours by the clock, and its sign: demand goes up at night and down at the peak.
_DELIVERIES = (("secondary", 3, 5, -1), ("secondary", 16, 19, 1), ("absvd", 17, 18, 1))
_MOST_DELIVERED = 400  # ten-thousandths of a MWh, in an hour


def write_flexibility(recipe: Recipe, population: Population, folder: Path) -> Iterator[Path]:
    if population.pairs:
        yield write_csv(folder / "standing-additional-bm-units.csv", _additional_units(population))
        yield write_csv(folder / "standing-msid-pairs.csv", _pairs(population))
        yield write_csv(folder / "standing-storage.csv", _storage(population))
        yield write_csv(folder / f"standing-delivered-volumes-{recipe.day}.csv", _volumes(recipe, population))


def _additional_units(population: Population) -> Rows:
    yield "mpan", "bm_unit", "effective_from", "effective_to"
    for place in range(2 * population.pairs):
        mpan, terms = population.at(place)
        unit = bm_unit(terms.network.gsp_group, terms.supplier, ADDITIONAL_UNIT)
        yield format_mpan(mpan), unit, OPENING_DAY, ""


def _pairs(population: Population) -> Rows:
    yield "import_mpan", "export_mpan", "import_consent", "export_consent", "effective_from", "effective_to"
    for pair, mpans in enumerate(population.mpans[: 2 * population.pairs].reshape(-1, 2).tolist()):
        yield *map(format_mpan, mpans), *_CONSENTS[pair % len(_CONSENTS)], OPENING_DAY, ""


def _storage(population: Population) -> Rows:
    yield "mpan", "facility", "effective_from", "effective_to"
    for pair, mpan in enumerate(population.mpans[: 2 * population.pairs : 2].tolist(), 1):
        yield format_mpan(mpan), f"Battery {pair}", OPENING_DAY, ""


def _volumes(recipe: Recipe, population: Population) -> Rows:
    yield "import_mpan", "settlement_date", "period", "kind", "mwh"
    day = recipe.settlement_day
    random = recipe.random("delivered volumes", utc_day(recipe.day))
    deliveries = [
        (period, kind, sign)
        for period, end in enumerate(day.ends, 1)
        for kind, first, last, sign in _DELIVERIES
        if first <= clock_hour(end - day.seconds) < last
    ]
    for mpan in population.mpans[: 2 * population.pairs : 2].tolist():
        sizes = random.integers(1, _MOST_DELIVERED * recipe.minutes // 60, len(deliveries)).tolist()
        for (period, kind, sign), size in zip(deliveries, sizes, strict=True):
            yield format_mpan(mpan), recipe.day, period, kind, format_scaled(sign * size, 4)
