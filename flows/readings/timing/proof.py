"""What a file's days of clock change prove about its zone: 46 or 50 periods are London's."""

from collections import Counter

import numpy as np

from flows.columns import Array, Mask
from flows.periods import DAY, utc_date
from flows.readings.layout import Layout
from flows.readings.source.body import Dated
from flows.readings.stamps import ABSENT, HOUR
from flows.readings.timing.days import Days


class ZoneProof:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.matters = False
        """Whether any row with no offset is dated in BST."""
        self.long_day = ""
        """One that has a reading in its 25th hour. No later row can undo that proof."""
        self._counts: dict[tuple[int, int, int], Counter[int]] = {}
        """The readings in each period of a day of clock change, by that day's number, gain and step."""

    def see(self, rows: Dated, days: Days, amounts: Array, is_filled: Mask) -> None:
        is_open = rows.offset == ABSENT if self._layout.is_by_time else np.ones(len(days), bool)
        self.matters = self.matters or (bool(is_open.any()) and days.take(is_open).has_summer_time)
        for day in np.unique(rows.day[is_open & (days.gain != 0)]).tolist():
            chosen = np.flatnonzero(is_open & (rows.day == day))
            step = int(days.step[chosen[0]])
            gain = int(days.gain[chosen[0]])
            if self._layout.minutes:
                places = np.broadcast_to(np.arange(amounts.shape[1]), amounts[chosen].shape)
            else:
                places = (rows.seconds[chosen] // step if self._layout.is_by_time else rows.period[chosen] - 1)[:, None]
            counts = self._counts.setdefault((day, gain, step), Counter())
            counts.update(places[is_filled[chosen]].tolist())
            # Some senders pad every day with zeros.
            if gain > 0 and not self._layout.is_by_time and amounts[chosen][places >= DAY // step].any():
                self.long_day = f"{utc_date(day)} has {(DAY + gain) // step} periods"

    @property
    def of_london(self) -> str:
        """The proof, if there is any. Ask once every row has been seen."""
        for (day, gain, step), counts in self._counts.items():
            if self._is_short(counts, step) if gain < 0 else self._repeats_an_hour(counts, step):
                return f"{utc_date(day)} has {(DAY + gain) // step} periods"
        return self.long_day

    def _is_short(self, counts: Counter[int], step: int) -> bool:
        hour = HOUR // step
        missing = [place for place in range(DAY // step) if place not in counts]
        skipped = list(range(hour, 2 * hour))
        if self._layout.is_by_time:  # Ends are a period later, and the first of them falls on the day before.
            return [place for place in missing if place] in (skipped, [place + 1 for place in skipped])
        return missing == list(range(23 * hour, 24 * hour)) or (self._layout.is_headed_by_times and missing == skipped)

    def _repeats_an_hour(self, counts: Counter[int], step: int) -> bool:
        hour = HOUR // step
        usual = counts[3 * hour]
        twice = [place for place, count in counts.items() if count == 2 * usual and place]
        return self._layout.is_by_time and len(twice) == hour and hour + 1 in twice
