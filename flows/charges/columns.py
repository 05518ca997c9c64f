"""Finding a table's columns by their headings, and reading the rates in them."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeVar

from flows.charges.records import Rate
from flows.documents.grid import Cell, Grid
from flows.errors import Faults, Refused, shown
from flows.notes import Notes
from flows.tabular.decimals import without_noise

T = TypeVar("T")

NIL = ("", "-", "n/a", "none")
_NUMBER = re.compile(r"[-+]?(?=\.?[0-9])(?:[0-9]{0,9}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,2}(?=\.))(?:\.[0-9]{0,30})?")
_UNIT = re.compile(r"(?:£|\bgbp|\bp|\bpence)(?: ?(?:/|per ) ?[a-z]+)+|£|\bpounds\b")


class Column(NamedTuple):
    title: str
    pattern: str
    """What the words of its heading hold."""
    units: tuple[str, ...] = ()
    """Those that the heading of a rate may state."""


PER_KWH = ("p/kwh",)
FIXED = Column("fixed charge", r"\b(fixed|standing)\b", ("p/mpan/day", "p/day", "p/site/day"))
CAPACITY = Column("capacity charge", r"^(?!.*\bexce[es]).*\bcapacity\b", ("p/kva/day",))
EXCEEDED = Column("exceeded capacity charge", r"\bexce(ed|ss)", ("p/kva/day",))


@dataclass
class Reading:
    """What is gathered while one workbook is read, so that all its faults are told at once."""

    file: str
    notes: Notes
    faults: Faults = field(default_factory=Faults)

    @contextmanager
    def going_on(self) -> Iterator[None]:
        try:
            yield
        except Refused as error:
            self.faults.add(str(error))

    def rate(self, cell: Cell) -> Rate | None:
        with self.going_on():
            return None if cell.words in NIL else Rate(parsed(cell, pence), self.file, cell.sheet, cell.address)
        return None

    def rate_unless_zero(self, cell: Cell) -> Rate | None:
        """Some distributors write 0 for a charge that a tariff does not have."""
        rate = self.rate(cell)
        return rate if rate and rate.pence else None


def parsed(cell: Cell, parse: Callable[[str], T]) -> T:
    """From its words. A refusal is given the cell's place."""
    try:
        return parse(cell.words)
    except Refused as error:
        raise cell.refusal(str(error)) from None


def is_rate(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.strip("()")))


def pence(text: str) -> Decimal:
    """
    >>> [str(pence(text)) for text in ("10.892", "(0.313)", "1,084.47", "0.30000000000000004")]
    ['10.892', '-0.313', '1084.47', '0.3']
    """
    number = f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text
    if not _NUMBER.fullmatch(number):
        raise Refused(f"{shown(text)} is not a rate in pence, such as 10.892")
    return Decimal(without_noise(number.replace(",", "")))


def find_columns(headings: list[Cell], wanted: list[Column], optional: list[Column]) -> dict[Column, int]:
    """The headings are those of one row."""
    found = {}
    for column in (*wanted, *optional):
        cells = [cell for cell in headings if re.search(column.pattern, cell.words)]
        if len(cells) > 1:
            raise cells[1].refusal(f"this is a second heading for the {column.title}, after {cells[0].address}")
        if cells:
            _check_unit(cells[0], column)
            found[column] = cells[0].column
        elif column in wanted:
            raise headings[0].refusal(f"the headings that start here have none for the {column.title}")
    return found


def _check_unit(heading: Cell, column: Column) -> None:
    stated = _UNIT.search(heading.words)
    if not stated or not column.units:
        return
    if re.sub(" ?(/|per ) ?", "/", stated[0]).replace("pence", "p") not in column.units:
        raise heading.refusal(f"the {column.title} is in {shown(stated[0])}, but only {column.units[0]} is read")


def note_other_charges(headings: list[Cell], read: set[int], notes: Notes) -> None:
    for cell in headings:
        if cell.column not in read and _UNIT.search(cell.words):
            notes.add(f"{cell.place}: {shown(cell.words)} is no charge that mds knows, so no bill will have it")


def cells_of(grid: Grid, row: int, columns: Mapping[Column, int]) -> dict[Column, Cell]:
    return {column: grid.at(row, place) for column, place in columns.items()}
