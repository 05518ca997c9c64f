"""A worksheet as cells with addresses, for a layout that is found by its headings and is not one table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from flows.errors import Refused, shown

_ANNEX = re.compile(r"annex[\s_-]*0?([0-9]+[a-z]?)(?![a-z])", re.IGNORECASE)


class Cell(NamedTuple):
    """Rows count from 1, and columns from 0."""

    sheet: str
    row: int
    column: int
    text: str = ""
    is_struck_out: bool = False

    @property
    def address(self) -> str:
        """
        >>> Cell("Overview", 4, 27).address
        'AB4'
        """
        letters = ""
        number = self.column + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.row}"

    @property
    def place(self) -> str:
        return f"sheet {shown(self.sheet)}, cell {self.address}"

    @property
    def words(self) -> str:
        """In lower case, on one line, and with one kind of dash."""
        return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", self.text).lower().split())

    def refusal(self, cause: str) -> Refused:
        return Refused(f"{self.place}: {cause}")


@dataclass
class Grid:
    name: str
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    """In order, and without what is blank."""

    def at(self, row: int, column: int) -> Cell:
        return self.rows.get(row, {}).get(column) or Cell(self.name, row, column)

    def rows_below(self, row: int) -> list[int]:
        return [number for number in self.rows if number > row]

    def find(self, pattern: str) -> Iterator[Cell]:
        """The cells whose words hold it, row by row."""
        compiled = re.compile(pattern)
        return (cell for cells in self.rows.values() for cell in cells.values() if compiled.search(cell.words))

    def refusal(self, cause: str) -> Refused:
        return Refused(f"sheet {shown(self.name)}: {cause}")


def annex_of(title: str) -> str:
    """
    >>> [annex_of(title) for title in ("Annex 1 LV, HV and UMS charges", "Annex 2a Import", "Overview")]
    ['1', '2a', '']
    """
    match = _ANNEX.match(title.strip())
    return match[1].lower() if match else ""
