"""Delimited text as numbered rows of cells."""

import csv
from collections.abc import Iterator
from typing import NamedTuple

from flows.errors import Refused
from flows.intake.text import Text


class Row(NamedTuple):
    number: int
    cells: list[str]
    is_whole: bool = True
    """False for a last line with no line end, which may be one that is still arriving."""


def delimited_rows(text: Text) -> Iterator[Row]:
    """Each row that holds anything, with its cells trimmed."""
    last = ""

    def lines() -> Iterator[str]:
        nonlocal last
        for last in text.lines():
            yield last.replace("\x1a", "").replace("\0", "")

    reader = csv.reader(lines())
    try:
        for cells in reader:
            if any(trimmed := [cell.strip() for cell in cells]):
                yield Row(reader.line_num, trimmed, last.endswith("\n"))
    except csv.Error as error:
        raise Refused(f"row {reader.line_num}: {error}") from None
