"""Readings as the text of IF-021's periods."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from flows.periods import DAY
from processor.generator.file_text import BATCH
from processor.generator.pieces import CLOSING, OPENING, VALUE, Pieces, closing, kwh, opening
from processor.generator.population import Population
from processor.generator.premises import PREMISES
from processor.generator.readings import Readings

_NARROW_WH = 10_000  # every value below this is as wide as any other
_WORD = np.dtype(np.uint64)


class PeriodText:
    """For one UTC day, less its first `skipped` periods.

    Nine messages in ten differ only in values of one width. Those are stamped into a sheet that holds the rest of the
    text, which is several times quicker than joining pieces.
    """

    def __init__(self, population: Population, day: int, minutes: int, skipped: int = 0) -> None:
        self._population = population
        self._skipped = skipped
        self._estimated = np.array([closing(kind.estimate, "2") for kind in PREMISES], object)
        seconds = minutes * 60
        ends = range(day * DAY + seconds, (day + 1) * DAY + 1, seconds)
        self._openings = np.array([opening(end) for end in ends], object)
        blank = self._pieces(np.zeros((1, len(ends)), np.int64))[0, skipped:]
        line = np.frombuffer(b"".join(blank.ravel().tolist()), np.uint8)
        sheet = np.tile(line, (min(BATCH, len(population)), 1))
        strides = len(line), len(line) // len(blank)
        self._values = np.ndarray((len(sheet), len(blank)), _WORD, sheet, len(blank[0, OPENING]), strides)
        self._lines: list[bytes | memoryview] = [row.data[len(b",") :] for row in sheet]

    def of(self, readings: Readings) -> list[bytes | memoryview]:
        """Each MPAN's periods, with commas between. The next call overwrites them."""
        wh = readings.wh[:, self._skipped :]
        self._values[: len(wh)] = _words().take(wh, mode="clip")
        texts = self._lines[: len(wh)]
        wide = np.flatnonzero((wh >= _NARROW_WH).any(axis=1)).tolist()
        rows = [*{*wide, *readings.estimated, *readings.cut_short, *readings.spoilt}]
        for row, periods in zip(rows, self._pieces(readings.wh[rows]), strict=True):
            self._mar(periods, readings, row)
            texts[row] = b"".join(periods[self._skipped :].ravel().tolist()).removeprefix(b",")
        return texts

    def _pieces(self, wh: NDArray[np.int64]) -> Pieces:
        pieces = np.empty((*wh.shape, 3), object)
        pieces[..., OPENING] = self._openings
        pieces[..., VALUE] = kwh(wh)
        pieces[..., CLOSING] = np.array(closing("A"), object)
        return pieces

    def _mar(self, periods: Pieces, readings: Readings, row: int) -> None:
        if row in readings.estimated:
            premises = self._population.premises[readings.places[row]]
            periods[readings.estimated[row], CLOSING] = self._estimated[premises]
        if row in readings.cut_short:
            periods[readings.cut_short[row] :] = b""
        if row in readings.spoilt:
            fault, position = readings.spoilt[row]
            fault.spoil(periods, position)


@cache
def _words() -> NDArray[np.uint64]:
    """Each narrow value, and enough of what follows it to fill a machine word."""
    texts = kwh(np.arange(_NARROW_WH))
    return np.frombuffer(b"".join((text + closing("A"))[: _WORD.itemsize] for text in texts), _WORD)
