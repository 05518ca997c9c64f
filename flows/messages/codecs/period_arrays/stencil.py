"""A short cut through lists of periods that are laid out alike.

Most of a file's lists differ only in the digits of their values. So one is read by `pieces` as a model, and laid over
the others with holes where its digits are. A period that matches it, and shows digits in the holes, means what the
model's does but for its value. Any other is read by `pieces` too.

    {"sp":"2026-10-25T00:30:00+00:00","v":"_.___","q":"A","e":null,"arc":null},
"""

from typing import Self

import numpy as np

from flows.columns import Array, Mask
from flows.messages.codecs.period_arrays import pieces
from flows.messages.codecs.period_arrays.pieces import Offsets
from flows.messages.records.consumption import Periods

_VALUE_AT = 40
"""Each period is seen through a window in which its value starts here. The longest head is a byte shorter."""
_HOLES = [_VALUE_AT + place for place, character in enumerate("_.___") if character == "_"]
_SAMPLE = 7
_PERIODS_AT_ONCE = 16_384
"""The windows on this many stay in the processor's cache."""


class Stencil:
    def __init__(self, model: bytes) -> None:
        """The model is one list, with its brackets."""
        self._starts, self._stops, _ = pieces.period_spans(model, np.array([0]))
        self._meaning = pieces.read(model, self._starts, self._stops)
        self.periods = len(self._starts)
        characters = np.frombuffer(model, np.uint8)
        value_starts, value_stops = pieces.value_spans(characters, self._starts)
        self._is_narrow = value_stops - value_starts == len("_.___")
        self._window_starts = value_starts - _VALUE_AT
        self._window_size = (int((self._stops - self._window_starts).max()) + 7) // 8 * 8

        # Each of these has a row a period, and a column for each byte of its window.
        places = self._window_starts[:, None] + np.arange(self._window_size)
        is_compared = (self._starts[:, None] <= places) & (places < self._stops[:, None])
        is_compared[:, _HOLES] = False
        self._mask = _as_words(is_compared * np.uint8(255))
        self._pattern = _as_words(characters.take(places, mode="clip")) & self._mask

    @classmethod
    def typical_of(cls, text: bytes, openings: Offsets, size: int) -> Self:
        """From whichever of a few lists of one size has most in common with the rest."""
        sample = openings[:: max(len(openings) // _SAMPLE, 1)]
        characters = pieces.windows_on(text, size)[sample].view(np.uint8).reshape(-1, size)
        likeness = [np.count_nonzero(characters == each) for each in characters]
        return cls(characters[np.argmax(likeness)].tobytes())

    def read(self, text: bytes, openings: Offsets) -> tuple[Periods, Mask]:
        """Of some lists of the model's size: the periods of those that are divided as it is, and which those are."""
        windows = pieces.windows_on(text, self._window_size)
        fits = (openings + self._window_starts[0] >= 0) & (openings + self._window_starts[-1] < len(windows))
        # These are grids of lists by periods.
        is_like = np.ones((len(openings), self.periods), bool)
        wh = np.empty(is_like.shape, np.int64)
        inside = np.flatnonzero(fits)
        at_once = max(_PERIODS_AT_ONCE // self.periods, 1)
        for first in range(0, len(inside), at_once):
            rows = inside[first : first + at_once]
            is_like[rows], wh[rows] = self._compare(windows[openings[rows, None] + self._window_starts])

        lists, places = np.divmod(np.flatnonzero(~is_like), self.periods)
        starts = openings[lists] + self._starts[places]
        fits[lists[np.frombuffer(text, np.uint8)[starts] != ord("{")]] = False

        model = self._meaning
        count = np.count_nonzero(fits)
        end, *codes = (np.tile(column, count) for column in (model.end, model.flag, model.estimation, model.amendment))
        periods = Periods(end, (wh if fits.all() else wh[fits]).ravel(), *codes)
        is_wanted = fits[lists]
        if is_wanted.any():
            lists, places = lists[is_wanted], places[is_wanted]
            unlike = pieces.read(text, starts[is_wanted], openings[lists] + self._stops[places])
            rows = (fits.cumsum() - 1)[lists] * self.periods + places
            for column, values in zip(periods.arrays(), unlike.arrays(), strict=True):
                column[rows] = values
        return periods, fits

    def _compare(self, windows: Array) -> tuple[Mask, Array]:
        """For a grid of windows, which it overwrites: which periods are like the model's, and their watt-hours."""
        characters = windows.view(np.uint8).reshape(*windows.shape, -1)
        is_like = np.tile(self._is_narrow, (len(windows), 1))
        wh = np.zeros(windows.shape, np.uint16)
        for hole in _HOLES:
            digits = characters[..., hole] - np.uint8(ord("0"))  # A character below "0" wraps round.
            is_like &= digits <= 9
            wh *= 10
            wh += digits
        words = windows.view(np.uint64)
        words &= self._mask
        is_like.ravel()[np.flatnonzero(words != self._pattern) // (self._window_size // 8)] = False
        return is_like, wh


def _as_words(characters: Array) -> Array:
    return characters.view(np.uint64).ravel()
