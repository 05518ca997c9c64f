"""What the meters record on a UTC day, and what goes wrong with it on the way."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from flows.periods import DAY
from processor.generator.conduct import choose_changes, choose_disconnected
from processor.generator.faults import Fault
from processor.generator.population import Places, Population
from processor.generator.premises import PREMISES
from processor.generator.recipe import Recipe

_ESTIMATED_SHARE = 0.04
_PARTIAL_SHARE = 0.005
_STILL_RUNNING = 4  # one de-energised meter in this many goes on recording


@dataclass
class Readings:
    """A batch of messages, as numbers. The few that are not a whole day of sound, actual readings are listed by row."""

    places: Places
    wh: NDArray[np.int64]  # by MPAN and period
    estimated: dict[int, slice] = field(default_factory=dict)
    cut_short: dict[int, int] = field(default_factory=dict)  # how many periods are left
    spoilt: dict[int, tuple[Fault, int]] = field(default_factory=dict)  # how, and at which position


class Meters:
    def __init__(self, recipe: Recipe, population: Population, day: int) -> None:
        self._population = population
        self._typical = np.array([kind.typical(day, recipe.minutes) for kind in PREMISES], np.float32)
        start = day * DAY
        seconds = recipe.minutes * 60
        self.periods = DAY // seconds

        changes = choose_changes(recipe, population, day)
        self._outage = slice((changes.midday - start) // seconds, (changes.day.end - start) // seconds)
        self._de_energised = np.zeros(len(population), bool)
        self._de_energised[changes.de_energised] = True
        self._stopped = self._de_energised.copy()
        self._stopped[changes.de_energised[::_STILL_RUNNING]] = False
        cut_off, since, until = choose_disconnected(recipe, population)
        self._cut_off = np.isin(np.arange(len(population)), cut_off)
        self._blackout = slice(max(since - start, 0) // seconds, max(until - start, 0) // seconds)

    def read(self, places: Places, random: np.random.Generator) -> Readings:
        """A whole day of actual readings for each MPAN."""
        premises = self._population.premises[places]
        noise = 0.6 + 0.8 * random.random((len(places), self.periods), np.float32)
        wh = (self._typical[premises] * self._population.sizes[places, None] * noise).astype(np.int64)
        wh[self._stopped[places], self._outage] = 0
        wh[self._cut_off[places], self._blackout] = 0
        return Readings(places, wh)

    def degrade(self, readings: Readings, random: np.random.Generator) -> None:
        """Estimate part of the day for a few MPANs, and cut it short for a few others."""
        luck = random.random(len(readings.places))
        # Most estimates are refused on a de-energised MPAN.
        rows = np.flatnonzero((luck < _ESTIMATED_SHARE) & ~self._de_energised[readings.places])
        spans = np.sort(random.integers(self.periods, size=(len(rows), 2)))
        for row, (first, last) in zip(rows.tolist(), spans.tolist(), strict=True):
            readings.estimated[row] = slice(first, last + 1)
        for row in np.flatnonzero(luck >= 1 - _PARTIAL_SHARE).tolist():
            readings.cut_short[row] = int(random.integers(self.periods // 2, self.periods))
