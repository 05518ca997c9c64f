"""The tables of time bands that head Annexes 1 and 2: a column for each band, and a row for some days."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, product
from typing import cast

from flows.charges import times
from flows.charges.columns import NIL, parsed
from flows.charges.records import HALF_HOURS, Band, DayOfYear, Span, TimeBands
from flows.documents.grid import Cell, Grid
from flows.errors import Refused
from flows.notes import Notes

METERED: tuple[Band, ...] = ("red", "amber", "green")
UNMETERED: tuple[Band, ...] = ("black", "yellow", "green")
SUPER_RED: tuple[Band, ...] = ("super-red",)

_HEADING = r"^(super[ -]?red|red|amber|black|yellow|green)( time)?( ?bands?| periods?)?$"
_UNFILLED = "[start] - [end]"  # The template's own, which a distributor with no EHV site leaves in.
_ROWS_SEARCHED = 4


@dataclass
class _Table:
    grid: Grid
    days_column: int
    headings: dict[Band, Cell] = field(default_factory=dict)

    @property
    def first(self) -> Cell:
        return next(iter(self.headings.values()))


def annex_1_bands(grid: Grid, bands: tuple[Band, ...], notes: Notes) -> TimeBands:
    """Each half hour of the year must be in exactly one."""
    table = _table_of(grid, bands)
    if not table:
        raise grid.refusal(f"there is no table of time bands with the heading '{bands[0].title()} Time Band'")
    spans = list(_spans(table, notes))
    _check(spans, table, may_have_gaps=False)
    return TimeBands(tuple(span for span, _ in spans))


def super_red_times(grid: Grid, notes: Notes) -> TimeBands:
    """There may be none."""
    table = _table_of(grid, SUPER_RED)
    if not table:
        return TimeBands(())
    spans = list(_spans(table, notes))
    _check(spans, table, may_have_gaps=True)
    return TimeBands(tuple(span for span, _ in spans))


def _table_of(grid: Grid, bands: tuple[Band, ...]) -> _Table | None:
    """Two tables may share a row of headings. Each heading is of the nearest column of days to its left."""
    tables: dict[tuple[int, int], _Table] = {}
    for heading in grid.find(_HEADING):
        column = _days_column(grid, heading)
        if column is None:
            continue
        band = cast(Band, "super-red" if heading.words.startswith("super") else re.sub(_HEADING, r"\1", heading.words))
        table = tables.setdefault((heading.row, column), _Table(grid, column))
        if band in table.headings:
            raise heading.refusal(f"this is a second heading for the {band} band, after {table.headings[band].address}")
        table.headings[band] = heading
    found = [table for table in tables.values() if table.headings.keys() & set(bands) - {"green"}]
    if len(found) > 1:
        raise found[1].first.refusal(f"this is a second table of the same bands, after {found[0].first.address}")
    for table in found:
        for band, heading in table.headings.items():
            if band not in bands:
                raise heading.refusal(f"the {band} band is in one table with the {bands[0]}")
    return found[0] if found else None


def _days_column(grid: Grid, heading: Cell) -> int | None:
    for column in reversed(range(heading.column)):
        below = (grid.at(heading.row + step, column) for step in range(_ROWS_SEARCHED))
        if any(times.names_days(cell.words) or cell.words.startswith("time period") for cell in below):
            return column
    return None


def _spans(table: _Table, notes: Notes) -> Iterator[tuple[Span, Cell]]:
    """The table ends at its notes, or at the first row that has neither days nor times."""
    grid = table.grid
    days = None
    for row in grid.rows_below(table.first.row):
        # The months may have a column of their own.
        parts = [grid.at(row, column) for column in range(table.days_column, table.first.column)]
        label = parts[0]._replace(text=" ".join(part.text for part in parts))
        cells = {band: grid.at(row, heading.column) for band, heading in table.headings.items()}
        if not label.words and not any(cell.text for cell in cells.values()):
            continue
        is_of_times = times.names_days(label.words) or any(times.has_times(cell.words) for cell in cells.values())
        if label.words.startswith("note") or not is_of_times:
            _check_zone([label, *cells.values()])
            return
        if label.words or not days:
            days = parsed(label, times.days)
        else:
            notes.add(f"{label.place}: it names no days, so those of the row above were taken")
        for band, cell in cells.items():
            if cell.words not in (*NIL, _UNFILLED):
                for each in parsed(cell, times.half_hours):
                    yield Span(band, days.months, days.weekdays, each.start, each.stop, days.also, days.but), cell


def _check_zone(remarks: list[Cell]) -> None:
    for cell in remarks:
        if re.search(r"\b(gmt|utc)\b", cell.words) and not re.search("clock|bst|local", cell.words):
            raise cell.refusal("the times are in GMT, but only UK clock time is read")


def _check(spans: list[tuple[Span, Cell]], table: _Table, *, may_have_gaps: bool) -> None:
    """Days that have the same spans are checked once."""
    kinds: dict[tuple[int, ...], tuple[DayOfYear, int]] = {}
    are_dates_named = any(span.also or span.but for span, _ in spans)
    dates = [day for day in times.YEAR if are_dates_named or day[1] == 1]
    for day, weekday in product(dates, range(len(times.WEEKDAYS))):
        own = tuple(place for place, (span, _) in enumerate(spans) if span.applies(day, weekday))
        kinds.setdefault(own, (day, weekday))
    for own, ((month, number), weekday) in kinds.items():
        when = f"on a {times.WEEKDAYS[weekday].title()} in {times.MONTHS[month - 1].title()}"
        when += f" (day {number})" if are_dates_named else ""
        covering: list[list[Cell]] = [[] for _ in range(HALF_HOURS)]
        for span, cell in (spans[place] for place in own):
            for half_hour in range(span.first, span.stop):
                covering[half_hour].append(cell)
        for cells, run in groupby(range(HALF_HOURS), covering.__getitem__):
            half_hours = list(run)
            stretch = f"{times.clock(half_hours[0])} to {times.clock(half_hours[-1] + 1)} {when}"
            if len(cells) > 1:
                raise cells[1].refusal(f"{stretch} is given twice: here and in cell {cells[0].address}")
            if not cells and not may_have_gaps:
                raise _gap(table, stretch, covering[half_hours[0] - 1] + covering[(half_hours[-1] + 1) % HALF_HOURS])


def _gap(table: _Table, stretch: str, neighbours: list[Cell]) -> Refused:
    if not neighbours:
        return table.first.refusal(f"the table with this heading puts {stretch} in no band")
    # A span may have been lost whole, from a cell that now has no times next to the gap.
    in_row = (table.grid.at(neighbours[0].row, heading.column) for heading in table.headings.values())
    _, *others = dict.fromkeys(cell.address for cell in (*neighbours, *in_row))
    elsewhere = "".join(f" or in cell {address}" for address in others)
    return neighbours[0].refusal(f"{stretch} is in no band: look here{elsewhere}")
