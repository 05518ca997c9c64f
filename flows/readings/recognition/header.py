"""Finding the header of a table of readings, and the columns that say whose readings a row holds, and of what."""

import re
from contextlib import suppress
from functools import cache
from itertools import islice

from flows.documents.text import Text
from flows.errors import Refused
from flows.readings import df2
from flows.readings.layout import Layout
from flows.readings.recognition.long import dated_columns, long_layout
from flows.readings.recognition.wide import wide_layout
from flows.readings.stamps import ABSENT, TIME, any_stamp
from flows.readings.words import NOTHING, flag_of, looks_like_mpan, measure_of, words_of
from flows.tabular.sheet import Row, delimited_rows, delimiters
from flows.tabular.tables import TABLES

_ROWS_LOOKED_AT = 40
_NUMBER = re.compile(r"[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?")
_MPAN = re.compile(r"\b(?:mpan|mpxn|msid|mpr|mpancore|meter point|metering point|supply number)\b")
_FLAG = re.compile(r"\b(?:flag|est|estimate|estimated|actual|quality|dq|status|indicator)\b(?! cost)")
_DESCRIPTOR = re.compile(r"\b(?:type|units?|uom|mq|mqid|quantity|measurement|channel|direction|nbp|import|fuel)\b")
_NOT_DESCRIPTOR = re.compile(r"\b(?:rate|cost|price|tariff|site|building|property|day|connection|meter type)\b")
_AGGREGATE = re.compile(r"\b(?:gsp group|bm ?unit|bmu|ccc|load shape)\b")
_SETTLED = re.compile(r"^(?:bm unit|secondary bm unit|ccc|ccc id|kind|run type)$")
"""Columns of what settlement is given or gives out, whose volumes are no meter's readings."""


def find_layout(text: Text) -> Layout | None:
    if df2.is_df2(text):
        return df2.layout()
    for delimiter in delimiters(text):
        rows: list[Row] = []
        with suppress(Refused):  # Under the wrong delimiter, quotation marks need not pair up.
            rows.extend(islice(delimited_rows(text, delimiter), _ROWS_LOOKED_AT))
        layout = _among(rows)
        if layout:
            layout.delimiter = delimiter
            return layout
    return None


def _among(rows: list[Row]) -> Layout | None:
    for place, row in enumerate(rows):
        if _is_data(row):
            # A row as wide as this one is a header that was not understood, or a damaged row, and no title.
            width = max(sum(map(bool, row.cells)) * 2 // 3, 3)
            is_first = all(sum(map(bool, above.cells)) < width for above in rows[:place])
            layout = _under(_headings_for(row.cells), row.cells) if is_first else None
            first_row = row.number
            if layout:
                layout.name += ", with no header"
        elif _is_another_table(row.cells):
            return None
        else:
            sample = next((below.cells for below in rows[place + 1 :] if _is_data(below)), [])
            layout = _under(row.cells, sample)
            first_row = row.number + 1
        if layout:
            layout.first_row = first_row
            layout.titles = [title.cells for title in rows[:place] if not title.cells[0].lower().startswith("sep=")]
            return layout
        if _is_data(row) and len(row.cells) > 2 and sum(map(bool, row.cells)) > 8:
            return None  # The rows of some other table have begun.
    return None


def _is_date(cell: str) -> bool:
    stamp = any_stamp(cell) if len(cell) > 4 and not cell.isalpha() else None
    return stamp is not None and stamp.day != ABSENT


def _is_data(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 1 and any(map(_is_date, row.cells[:12] + row.cells[-12:]))


def _is_another_table(cells: list[str]) -> bool:
    headings = set(map(_letters, cells))
    return any(needed <= headings for needed in _needed_by_tables())


@cache
def _needed_by_tables() -> list[set[str]]:
    return [{_letters(name) for name in table.columns if name not in table.optional} for table in TABLES.values()]


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def _under(headings: list[str], sample: list[str]) -> Layout | None:
    sample = (sample + [""] * len(headings))[: len(headings)]
    dated = dated_columns(headings, sample) if len(headings) > 1 else []
    if not dated:
        return None
    layout = wide_layout(headings, sample, dated[0]) or long_layout(headings, sample, dated)
    if layout is None:
        return None
    taken = {layout.date, layout.time, layout.period, layout.finish}
    for channel in layout.channels:
        taken |= {*channel.values, *channel.flags, channel.total}
    worded = {column: " ".join(words_of(text)) for column, text in enumerate(headings) if column not in taken}
    named = [column for column, words in worded.items() if _MPAN.search(words)]
    holding = [column for column in worded if looks_like_mpan(sample[column])]
    layout.mpan = next(iter([column for column in named if column in holding] or holding or named), None)
    if any(map((_AGGREGATE if layout.mpan is None else _SETTLED).search, worded.values())):
        return None
    worded.pop(-1 if layout.mpan is None else layout.mpan, None)
    _describe(layout, worded, sample)
    timing = [layout.date if layout.time is None else layout.time, layout.channels[0].values[0]]
    said = {word for column in [layout.date, *timing] for word in words_of(headings[column])}
    layout.is_utc = bool(said & {"utc", "gmt"}) and not said & {"bst", "local"}
    return layout


def _describe(layout: Layout, worded: dict[int, str], sample: list[str]) -> None:
    """A heading such as `Type` may be over flags or units, which the first row shows."""
    for column, words in worded.items():
        cell = sample[column]
        if _NOT_DESCRIPTOR.search(words.replace("day flag", "flag")) or (_NUMBER.fullmatch(cell) and words != "flag"):
            continue
        holds_flag = flag_of(cell, words) is not None or cell.lower() in NOTHING
        if layout.flag is None and (_FLAG.search(words) or (words in ("type", "read type") and cell and holds_flag)):
            layout.flag = column
        elif _DESCRIPTOR.search(words) or (cell.startswith("@") and measure_of(words).unwanted):
            layout.descriptors.append(column)


def _headings_for(cells: list[str]) -> list[str]:
    """Those that a table with no header would have, judged from its first row."""
    date = max((column for column, cell in enumerate(cells[:12]) if _is_date(cell) and not cell.isdigit()), default=-1)
    if date < 0:
        date = next((column for column, cell in enumerate(cells) if len(cell) == 8 and _is_date(cell)), -1)
    if date < 0:
        return []
    headings = ["MPAN" if looks_like_mpan(cell) else "Unit" if _is_measure(cell) else "" for cell in cells[:date]]
    headings.append("Date")
    rest = cells[date + 1 :]
    while rest and (looks_like_mpan(rest[0]) or _is_measure(rest[0])):
        headings.append("Unit" if _is_measure(rest.pop(0)) else "MPAN")
    if len(rest) >= 46:
        return headings + _day_headings(rest)
    if "MPAN" not in headings:  # Too little would show that it holds readings.
        return []
    if rest and TIME.match(rest[0]):
        headings.append("Time")
        rest = rest[1:]
    elif not TIME.search(cells[date]):
        return []
    is_reading = len(rest) in (1, 2) and _NUMBER.fullmatch(rest[0]) and not _NUMBER.fullmatch("".join(rest[1:]))
    return [*headings, "Value", "Flag"][: len(cells)] if is_reading else []


def _is_measure(cell: str) -> bool:
    return len(words_of(cell)) <= 2 and measure_of(cell).is_reactive is not None


def _day_headings(cells: list[str]) -> list[str]:
    """With room for the longest day."""
    flags = [place for place, cell in enumerate(cells) if cell.isalpha() and cell.lower() not in NOTHING]
    if not flags:
        return [f"Period {number}" for number in range(1, (100 if len(cells) >= 92 else 50) + 1)]
    if flags[0] >= 46 and len(cells) in (96, 100):
        return [f"{kind} {number}" for kind in ("Period", "Flag") for number in range(1, len(cells) // 2 + 1)]
    if len({place % 2 for place in flags}) > 1 or len(cells) < 92:
        return []
    pair = ("Period", "Flag") if flags[0] % 2 else ("Flag", "Period")
    return [f"{kind} {number}" for number in range(1, 51) for kind in pair]
