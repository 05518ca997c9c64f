"""The rows that hold readings, with their dates and times. Whatever else is under the header is noted, or refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flows.columns import Array
from flows.documents.text import Text
from flows.errors import EndsEarly, Faults, Refused, shown
from flows.memo import Memo
from flows.notes import Notes
from flows.readings.layout import Layout
from flows.readings.source.blocks import Block, blocks, trimmed
from flows.readings.stamps import ABSENT, Stamp, stamp_of
from flows.readings.words import Measure, looks_like_mpan, measure_of
from flows.tabular import furniture
from flows.tabular.sheet import Row

_UNREADABLE = Stamp(ABSENT, ABSENT, ABSENT)
_TOTAL = re.compile(r"(?:[0-9]{13} |(?:grand|sub)[- ]?)?(?:totals?|sum|average|max(?:imum)?|min(?:imum)?):?", re.I)


@dataclass
class Dated:
    """A block, and when each of its rows is, as that is written. What a row does not give is ABSENT."""

    block: Block
    day: Array
    seconds: Array
    offset: Array
    period: Array
    finish: Array
    """The time of day at which the period ends, as a stamp."""


class Body:
    def __init__(self, text: Text, layout: Layout, order: str, notes: Notes) -> None:
        self._text = text
        self._layout = layout
        self._order = order
        self._notes = notes
        self._stamps: Memo[str, Stamp] = Memo(self._stamp)

    def __iter__(self) -> Iterator[Dated]:
        for block in blocks(self._text, self._layout):
            stamps = self._column(block, self._layout.date)
            is_dated = stamps[0] != ABSENT
            if not is_dated.all():
                self._pass_over(block, np.flatnonzero(~is_dated))
                block = block.only(is_dated)
                stamps = stamps[:, is_dated]
            if len(block):
                self._check_widths(block)
                yield self._dated(block, stamps)

    def _stamp(self, cell: str) -> Stamp:
        try:
            return stamp_of(trimmed(cell), self._order)
        except Refused:
            return _UNREADABLE

    def _column(self, block: Block, column: int) -> Array:
        cells, codes = block.distinct(column)
        flat = np.fromiter((part for cell in cells for part in self._stamps[cell]), np.int64, 3 * len(cells))
        return flat.reshape(-1, 3).T.take(codes, axis=1)

    def _dated(self, block: Block, stamps: Array) -> Dated:
        layout = self._layout
        day, seconds, offset = stamps
        period = finish = np.empty(0, np.int64)
        if layout.time is not None:
            _, seconds, offset = self._column(block, layout.time)
            self._refuse(block, seconds == ABSENT, layout.time, "is not a time such as 00:30")
        elif not layout.is_by_time:
            self._refuse(block, seconds > 0, layout.date, "has a time of day, so which day is meant is not clear")
        if layout.period is not None:
            cells, codes = block.distinct(layout.period)
            matches = [re.fullmatch(r"(?i)(?:sp|hh|p)? ?([0-9]{1,3})(?:\.0+)?", trimmed(cell)) for cell in cells]
            period = np.array([int(match[1]) if match else 0 for match in matches])[codes]
            self._refuse(block, period == 0, layout.period, "is not a period number, from 1")
        if layout.finish is not None:
            finish = self._column(block, layout.finish)
            self._refuse(block, (finish[:2] == ABSENT).all(axis=0), layout.finish, "is not a time")
        # A spreadsheet leaves out a time of midnight.
        return Dated(block, day, np.maximum(seconds, 0), offset, period, finish)

    def _refuse(self, block: Block, wrong: Array, column: int, cause: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            heading = self._layout.headings[column]
            raise Refused(f"row {block.lines[row]}, {heading}: {shown(block.cell(row, column))} {cause}")

    def _check_widths(self, block: Block) -> None:
        """A cell too many or too few would move the readings after it."""
        if block.surplus.any():
            raise Refused(f"row {block.lines[block.surplus.argmax()]} has more cells than the table has columns")
        if self._text.is_worksheet:  # That leaves out the blank cells at the end of a row.
            return
        layout = self._layout
        shortest_day = 23 * 60 // layout.minutes if layout.minutes else 1
        needed = max(channel.values[shortest_day - 1] for channel in layout.channels) + 1
        is_short = block.widths < needed
        if not block.is_whole and block.widths[-1] < block.widths[:-1].min(initial=len(layout.headings)):
            is_short[-1] |= len(block) > 1
        if is_short.any():
            row = int(is_short.argmax())
            cause = f"row {block.lines[row]} has only {block.widths[row]} cells"
            raise _fault(block, row, cause)

    def _pass_over(self, block: Block, places: Array) -> None:
        layout = self._layout
        faults = Faults()
        for place in places:
            row = Row(int(block.lines[place]), block.cells(place))
            if not any(row.cells):
                continue
            what = self._furniture(row)
            if what:
                text = layout.delimiter.join(filter(None, row.cells))
                self._notes.add(f"row {row.number}, {shown(text)}, was passed over as {what}")
                continue
            try:
                stamp_of(row.cells[layout.date], self._order)
                cause = f"{shown(row.cells[layout.date])} has no date"
            except Refused as error:
                cause = str(error)
            fault = f"row {row.number}, {layout.headings[layout.date]}: {cause}"
            if not faults.count and place == len(block) - 1:
                raise _fault(block, place, fault)
            faults.add(fault)
        faults.raise_if_any()

    def _furniture(self, row: Row) -> str:
        layout = self._layout
        filled = [cell for cell in row.cells if cell]
        if row.cells == layout.headings or row.cells in layout.titles:
            return "a repeat of the header"
        if furniture.is_rule(row):
            return "a rule"
        if any(map(_TOTAL.fullmatch, filled[:3])) or furniture.is_summary(row):
            return "a total"
        if any(map(looks_like_mpan, filled)):
            return ""
        if row.number == layout.first_row and not any(cell[0].isdigit() for cell in filled):
            for channel in layout.channels:  # It may give the units.
                said = measure_of(row.cells[channel.values[0]])
                if said.unit and channel.measure.unit not in ("", said.unit):
                    raise Refused(f"row {row.number} gives a unit that is not the one in the heading above it")
                channel.measure = channel.measure.over(Measure(said.direction, said.is_reactive, said.unit))
            return "a second row of headings"
        is_lone_text = len(filled) == 1 and filled[0].lower().startswith("sep=")
        return "a remark" if is_lone_text or (not row.could_be_data and furniture.is_remark(row)) else ""


def _fault(block: Block, row: int, cause: str) -> Refused:
    if row == len(block) - 1 and not block.is_whole:
        return EndsEarly(f"{cause}; it has no line end, so the file may be cut off")
    return Refused(cause)
