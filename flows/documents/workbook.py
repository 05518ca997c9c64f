"""Each sheet of an .xlsx as comma-separated text, so that it is read as any other table is."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import datetime
from functools import partial
from itertools import islice
from typing import IO, Any
from zipfile import ZipInfo

from openpyxl import load_workbook
from openpyxl.utils import coordinate_to_tuple

from flows.documents.context import Limits
from flows.documents.document import Document, stream_of
from flows.errors import Refused, shown

_MOST_ROWS = 1 << 20  # Excel's own limit
_MOST_COLUMNS = 100
_ROWS_AT_ONCE = 500
_NO_VALUE = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb'<mergeCell ref="(\w+):[A-Z]+([0-9]+)"')
_UNCALCULATED = "#formula with no saved value"


def worksheets(name: str, stream: IO[bytes], members: list[ZipInfo], limits: Limits) -> list[Document]:
    """The visible sheets. A formula gives the value that it had when it was saved."""
    for member in members:
        if not member.filename.startswith("xl/worksheets/") and member.file_size > limits.message_bytes:
            cause = f"the workbook's part {shown(member.filename)} has {member.file_size:,} bytes"
            raise limits.refusal("message_megabytes", cause)
    # openpyxl prints a line about a missing style, which would spoil the output of --json.
    with _opening(), redirect_stdout(io.StringIO()):
        book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not sheets:
        raise Refused("the workbook has no visible sheet")
    names = [name] if len(sheets) == 1 else [f"{name}/{sheet.title}" for sheet in sheets]
    return [
        Document(own, partial(_as_text, sheet), is_member=True, is_worksheet=True)
        for own, sheet in zip(names, sheets, strict=True)
    ]


@contextmanager
def _opening() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and the like.
            yield
    except (Refused, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise Refused(f"the workbook is damaged: {shown(str(error))}") from None


def _as_text(sheet: Any) -> IO[bytes]:
    return stream_of(_csv_chunks(sheet))


def _csv_chunks(sheet: Any) -> Iterator[bytes]:
    sheet.reset_dimensions()  # Some writers state them wrongly.
    with _opening():
        blanks = _FalseBlanks(sheet)
    rows = sheet.iter_rows(values_only=True, max_col=_MOST_COLUMNS)
    count = 0
    while True:
        with _opening():
            batch = [list(row) for row in islice(rows, _ROWS_AT_ONCE)]
        if not batch:
            return
        for row in batch:
            count += 1
            blanks.fill(count, row)
        if count > _MOST_ROWS:
            raise Refused("the workbook is damaged: it has more rows than Excel allows")
        text = io.StringIO()
        csv.writer(text).writerows(map(_cells, batch))
        yield text.getvalue().encode(errors="replace")


class _FalseBlanks:
    """The cells that openpyxl gives as blank, but are not: formulas with no saved value, and cells that are merged
    with one above. They are found in the sheet's XML. Rows count from 1, and columns from 0."""

    def __init__(self, sheet: Any) -> None:
        self._uncalculated: dict[int, list[int]] = {}
        """The columns, by row."""
        self._merges: dict[int, list[tuple[int, int]]] = {}
        """Each merged cell's column and last row, by its first row."""
        self._carried: dict[int, tuple[int, object]] = {}
        """The last row and the value of each merged cell that is under way, by column."""
        xml = b""
        with sheet._get_source() as source:
            while chunk := source.read(1 << 20):
                xml = xml[-10_000:] + chunk  # The overlap catches a cell that is split between chunks.
                self._find_in(xml)

    def fill(self, number: int, row: list[object]) -> None:
        """Call this for every row, in order."""
        for column in self._uncalculated.get(number, ()):
            row[column] = _UNCALCULATED
        for column, (last_row, value) in self._carried.items():
            if number <= last_row:
                row[column] = value
        for column, last_row in self._merges.get(number, ()):
            self._carried[column] = last_row, row[column]

    def _find_in(self, xml: bytes) -> None:
        for reference in _NO_VALUE.findall(xml):
            row, column = coordinate_to_tuple(reference.decode())
            if column <= _MOST_COLUMNS:
                self._uncalculated.setdefault(row, []).append(column - 1)
        for top, last_row in _MERGED.findall(xml):
            row, column = coordinate_to_tuple(top.decode())
            if column <= _MOST_COLUMNS:
                self._merges.setdefault(row, []).append((column - 1, int(last_row)))


def _cells(row: list[object]) -> list[str]:
    width = len(row)
    while width and row[width - 1] is None:
        width -= 1
    return list(map(_cell, row[:width]))


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case int() | float() if 1e12 <= value < 1e13 and not value % 1e6:
            return f"{value:.5E}"  # This is how an MPAN looks once Excel has rounded it.
        case float():
            return f"{value:.15g}"  # Excel keeps 15 digits, and the rest is binary noise.
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)
