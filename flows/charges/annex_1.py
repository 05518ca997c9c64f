"""Annex 1: the tariffs at low and high voltage, and of unmetered supplies."""

import re
from collections.abc import Iterator
from functools import cache

from flows.charges.bands import METERED, UNMETERED, annex_1_bands
from flows.charges.columns import (
    CAPACITY,
    EXCEEDED,
    FIXED,
    NIL,
    PER_KWH,
    Column,
    Reading,
    cells_of,
    find_columns,
    is_rate,
    note_other_charges,
)
from flows.charges.records import Band, Tariff, TimeBands
from flows.documents.grid import Cell, Grid
from flows.errors import shown
from flows.vocabulary import plain_id

_IDS = r"\b(llfc?s?|tariff ids?|line loss factor class(es)?)\b"
_NAME = Column("tariff's name", r"^(duos )?(tariff|name|(tariff )?description|tariff name)$")
_OPEN = Column("open LLFCs or DUoS Tariff Ids", rf"^(?!.*\bclosed\b).*{_IDS}")
_CLOSED = Column("closed ids", r"\bclosed\b")
_UNITS = [
    Column("red or black unit charge", r"\b(red|black)\b|unit (rate|charge) 1\b", PER_KWH),
    Column("amber or yellow unit charge", r"\b(amber|yellow)\b|unit (rate|charge) 2\b", PER_KWH),
    Column("green unit charge", r"\bgreen\b|unit (rate|charge) 3\b", PER_KWH),
]
_REACTIVE = Column("reactive power charge", r"\breactive\b", ("p/kvarh",))
_EXCEEDED = EXCEEDED._replace(pattern=rf"^(?!.*reactive).*{EXCEEDED.pattern}")
_RATES = [*_UNITS, FIXED, CAPACITY, _EXCEEDED, _REACTIVE]

_END = re.compile(r"notes?\b|time (bands?|periods?)\b")
_ID = re.compile("[A-Z0-9]{1,4}")
_RANGE = re.compile(r"([A-Z]{0,2})([0-9]{1,3})-\1([0-9]{1,3})")
_TO_COME = ("TBA", "TBC", "TBD")


def read_tariffs(grid: Grid, reading: Reading) -> dict[str, Tariff]:
    """By id."""

    @cache
    def time_bands(bands: tuple[Band, ...]) -> TimeBands:
        with reading.going_on():
            return annex_1_bands(grid, bands, reading.notes)
        return TimeBands(())

    tariffs: dict[str, Tariff] = {}
    given_in: dict[str, Cell] = {}
    for cells in _rows(grid, reading):
        is_unmetered = re.search(r"\b(un-?metered|ums)\b", cells[_NAME].words)
        bands = UNMETERED if is_unmetered else METERED
        tariff = _tariff(cells, bands, time_bands(bands), reading)
        for cell in (cells[column] for column in (_OPEN, _CLOSED) if column in cells):
            with reading.going_on():
                for each in _ids(cell, reading):
                    if given_in.setdefault(each, cell).row != cell.row:
                        raise cell.refusal(f"the id {each} has two tariffs: here and in cell {given_in[each].address}")
                    tariffs[each] = tariff
    if not tariffs and not reading.faults.count:
        raise grid.refusal("it has no tariff with an id and a rate")
    return tariffs


def _rows(grid: Grid, reading: Reading) -> Iterator[dict[Column, Cell]]:
    """Those that price something."""
    heading_row = _heading_row(grid)
    headings = list(grid.rows[heading_row].values())
    columns = find_columns(headings, [_NAME, _OPEN, *_RATES], [_CLOSED])
    note_other_charges(headings, set(columns.values()), reading.notes)
    has_ended = False
    for row in grid.rows_below(heading_row):
        cells = cells_of(grid, row, columns)
        name = cells[_NAME]
        has_ids = any(cells[column].words not in NIL for column in (_OPEN, _CLOSED) if column in cells)
        has_rates = any(cells[column].text for column in _RATES)
        # Notes, or the time bands, may follow. From there on, only a row with figures is taken for a tariff.
        has_ended = has_ended or bool(_END.match(name.words))
        if has_ended and not any(is_rate(cells[column].words) for column in _RATES):
            continue
        if not (has_ids or has_rates) or re.search(_NAME.pattern, name.words):
            continue
        if not name.text:
            reading.faults.add(f"{name.place}: the tariff has no name, which is what tells its time bands")
        elif name.is_struck_out and cells[_OPEN].is_struck_out:
            reading.notes.add(f"{name.place}: {shown(name.text)} is struck out, so it was passed over")
        elif not (has_ids and has_rates):
            lacking = "rate" if has_ids else "id"
            reading.notes.add(f"{name.place}: {shown(name.text)} has no {lacking}, so it prices nothing")
        else:
            yield cells


def _heading_row(grid: Grid) -> int:
    """The one with the most of the headings. If it lacks any, they can then be named."""

    def headings_in(row: int) -> int:
        words = [cell.words for cell in grid.rows[row].values() if "band" not in cell.words]
        return sum(any(re.search(column.pattern, each) for each in words) for column in (_NAME, _OPEN, *_RATES))

    row = max(grid.rows, key=headings_in, default=0)
    if not row or headings_in(row) <= len(_UNITS):
        raise grid.refusal("there is no row of headings such as 'Tariff name', 'Open LLFCs' and 'Fixed charge'")
    return row


def _tariff(cells: dict[Column, Cell], bands: tuple[Band, ...], time_bands: TimeBands, reading: Reading) -> Tariff:
    name = cells[_NAME]
    units = [(band, reading.rate(cells[column])) for band, column in zip(bands, _UNITS, strict=True)]
    for band, column in zip(bands, _UNITS, strict=True):
        if cells[column].words in NIL:
            reading.notes.add(f"{cells[column].place}: {shown(name.text)} has no {band} rate, so those units are free")
    return Tariff(
        name=" ".join(name.text.split()),
        bands=time_bands,
        units=tuple((band, rate) for band, rate in units if rate),
        fixed=reading.rate(cells[FIXED]),
        capacity=reading.rate_unless_zero(cells[CAPACITY]),
        exceeded=reading.rate_unless_zero(cells[_EXCEEDED]),
        reactive=reading.rate_unless_zero(cells[_REACTIVE]),
        is_export=bool(re.search(r"\b(generation|export)\b", name.words)),
        is_site_specific=bool(re.search(r"\bsite[ -]specific\b", name.words)),
    )


def _ids(cell: Cell, reading: Reading) -> Iterator[str]:
    if cell.words in NIL:
        return
    listed = re.sub(r" ?- ?| to ", "-", cell.words).upper()
    # Spaces part ids only if a line ends there, or if each has a digit. So a remark is never taken for some.
    is_spaced = "\n" in cell.text or all(re.search("[0-9]", word) for word in re.findall(r"\w+", listed))
    for item in map(str.strip, re.split(r"[,;&/]| AND " + "| " * is_spaced, listed)):
        span = _RANGE.fullmatch(item)
        if item in _TO_COME:
            reading.notes.add(f"{cell.place}: {item} was taken to mean an id that is yet to be given")
        elif span and int(span[2]) <= int(span[3]):
            numbers = range(int(span[2]), int(span[3]) + 1)
            yield from (plain_id(f"{span[1]}{number:0{len(span[2])}}") for number in numbers)
        elif _ID.fullmatch(item) and (item in cell.text or not item.isalpha()):
            yield plain_id(item)
        elif item:
            raise cell.refusal(f"{shown(cell.text)} is not a list of ids, such as 1, N01, 100-111")
