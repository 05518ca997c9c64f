"""What the meters record on a UTC day, as the text of IF-021's periods."""

from functools import cache

import msgspec
import numpy as np
from numpy.typing import NDArray

from flows.amounts import format_kwh
from flows.messages.layouts.if021 import B047
from flows.periods import DAY, format_timestamp
from flows.vocabulary import EstimationReason, Flag
from processor.generator.conduct import choose_changes, choose_disconnected
from processor.generator.file_text import TEXT_GAP
from processor.generator.population import Places, Population
from processor.generator.premises import PREMISES
from processor.generator.recipe import Recipe

# Bytes objects by MPAN and period, three a period: the text before its value, the value, and the text after.
Pieces = NDArray[np.object_]
OPENING, VALUE, CLOSING = range(3)

_ESTIMATED_SHARE = 0.04
_PARTIAL_SHARE = 0.005
_STILL_RUNNING = 4  # one de-energised meter in this many goes on recording
_LISTED_WH = 100_000


class Meters:
    def __init__(self, recipe: Recipe, population: Population, day: int) -> None:
        self._population = population
        self._typical = np.array([kind.typical(day, recipe.minutes) for kind in PREMISES], np.float32)
        self._estimated = np.array([closing(kind.estimate, "2") for kind in PREMISES], object)
        start = day * DAY
        seconds = recipe.minutes * 60
        self.ends = range(start + seconds, start + DAY + 1, seconds)
        self._openings = np.array([opening(end) for end in self.ends], object)
        self._openings[0] = self._openings[0].removeprefix(b",")

        changes = choose_changes(recipe, population, day)
        self._outage = slice((changes.midday - start) // seconds, (changes.day.end - start) // seconds)
        self._de_energised = np.zeros(len(population), bool)
        self._de_energised[changes.de_energised] = True
        self._stopped = self._de_energised.copy()
        self._stopped[changes.de_energised[::_STILL_RUNNING]] = False
        cut_off, since, until = choose_disconnected(recipe, population)
        self._cut_off = np.isin(np.arange(len(population)), cut_off)
        self._blackout = slice(max(since - start, 0) // seconds, max(until - start, 0) // seconds)

    def read(self, places: Places, random: np.random.Generator) -> Pieces:
        """A whole day of actual readings for each MPAN."""
        premises = self._population.premises[places]
        noise = 0.6 + 0.8 * random.random((len(places), len(self.ends)), np.float32)
        wh = (self._typical[premises] * self._population.sizes[places, None] * noise).astype(np.int64)
        wh[self._stopped[places], self._outage] = 0
        wh[self._cut_off[places], self._blackout] = 0
        pieces = np.empty((*wh.shape, 3), object)
        pieces[..., OPENING] = self._openings
        pieces[..., VALUE] = _kwh(wh)
        pieces[..., CLOSING] = np.array(closing("A"), object)
        return pieces

    def degrade(self, pieces: Pieces, places: Places, random: np.random.Generator) -> None:
        """Estimate part of the day for a few MPANs, and cut it short for a few others."""
        periods = len(self.ends)
        luck = random.random(len(places))
        # Most estimates are refused on a de-energised MPAN.
        for row in np.flatnonzero((luck < _ESTIMATED_SHARE) & ~self._de_energised[places]):
            first, last = np.sort(random.integers(periods, size=2))
            pieces[row, first : last + 1, CLOSING] = self._estimated[self._population.premises[places[row]]]
        for row in np.flatnonzero(luck >= 1 - _PARTIAL_SHARE):
            pieces[row, random.integers(periods // 2, periods) :] = b""


def opening(end: int) -> bytes:
    return b"," + _around_value(B047(format_timestamp(end), TEXT_GAP, "A", None, None))[0]


@cache
def closing(flag: Flag, reason: EstimationReason | None = None) -> bytes:
    return _around_value(B047("", TEXT_GAP, flag, reason, None))[1]


def _around_value(period: B047) -> list[bytes]:
    return msgspec.json.encode(period).split(TEXT_GAP.encode())


def _kwh(wh: NDArray[np.int64]) -> NDArray[np.object_]:
    texts: NDArray[np.object_] = _listed_kwh().take(wh, mode="clip")
    large = wh >= _LISTED_WH
    texts[large] = np.array([format_kwh(value).encode() for value in wh[large].tolist()], object)
    return texts


@cache
def _listed_kwh() -> NDArray[np.object_]:
    """Nearly every value is looked up here, which is far quicker than formatting it."""
    return np.array([format_kwh(wh).encode() for wh in range(_LISTED_WH)], object)
