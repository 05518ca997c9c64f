"""IF-021: a message for each MPAN and UTC day, and the ones that are sent again."""

from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from flows.memo import Memo
from flows.messages.layouts.common import B046, B067, CommonWithMpan
from flows.messages.layouts.if021 import B044, B045, B900, B901, IF_021, REACTIVE_POWER, ConsumptionBlock
from flows.periods import DAY, format_timestamp, utc_date
from processor.generator.conduct import HOUR, choose_senders
from processor.generator.faults import FAULTS
from processor.generator.file_text import NUMBER_GAP, TEXT_GAP, batches, encode, metering_point, sender, write_messages
from processor.generator.period_text import PeriodText
from processor.generator.population import Places, Population, Terms
from processor.generator.premises import PREMISES
from processor.generator.readings import Meters, Readings
from processor.generator.recipe import OPENING, Recipe

# Each is counted from the UTC day's end.
_FIRST_SENT = 4 * HOUR
_SENT_AGAIN = 15 * HOUR
_SENT_LATE = 5 * DAY
_LAGGING_PERCENT = 40
"""Reactive energy against active, on average. That is a little more than a distributor allows free."""


def write_consumption(
    recipe: Recipe,
    population: Population,
    day: int,
    folder: Path,
    done: Callable[[int], None],
    *,
    skipped: int = 0,
    witness: Callable[[Readings], None] = lambda readings: None,
) -> Iterator[Path]:
    """One UTC day, less its first `skipped` periods.

    `done` is told of every MPAN once, the silent included. `witness` is shown all readings, in the order of sending.
    """
    senders = choose_senders(recipe, population, day)
    meters = Meters(recipe, population, day)
    random = recipe.random("readings", day)
    rejected = np.zeros(len(population), bool)
    rejected[senders.rejected] = True

    def first_messages() -> Iterator[bytes]:
        envelopes = _Envelopes(recipe, population, day, _FIRST_SENT, skipped)
        faults = cycle(FAULTS)
        for places in batches(senders.sending):
            readings = meters.read(places, random)
            meters.degrade(readings, random)
            for row in np.flatnonzero(rejected[places]).tolist():
                # In the morning, which even a partial day has, and which no outage touches.
                readings.spoilt[row] = next(faults), int(random.integers(1, meters.periods // 2 - 1))
            witness(readings)
            yield from envelopes.around(readings)
            done(len(places))

    def later_messages() -> Iterator[bytes]:
        envelopes = _Envelopes(recipe, population, day, _SENT_AGAIN, skipped)
        for places in batches(senders.resent):
            readings = meters.read(places, random)
            witness(readings)
            yield from envelopes.around(readings)

    stem = f"consumption-{utc_date(day)}"
    yield from write_messages(folder, stem, first_messages(), recipe.per_file)
    yield from write_messages(folder, f"{stem}-resent", later_messages(), recipe.per_file)
    done(len(population) - len(senders.sending))


def late_messages(recipe: Recipe, population: Population, places: Places) -> Iterator[bytes]:
    """What some silent MPANs send for the Settlement Day, once their communications are mended."""
    for day in recipe.settlement_day.utc_days:
        readings = Meters(recipe, population, day).read(places, recipe.random("late", day))
        yield from _Envelopes(recipe, population, day, _SENT_LATE).around(readings)


def write_reactive_power(recipe: Recipe, population: Population, day: int, folder: Path) -> Iterator[Path]:
    """One UTC day's reactive import, of the importing sites whose tariffs charge for it."""
    is_charged = np.array([kind.connection in ("L", "H") and kind.quantity == "AI" for kind in PREMISES])
    sending = choose_senders(recipe, population, day).sending
    meters = Meters(recipe, population, day)
    random = recipe.random("reactive", day)
    envelopes = _Envelopes(recipe, population, day, _FIRST_SENT, is_reactive=True)

    def messages() -> Iterator[bytes]:
        for places in batches(sending[is_charged[population.premises[sending]]]):
            yield from envelopes.around(Readings(places, meters.read(places, random).wh * _LAGGING_PERCENT // 100))

    yield from write_messages(folder, f"reactive-{utc_date(day)}", messages(), recipe.per_file)


class _Envelopes:
    """All of a message but its periods: encoded once for the MPANs that share their terms."""

    def __init__(
        self, recipe: Recipe, population: Population, day: int, delay: int, skipped: int = 0, is_reactive: bool = False
    ) -> None:
        self._is_reactive = is_reactive
        self._recipe = recipe
        self._text = PeriodText(population, day, recipe.minutes, skipped)
        self._population = population
        self._day = B046(format_timestamp(day * DAY), recipe.minutes)
        self._sent = (day + 1) * DAY + delay
        self._serial = f"{recipe.conduct_mark}{'r' if is_reactive else 'h'}{delay // HOUR}n{NUMBER_GAP}"
        self._templates: Memo[int, bytes] = Memo(lambda terms: self._template(population.all_terms[terms]))

    def around(self, readings: Readings) -> Iterator[bytes]:
        places = readings.places
        templates = self._templates
        for place, mpan, terms, periods in zip(
            places.tolist(),
            self._population.mpans[places].tolist(),
            self._population.terms[places].tolist(),
            self._text.of(readings),
            strict=True,
        ):
            if periods:  # A day that is cut short may end among the skipped periods.
                yield templates[terms] % (place, mpan, periods)

    def _template(self, terms: Terms) -> bytes:
        periods: Any = msgspec.Raw(f"[{TEXT_GAP}]")
        common = CommonWithMpan(
            S0=IF_021.header(REACTIVE_POWER if self._is_reactive else None),
            S1=sender(self._recipe, IF_021.interface, terms.data_service, self._sent, self._serial),
            M0=metering_point(terms.network),
        )
        custom = ConsumptionBlock(
            B044(terms.data_service.dip_id),
            B067(terms.premises.connection, format_timestamp(OPENING)),
            B900(B045("RI" if self._is_reactive else terms.premises.quantity), [B901(self._day, periods)]),
        )
        return encode(common, custom)
