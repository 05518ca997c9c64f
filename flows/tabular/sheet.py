"""Delimited text as numbered rows of cells, and back."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, printable

_STATED = re.compile(rb'"?sep=([,;|\t])', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'([-=+@0-9].*)""")
_FORMULA = re.compile(r" *(?:[=+@]|-(?![0-9.]+\Z))")
_MARKS_OF_FORMULA = (*'"=+@\r\t', ", ", "\n-", "\n ")
_DASH_OF_FORMULA = re.compile(r",-(?![0-9.]+[,\n])")


class Row(NamedTuple):
    number: int
    cells: list[str]
    is_whole: bool = True
    """False for a last line with no line end, which may be one that is still arriving."""

    @property
    def could_be_data(self) -> bool:
        """A title or a note fills one or two cells."""
        return sum(1 for cell in self.cells if cell) > 2


def delimiters(text: Text) -> list[str]:
    """Those that the text may be using."""
    stated = _STATED.match(text.head)
    if stated:
        return [stated[1].decode()]
    return [mark for mark in ",;\t|" if mark.encode() in text.head] or [","]


def delimited_rows(text: Text, delimiter: str) -> Iterator[Row]:
    """Each row that holds anything, with its cells trimmed. Rows are numbered as a spreadsheet shows them."""
    # The csv module does not say how a row ended, so the lines are watched as it takes them.
    last_line = ""
    has_ended = False

    def lines() -> Iterator[str]:
        nonlocal last_line, has_ended
        for line in text.lines():
            last_line = line
            yield line
        has_ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    lines_taken = 0
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if has_ended:
                raise EndsEarly(f"row {number}: a quotation mark is never closed: the file may be cut off")
            if reader.line_num > lines_taken + 1 and any(_holds_a_row(cell, delimiter, len(cells)) for cell in cells):
                raise Refused(f"row {number}: a quotation mark is not closed, so it takes in the rows below")
            lines_taken = reader.line_num
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                if "'" in last_line or "=" in last_line:
                    trimmed = list(map(unguarded, trimmed))
                yield Row(number, trimmed, is_whole=last_line.endswith("\n"))
    except csv.Error as error:
        raise Refused(f"row {number + 1}: {error}; a quotation mark may be unclosed") from None


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    return any(line.count(delimiter) >= max(width - 1, 1) for line in cell.split("\n")[1:])


def unguarded(cell: str) -> str:
    """Without the marks that make a spreadsheet keep a cell as text."""
    match = _KEPT_AS_TEXT.fullmatch(cell)
    return match[match.lastindex or 0] if match else cell


def csv_chunks(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """CSV that is safe to open: text that a spreadsheet would run gets an apostrophe, and no cell has a line end."""
    source = iter(rows)
    batch: list[Sequence[object]] = [header]
    while batch:
        text = _written(batch)
        if text.count("\n") != len(batch) or _may_hold_formula("\n" + text):
            text = _written([_guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in batch)
        yield text.encode()
        batch = list(islice(source, 10_000))


def _may_hold_formula(text: str) -> bool:
    """Looking for each mark in turn is many times quicker than one pattern for them all."""
    return any(mark in text for mark in _MARKS_OF_FORMULA) or bool(_DASH_OF_FORMULA.search(text))


def _written(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _guarded(cell: str) -> str:
    cell = printable(cell)
    return f"'{cell}" if _FORMULA.match(cell) else cell
