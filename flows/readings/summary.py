"""Telling the user what was understood."""

import numpy as np

from flows.amounts import format_kwh
from flows.mpan import format_mpan
from flows.periods import DUSK, settlement_date
from flows.readings.rows import PLAIN_ESTIMATE, ReadingRows
from flows.vocabulary import QUANTITIES

_MPANS_NAMED = 3
_TOTALS = {
    "": "kWh",
    "AI": "kWh of import",
    "AE": "kWh of export",
    "RI": "kVArh of reactive import",
    "RE": "kVArh of reactive export",
}


class Summary:
    def __init__(self) -> None:
        self.readings = 0
        self.blanks = 0
        self.rounded = 0
        self.unwanted = 0
        self.mpans: set[int] = set()
        self._estimates = 0
        self._first = DUSK
        self._last = 0
        self._totals: dict[str, int] = {}

    def add(self, rows: ReadingRows) -> None:
        self.readings += len(rows)
        self._estimates += int(np.count_nonzero(rows.flag == PLAIN_ESTIMATE))
        self._first = min(self._first, int(rows.end.min()))
        self._last = max(self._last, int(rows.end.max()))
        for number in np.flatnonzero(np.bincount(rows.quantity)).tolist():
            name = QUANTITIES.texts[number]
            self._totals[name] = self._totals.get(name, 0) + int(rows.wh.sum(where=rows.quantity == number))

    def lines(self) -> list[str]:
        counts = {
            "blanks or dashes, which are no reading": self.blanks,
            "values rounded to the watt-hour": self.rounded,
            "readings flagged only as estimates": self._estimates,
        }
        return [self._extent(), *(f"{what}: {count:,}" for what, count in counts.items() if count)]

    def _extent(self) -> str:
        if not self.readings:
            return "the table has no readings, so it changes nothing"
        whose = f"{len(self.mpans):,} MPANs"
        if len(self.mpans) <= _MPANS_NAMED:
            whose = ", ".join(map(format_mpan, sorted(self.mpans)))
        first = settlement_date(self._first - 1)
        last = settlement_date(self._last - 1)
        days = f"Settlement Day {first}" if first == last else f"Settlement Days {first} to {last}"
        totals = ", ".join(f"{format_kwh(wh)} {_TOTALS[name]}" for name, wh in sorted(self._totals.items()))
        return f"{self.readings:,} reading{'s' * (self.readings > 1)} of {whose}, in {days}: {totals}"
