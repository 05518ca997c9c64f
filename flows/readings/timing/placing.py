"""The instant at which each cell's period ends."""

from dataclasses import replace

import numpy as np

from flows.columns import Array, Instants, Mask
from flows.errors import Refused
from flows.notes import Notes
from flows.periods import DAY, utc_date
from flows.readings.layout import Channel, Layout
from flows.readings.source.body import Dated
from flows.readings.stamps import ABSENT, HOUR
from flows.readings.timing.conventions import Conventions
from flows.readings.timing.days import Days
from flows.readings.timing.midnights import Midnights


def refuse_first(rows: Dated, wrong: Mask, cause: str) -> None:
    if wrong.any():
        row = int((wrong.any(axis=1) if wrong.ndim > 1 else wrong).argmax())
        raise Refused(f"row {rows.block.lines[row]}: {cause.format(day=utc_date(int(rows.day[row])))}")


class ByPlace:
    """For periods that are counted from midnight, across a row or by a column of numbers."""

    def __init__(self, layout: Layout, conventions: Conventions, notes: Notes) -> None:
        self._layout = layout
        self._conventions = conventions
        self._notes = notes

    def ends(self, rows: Dated, days: Days, channel: Channel, amounts: Array, is_filled: Mask) -> Instants:
        """Zeros that only pad a row are taken out of `is_filled`."""
        minutes = self._layout.minutes
        is_london = self._conventions.zone == "london"
        if minutes:
            cause = f"its periods are of {minutes} minutes, which is not the length of a period on {{day}}"
            refuse_first(rows, days.step != minutes * 60, cause)
            elapsed = np.tile(np.arange(1, amounts.shape[1] + 1) * minutes * 60, (len(days), 1))
            if is_london and days.gain.any():
                self._change_clocks(rows, days, channel, elapsed, is_filled & (amounts != 0), is_filled)
        else:
            elapsed = (rows.period * days.step)[:, None]
        length = DAY + days.gain[:, None] if is_london else DAY
        is_beyond = is_filled & (elapsed > length)
        if is_beyond.any():
            zone = f" with --zone {self._conventions.zone}" if days.gain[is_beyond.any(axis=1)].any() else ""
            refuse_first(rows, is_beyond & (amounts != 0), f"there are more readings than {{day}} has periods{zone}")
            self._notes.add("a zero after the last period of its day was passed over", int(is_beyond.sum()))
            is_filled &= ~is_beyond
        ends: Instants = elapsed + (days.start if is_london else rows.day * DAY)[:, None]
        return ends

    def _change_clocks(
        self, rows: Dated, days: Days, channel: Channel, elapsed: Array, is_used: Mask, is_filled: Mask
    ) -> None:
        hour = 60 // self._layout.minutes
        is_long = days.gain > 0
        has_readings = is_filled.any(axis=1)
        is_full = is_filled[:, 24 * hour :].any(axis=1)
        if elapsed.shape[1] <= 24 * hour or self._layout.is_headed_by_times:
            cause = f"{{day}} has {25 * hour} periods by the clock, and the row does not show which it lacks"
            refuse_first(rows, is_long & has_readings & ~is_full, f"{cause}: if its times are UTC, give --zone utc")
        if channel.extras == "unplaced":
            cause = "the headings do not show whether the extra columns hold the repeated hour of {day}, or its last"
            refuse_first(rows, is_long & is_full, f"{cause}: head the columns 1 to {25 * hour}, in order of time")
        if channel.extras == "repeated":
            elapsed[is_long, 2 * hour : 24 * hour] += HOUR
            elapsed[is_long, 24 * hour :] -= 22 * HOUR
        if self._layout.is_headed_by_times:
            # A short day either leaves the skipped hour's columns empty, or closes up and leaves the last.
            is_open = (days.gain < 0) & ~is_used[:, hour : 2 * hour].any(axis=1)
            keeps_times = is_open & is_filled[:, 23 * hour : 24 * hour].any(axis=1)
            closes_up = is_open & is_filled[:, hour : 2 * hour].any(axis=1)
            keeps_times &= ~closes_up | is_used[:, 23 * hour : 24 * hour].any(axis=1)
            is_unclear = is_open & ~keeps_times & (closes_up == is_filled[:, 23 * hour : 24 * hour].any(axis=1))
            cause = "the row does not show which of its columns are the hour that {day} lacks"
            refuse_first(rows, is_unclear & is_used[:, 2 * hour :].any(axis=1), cause)
            elapsed[keeps_times, 2 * hour : 24 * hour] -= HOUR
            elapsed[keeps_times, hour : 2 * hour] = 2 * DAY


class ByTime:
    """For rows that each have a time."""

    def __init__(self, layout: Layout, conventions: Conventions, given_zone: str | None, notes: Notes) -> None:
        self._midnights = Midnights(notes)
        self._layout = layout
        self._conventions = conventions
        self._given_zone = given_zone
        self._repeats: dict[tuple[int, int], list[int]] = {}
        """The instants given to the repeated hour's rows, by series and day."""
        self._unfinished: dict[tuple[int, int], int] = {}
        """The first line of each such hour that still lacks rows."""
        self._times: set[int] = set()
        """Some of the times that have been seen, while none is off the hour."""
        self._is_hourly = not layout.is_ours and layout.finish is None

    def ends(self, rows: Dated, days: Days, series: Array, is_filled: Mask) -> Instants:
        """`series` is the same for the rows of one MPAN and quantity."""
        if self._conventions.labels == "end" and not self._layout.is_ours:
            rows = replace(rows, seconds=self._midnights.seconds(rows, days.step, series))
        written = rows.day * DAY + rows.seconds
        has_offset = rows.offset != ABSENT
        instants: Instants = written - np.where(has_offset, rows.offset, 0)
        if self._given_zone and has_offset.any():
            expected = _london_offset(instants, rows, days) if self._given_zone == "london" else 0
            is_at_change = (days.gain != 0) & (instants % DAY == HOUR)
            cause = f"its offset contradicts --zone {self._given_zone}"
            refuse_first(rows, has_offset & (rows.offset != expected) & ~is_at_change, cause)
        if self._conventions.zone == "london" and not has_offset.all():
            instants = np.where(has_offset, instants, self._by_the_clock(rows, days, series, is_filled))
        if not self._layout.is_ours:  # Its periods meet the checks of any other reading's.
            self._check_periods(rows, days, instants, is_filled)
        return instants + days.step if self._conventions.labels == "start" else instants

    def finish(self) -> None:
        if self._is_hourly and len(self._times) > 2:
            raise Refused("every time is on the hour, so these are readings of hours or days, and not of periods")
        for line in self._unfinished.values():
            raise Refused(f"row {line}: the clocks show this time twice, and rows that would tell which are missing")

    def _check_periods(self, rows: Dated, days: Days, instants: Instants, is_filled: Mask) -> None:
        refuse_first(rows, is_filled & (instants % days.step != 0), "its time is not the start or end of a period")
        self._is_hourly = self._is_hourly and not (instants % HOUR).any()
        if self._is_hourly and len(self._times) <= 2:
            self._times.update(np.unique(instants)[:3].tolist())
        if self._layout.finish is not None:
            day, seconds, offset = rows.finish
            length = np.maximum(seconds, 0) - rows.seconds
            length = np.where(day == ABSENT, length % DAY, length + (day - rows.day) * DAY)
            has_offsets = (offset != ABSENT) & (rows.offset != ABSENT)
            length -= np.where(has_offsets, offset - rows.offset, 0)
            shortfall = days.step - length  # Some senders end a period at 00:29:59.
            shortfall = np.where(~has_offsets & (days.gain != 0), shortfall % HOUR, shortfall)
            refuse_first(
                rows, is_filled & ~np.isin(shortfall, (0, 1, 60)), "its start and end are not one period apart"
            )

    def _by_the_clock(self, rows: Dated, days: Days, series: Array, is_filled: Mask) -> Instants:
        is_end = self._conventions.labels == "end"
        is_open = rows.offset == ABSENT
        instants: Instants = days.start + rows.seconds + np.where(rows.seconds >= 2 * HOUR, days.gain, 0)
        # An end at the very moment of the change may be written by either clock.
        is_skipped = (days.gain < 0) & (rows.seconds >= HOUR + is_end) & (rows.seconds < 2 * HOUR)
        refuse_first(rows, is_open & is_filled & is_skipped, "the clocks skip its time on {day}: is it --zone utc?")
        is_repeated = is_open & (days.gain > 0) & (rows.seconds >= HOUR) & (rows.seconds < 2 * HOUR + is_end)
        if is_repeated.any():
            steps = np.sign(np.diff(rows.day * DAY + rows.seconds))
            is_backward = bool(steps.sum() < 0)
            for row in np.flatnonzero(is_repeated).tolist():
                instants[row] = self._in_turn(rows, days, row, int(series[row]), is_backward)
        return instants

    def _in_turn(self, rows: Dated, days: Days, row: int, series: int, is_backward: bool) -> int:
        """A time that the clocks show twice is whichever comes next in the file's order."""
        key = (series, int(rows.day[row]))
        line = int(rows.block.lines[row])
        earlier = self._repeats.setdefault(key, [])
        first = int(days.start[row] + rows.seconds[row])
        choices = [first + HOUR, first] if is_backward else [first, first + HOUR]
        if earlier:
            step = int(days.step[row])
            choices = [choice for choice in choices if choice == earlier[-1] + (-step if is_backward else step)]
        if not choices:
            raise Refused(f"row {line}: the clocks show this time twice, and the order of rows does not tell which")
        earlier.append(choices[0])
        self._unfinished.setdefault(key, line)
        if len(earlier) == 2 * HOUR // days.step[row] + (self._conventions.labels == "end"):
            del self._unfinished[key], self._repeats[key]
        return choices[0]


def _london_offset(instants: Instants, rows: Dated, days: Days) -> Array:
    midnight = rows.day * DAY
    offset: Array = midnight - days.start - np.where(instants >= midnight + HOUR, days.gain, 0)
    return offset
