"""From a table's cells to its readings."""

from collections.abc import Iterator

import numpy as np

from flows.amounts import format_scaled
from flows.columns import Array, Mask
from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import Refused, shown
from flows.readings.layout import Channel, Layout
from flows.readings.meanings import DASH, Meanings, Mpans
from flows.readings.rows import ReadingRows
from flows.readings.source.amounts import BILLION, Amounts
from flows.readings.source.body import Body, Dated
from flows.readings.source.filled import Filled
from flows.readings.stamps import ABSENT, HOUR
from flows.readings.summary import Summary
from flows.readings.timing.conventions import add_zone_if_wanted, conventions_of, find_zone
from flows.readings.timing.days import Days
from flows.readings.timing.placing import ByPlace, ByTime, refuse_first
from flows.readings.timing.proof import ZoneProof
from flows.readings.words import ACTUAL

_ZONES = {"utc": "UTC", "london": "clock time"}
_NOISE = 1000  # billionths, which a sum in binary arithmetic may be out by


class Conversion:
    def __init__(self, text: Text, layout: Layout, context: Context) -> None:
        self._text = text
        self._layout = layout
        self._context = context
        self._conventions = conventions_of(text, layout, context)
        self._meanings = Meanings(layout, context)
        self._amounts = Amounts(layout.delimiter)
        self._proof = ZoneProof(layout)
        self._by_place = ByPlace(layout, self._conventions, context.notes)
        self._by_time = [
            ByTime(layout, self._conventions, context.options.zone, context.notes) for _ in layout.channels
        ]
        self._summary = Summary()
        self._has_offsets = False

    def __iter__(self) -> Iterator[ReadingRows]:
        self._check_channels()
        conventions = self._conventions
        conventions.wanted += self._meanings.wanted
        if conventions.wanted:
            add_zone_if_wanted(conventions, self._text, self._layout, self._context)
        self._ask()
        for rows in Body(self._text, self._layout, conventions.order, self._context.notes):
            days = Days.of(rows.day, self._context.lengths)
            self._settle_zone(rows, days)
            mpans = self._meanings.mpans(rows.block)
            for channel, by_time in zip(self._layout.channels, self._by_time, strict=True):
                readings = self._readings(rows, days, mpans, channel, by_time)
                if len(readings):
                    self._summary.add(readings)
                    yield readings
        self._finish()

    def _ask(self) -> None:
        if self._conventions.wanted:
            raise Refused("\n".join(self._conventions.wanted))

    def _check_channels(self) -> None:
        seen: dict[tuple[bool, str], str] = {}
        for channel in self._layout.channels:
            heading = self._layout.headings[channel.values[0]]
            key = (bool(channel.measure.is_reactive), channel.measure.direction)
            if key in seen and not channel.measure.unwanted:
                raise Refused(f"either {shown(seen[key])} or {shown(heading)} could hold the readings: remove one")
            seen[key] = heading

    def _settle_zone(self, rows: Dated, days: Days) -> None:
        """Only a row in BST with no offset needs a zone, so most files are read once."""
        if self._layout.is_by_time:
            is_open = rows.offset == ABSENT
            self._has_offsets = self._has_offsets or not is_open.all()
            days = days.take(is_open)
        if not self._conventions.zone and days.has_summer_time:
            find_zone(self._conventions, self._text, self._layout, self._context)
            self._ask()

    def _readings(self, rows: Dated, days: Days, whose: Mpans, channel: Channel, by_time: ByTime) -> ReadingRows:
        mpans = whose.distinct[whose.codes]
        layout = self._layout
        block = rows.block
        amounts, is_filled = self._amounts.read(block, channel.values, layout.headings)
        kinds = self._meanings.kinds(block, channel)
        flags = self._meanings.flags(block, channel)
        self._check_totals(rows, channel, amounts)
        is_dashed = flags == DASH
        if is_dashed.any():
            is_filled &= ~is_dashed | (amounts != 0)
            if count := np.count_nonzero(is_filled & is_dashed):
                self._context.notes.add("a value whose flag is a dash was read as one with no flag", int(count))
            flags[is_dashed] = ACTUAL
        if self._conventions.zone == "utc" and days.gain.any() and channel is layout.channels[0]:
            self._proof.see(rows, days, amounts, is_filled)
        usual = is_filled[:, : 24 * 60 // layout.minutes] if layout.minutes else is_filled
        self._summary.blanks += usual.size - int(np.count_nonzero(usual))
        is_unwanted = kinds.divisor == 0
        self._summary.unwanted += int(np.count_nonzero(is_filled[is_unwanted]))
        is_filled[is_unwanted] = False
        if layout.is_by_time:
            series = mpans * 8 + np.where(is_unwanted, 7, kinds.quantity)
            ends = by_time.ends(rows, days, series, is_filled[:, 0])[:, None]
        else:
            self._check_lengths(rows, days, channel)
            ends = self._by_place.ends(rows, days, channel, amounts, is_filled)
        self._summary.mpans.update(whose.of_filled(is_filled))
        filled = Filled(is_filled)
        divisors = kinds.divisor
        if kinds.is_power.any():
            divisors = np.where(kinds.is_power, divisors * (HOUR // days.step), divisors)
        # Dividing by one number is many times quicker than dividing by an array.
        divisors = filled.of_rows(divisors) if np.ptp(divisors) else divisors[0]
        wh = self._rounded(filled.of_cells(amounts), divisors)
        quantities = filled.of_rows(kinds.quantity)
        lines = filled.of_rows(block.lines)
        return ReadingRows(filled.of_rows(mpans), quantities, filled.of_cells(ends), wh, filled.of_cells(flags), lines)

    def _rounded(self, amounts: Array, divisors: Array) -> Array:
        """A half goes away from zero. Every divisor is even."""
        wh: Array = (np.abs(amounts) + divisors // 2) // divisors
        np.negative(wh, out=wh, where=amounts < 0)
        self._summary.rounded += int(np.count_nonzero(wh * divisors != amounts))
        return wh

    def _check_lengths(self, rows: Dated, days: Days, channel: Channel) -> None:
        """Only the shortest day's row may stop early."""
        minutes = self._layout.minutes
        if minutes and not self._text.is_worksheet:
            last = channel.values[: 24 * 60 // minutes][-1]
            cause = "it has too few cells for {day}, so its readings cannot be placed"
            refuse_first(rows, (rows.block.widths <= last) & (days.gain >= 0), cause)

    def _check_totals(self, rows: Dated, channel: Channel, amounts: Array) -> None:
        """A total may have been rounded to its own last decimal place."""
        if channel.total is None:
            return
        totals, is_stated = self._amounts.read(rows.block, [channel.total], self._layout.headings)
        sums = amounts.sum(axis=1)
        gaps = np.abs(sums - totals[:, 0])
        is_doubtful: Mask = is_stated[:, 0] & (gaps > _NOISE)
        for row in np.flatnonzero(is_doubtful).tolist():
            stated = rows.block.cell(row, channel.total)
            places = max(len(stated.replace(",", ".").partition(".")[2]), 1)
            if 2 * int(gaps[row]) * 10**places > BILLION:
                found = format_scaled(int(sums[row]), 9).rstrip("0").rstrip(".")
                raise Refused(f"row {rows.block.lines[row]}: its total is {stated}, but its readings add up to {found}")

    def _finish(self) -> None:
        meanings = self._meanings
        self._amounts.decimals.check()
        for by_time in self._by_time:
            by_time.finish()
        if self._proof.of_london:
            said = "the heading that says UTC" if self._layout.is_utc else "--zone utc"
            raise Refused(f"{said} contradicts the file: {self._proof.of_london}, so its times are clock time")
        reasons = "; or ".join(sorted(meanings.passed_over))
        if self._summary.unwanted and not self._summary.readings:
            raise Refused(f"none of its values can be taken as a meter's reading: {reasons}")
        given = self._context.options.quantity
        if given and self._summary.readings and not meanings.is_quantity_used:
            raise Refused(f"--quantity {given} contradicts the file, which has no readings of that kind")
        lines = [f"it was read as {self._layout.name}; {self._times()}", *self._summary.lines()]
        if self._summary.unwanted:
            lines.append(f"{self._summary.unwanted:,} values were passed over, since {reasons}")
        if "" in meanings.units:
            lines.append("no unit is given, so values were read as kWh; --unit would say otherwise")
        if any(unit and not unit.endswith("h") for unit in meanings.units):
            lines.append("values are of power, and each was read as the mean over its period")
        if self._layout.titles:
            lines.append(f"rows above the table that were passed over: {len(self._layout.titles)}")
        if self._layout.unread:
            lines.append(f"columns that were passed over: {', '.join(map(shown, self._layout.unread[:12]))}")
        for line in lines:
            self._context.notes.add(line)

    def _times(self) -> str:
        conventions = self._conventions
        labels = f"periods' {conventions.labels}s, " if self._layout.is_by_time or self._layout.labels else ""
        if self._has_offsets:
            return f"its times are {labels}with their offsets"
        if not conventions.zone:
            return f"its times are {labels}in GMT, since no date is in BST"
        return f"its times are {labels}in {_ZONES[conventions.zone]}, since {conventions.zone_reason}"
