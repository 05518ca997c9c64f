"""Each sheet of an .xlsx as comma-separated text, so that it is read as any other table is.

A distributor's charging workbook is not a set of tables, and is kept whole.
"""

import csv
import errno
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache, partial
from itertools import islice
from typing import IO, Any
from zipfile import ZipInfo

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import coordinate_to_tuple
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.worksheet._reader import WorkSheetParser

from flows.documents.context import Context
from flows.documents.document import Document, Sheets, stream_of
from flows.documents.grid import Cell, Grid, annex_of
from flows.errors import Refused, shown
from flows.revision import Revision

_MOST_ROWS = 1 << 20  # Excel's own limit
_MOST_COLUMNS = 1 << 14  # Excel's own limit
_COLUMNS_AT_FIRST = 100
_DATE_HEADING = re.compile(r"(?<![a-z])(date|effective)(?![a-z])", re.IGNORECASE)
_DAY_NUMBERS = range(10_000, 100_000)
_ESCAPED_SPACE = re.compile("_x000[9AD]_")
_ROWS_AT_ONCE = 500
_NO_VALUE = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb'<mergeCell ref="(\w+):[A-Z]+([0-9]+)"')
_UNCALCULATED = "#formula with no saved value"


def worksheets(name: str, stream: IO[bytes], members: list[ZipInfo], context: Context) -> list[Document]:
    """The visible sheets. A formula gives the value that it had when it was saved."""
    limits = context.limits
    for member in members:
        if not member.filename.startswith("xl/worksheets/") and member.file_size > limits.message_bytes:
            cause = f"the workbook's part {shown(member.filename)} has {member.file_size:,} bytes"
            raise limits.refusal("message_megabytes", cause)
    # openpyxl prints a line about a missing style, which would spoil the output of --json.
    with _opening(), redirect_stdout(io.StringIO()):
        reader: Any = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
        reader.read()
    book = reader.wb
    for listed in reader.parser.sheets:
        if listed.state != "visible":
            context.notes.add(f"the hidden sheet {shown(listed.name)} was passed over")
        elif listed.name not in book.sheetnames and context.revision > Revision.FIRST:  # openpyxl just leaves it out.
            raise Refused(f"the workbook is damaged: its sheet {shown(listed.name)} is missing")
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not sheets:
        raise Refused("the workbook has no visible sheet")
    # The first revision tried each sheet of a charging workbook as a table.
    if context.revision > Revision.FIRST:
        grids = {sheet.title: cache(partial(_grid, sheet)) for sheet in sheets}
        if _is_of_charges(grids, context):
            titles = "".join(f"{title}\n" for title in grids).encode(errors="replace")
            return [Document(name, partial(io.BytesIO, titles), is_member=True, sheets=grids)]
    names = [name] if len(sheets) == 1 else [f"{name}/{sheet.title}" for sheet in sheets]
    return [_document(own, sheet, context.revision) for own, sheet in zip(names, sheets, strict=True)]


def _is_of_charges(sheets: Sheets, context: Context) -> bool:
    """A sheet's name is not enough, since anyone may put a table in an annex."""
    if context.options.distributor:
        return any(map(annex_of, sheets))
    firsts = (load() for title, load in sheets.items() if annex_of(title) == "1")
    return any(any(grid.find("time band|unit charge")) for grid in firsts)


def _grid(sheet: Any) -> Grid:
    book = sheet.parent
    grid = Grid(sheet.title)
    with _opening(), sheet._get_source() as source:
        blanks = _FalseBlanks(sheet, _MOST_COLUMNS)
        struck = {number for number, style in enumerate(book._cell_styles) if book._fonts[style.fontId].strike}
        for number, cells in _parser(sheet, source).parse():
            by_column = {cell["column"] - 1: cell for cell in cells if cell["value"] is not None}
            row = [by_column.get(column, {}).get("value") for column in range(max(by_column, default=-1) + 1)]
            blanks.fill(number, row)
            for column, text in enumerate(map(_in_full, row)):
                if text:
                    is_struck_out = by_column.get(column, {}).get("style_id") in struck
                    grid.rows.setdefault(number, {})[column] = Cell(grid.name, number, column, text, is_struck_out)
    grid.rows = dict(sorted(grid.rows.items()))
    return grid


def _in_full(value: object) -> str:
    """With every digit that the file holds."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{Decimal(repr(value)):f}".removesuffix(".0")
    return _cell(_as_shown(value)).strip()


def _parser(sheet: Any, source: IO[bytes]) -> Any:
    book = sheet.parent
    return WorkSheetParser(source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)


def _document(name: str, sheet: Any, revision: Revision) -> Document:
    notes: set[str] = set()
    return Document(
        name, lambda: stream_of(_csv_chunks(sheet, revision, notes)), is_member=True, is_worksheet=True, notes=notes
    )


@contextmanager
def _opening() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and the like.
            yield
    except (Refused, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        # A seek that a damaged zip asks for gives EINVAL. Any other error of the system is the disk's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise Refused(f"the workbook is damaged: {shown(str(error))}") from None


def _rows(sheet: Any, revision: Revision, notes: set[str]) -> Iterator[list[object]]:
    """Every row from the first. openpyxl's `iter_rows` trusts the stated size, and drops what is out of order."""
    book = sheet.parent
    is_first = revision == Revision.FIRST
    width = _COLUMNS_AT_FIRST if is_first else _MOST_COLUMNS
    last = 0
    date_columns: set[int] = set()
    with sheet._get_source() as source:
        parser = _parser(sheet, source)
        for number, cells in parser.parse():
            if number <= last:
                if is_first:
                    continue
                raise Refused(f"the workbook is damaged: row {number} comes after row {last}")
            yield from ([] for _ in range(last + 1, number))
            last = number
            values = {cell["column"] - 1: cell["value"] for cell in cells if cell["column"] <= width}
            values = {column: value for column, value in values.items() if value is not None}
            # The parser would keep every row's attributes.
            if parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true") and values:
                notes.add("it has rows that are hidden or filtered out, which were read like the others")
            row = [values.get(column) for column in range(max(values, default=-1) + 1)]
            if not is_first:
                row = list(map(_as_shown, row))
                if book.epoch == MAC_EPOCH:
                    _count_from_1904(row, date_columns, notes)
            yield row


def _as_shown(value: object) -> object:
    """openpyxl leaves Excel's escapes in text, and a time of 24:00 would be written as "1 day"."""
    if isinstance(value, str) and "_x000" in value:
        return _ESCAPED_SPACE.sub(" ", value)
    if isinstance(value, timedelta) and value.days > 0 and not value.microseconds:
        minutes, seconds = divmod(int(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return value


def _count_from_1904(row: list[object], date_columns: set[int], notes: set[str]) -> None:
    """A date that has lost its format is a bare number, which a table's reader would count from 1900."""
    for column, value in enumerate(row):
        if isinstance(value, str) and _DATE_HEADING.search(value):
            date_columns.add(column)
        elif column in date_columns and isinstance(value, int | float) and int(value) in _DAY_NUMBERS:
            row[column] = MAC_EPOCH + timedelta(days=value)
            notes.add("numbers in columns of dates were counted from 1904, as the workbook is set to do")


def _csv_chunks(sheet: Any, revision: Revision, notes: set[str]) -> Iterator[bytes]:
    with _opening():
        blanks = _FalseBlanks(sheet, _COLUMNS_AT_FIRST if revision == Revision.FIRST else _MOST_COLUMNS)
    rows = _rows(sheet, revision, notes)
    count = 0
    while True:
        with _opening():
            batch = list(islice(rows, _ROWS_AT_ONCE))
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

    def __init__(self, sheet: Any, width: int) -> None:
        self._width = width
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
            _put(row, column, _UNCALCULATED)
        for column, (last_row, value) in self._carried.items():
            if number <= last_row:
                _put(row, column, value)
        for column, last_row in self._merges.get(number, ()):
            self._carried[column] = last_row, row[column] if column < len(row) else None

    def _find_in(self, xml: bytes) -> None:
        for reference in _NO_VALUE.findall(xml):
            row, column = coordinate_to_tuple(reference.decode())
            if column <= self._width:
                self._uncalculated.setdefault(row, []).append(column - 1)
        for top, last_row in _MERGED.findall(xml):
            row, column = coordinate_to_tuple(top.decode())
            if column <= self._width:
                self._merges.setdefault(row, []).append((column - 1, int(last_row)))


def _put(row: list[object], column: int, value: object) -> None:
    row.extend([None] * (column + 1 - len(row)))
    row[column] = value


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
