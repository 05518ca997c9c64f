"""Writing an Excel workbook (ECMA-376) of plain tables, a row at a time, so that memory does not follow its size.

A cell's type is that of its value. Text is always an inline string, which a spreadsheet never reads as a formula or
a number, so an MPAN or a leading zero survives.
"""

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import IO, NamedTuple
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZIP_DEFLATED, ZipFile

from flows.errors import Refused

Cell = str | int | Decimal | date | None

MOST_ROWS = 1_048_575
"""Below the header."""
_MOST_CHARACTERS = 32_767
_MOST_DIGITS = 15
_ROWS_A_CHUNK = 1_000
_WIDEST = 80
_DAY_ZERO = date(1899, 12, 30)

# Places in the style sheet's list. From `_WHOLE` on there is one for each number of decimal places.
_HEADER, _TEXT, _DATE, _WHOLE = 1, 2, 3, 4
_FORMATS = ["yyyy\\-mm\\-dd", "0", *("0." + "0" * places for places in range(1, _MOST_DIGITS + 1))]
_FIRST_CUSTOM_FORMAT = 164

# What XML forbids or would change is written _xHHHH_, and so is the underscore of text that already looks like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_MEDIA = "application/vnd.openxmlformats-officedocument.spreadsheetml"


class Sheet(NamedTuple):
    name: str
    """At most 31 characters, as Excel requires."""
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]


class TooLarge(Refused):
    """Excel would not open the workbook whole."""


def check_rows(name: str, rows: int) -> None:
    if rows > MOST_ROWS:
        raise TooLarge(
            f"the {name} table has more than the {MOST_ROWS:,} rows that Excel holds below a header, "
            "so nothing was written: ask for fewer days, add a filter, or write a .csv file"
        )


def write_workbook(out: IO[bytes], sheets: Sequence[Sheet]) -> None:
    """Nothing reaches `out`, which may be a pipe, unless the whole workbook does."""
    with TemporaryFile() as whole:
        with ZipFile(whole, "w", ZIP_DEFLATED, compresslevel=3) as package:
            for name, text in _fixed_parts([sheet.name for sheet in sheets]).items():
                with package.open(name, "w") as part:
                    part.write((_XML + text).encode())
            for number, sheet in enumerate(sheets, 1):
                with package.open(f"xl/worksheets/sheet{number}.xml", "w") as part:
                    part.writelines(text.encode() for text in _worksheet(sheet))
        whole.seek(0)
        shutil.copyfileobj(whole, out)


def _worksheet(sheet: Sheet) -> Iterator[str]:
    rows = iter(sheet.rows)
    first_rows = list(islice(rows, _ROWS_A_CHUNK))
    yield (
        f'{_XML}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f"<cols>{''.join(_widths(sheet.columns, first_rows))}</cols><sheetData>"
        f'<row r="1">{"".join(_text(column, _HEADER) for column in sheet.columns)}</row>'
    )
    numbered = enumerate(chain(first_rows, rows), 2)
    while chunk := list(islice(numbered, _ROWS_A_CHUNK)):
        check_rows(sheet.name, chunk[-1][0] - 1)
        yield "".join(f'<row r="{number}">{"".join(map(_cell, row))}</row>' for number, row in chunk)
    yield "</sheetData></worksheet>"


def _widths(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Iterator[str]:
    """Only the first rows are seen, so there is room for longer figures, which would otherwise show as ####."""
    for number, cells in enumerate(zip(columns, *rows, strict=True), 1):
        longest = max(len(str(cell)) + 3 * isinstance(cell, int | Decimal) for cell in cells)
        yield f'<col min="{number}" max="{number}" width="{min(longest + 3, _WIDEST)}" customWidth="1"/>'


def _cell(value: Cell) -> str:
    # Decimals are not cached, as 1.0 equals 1.000 and they are shown differently.
    return _number(value) if isinstance(value, Decimal) else _recurring(value)


@lru_cache(maxsize=4096, typed=True)
def _recurring(value: str | int | date | None) -> str:
    if value is None or value == "":
        return "<c/>"
    if isinstance(value, str):
        return _text(value, _TEXT)
    if isinstance(value, bool):
        return f'<c t="b"><v>{int(value)}</v></c>'
    if isinstance(value, date):
        return f'<c s="{_DATE}"><v>{value.toordinal() - _DAY_ZERO.toordinal()}</v></c>'
    return _number(Decimal(value))


def _number(value: Decimal) -> str:
    """With all its decimal places. One that Excel would round is given as text, which loses no digit."""
    digits = f"{value:f}"
    whole, _, fraction = digits.partition(".")
    if len(fraction) > _MOST_DIGITS or len((whole + fraction).strip("-0")) > _MOST_DIGITS:
        return _text(digits, _TEXT)
    return f'<c s="{_WHOLE + len(fraction)}"><v>{digits}</v></c>'


def _text(value: str, style: int) -> str:
    if len(value) > _MOST_CHARACTERS:
        raise TooLarge(
            f"the text {value[:20]!r}... is longer than the {_MOST_CHARACTERS:,} characters of a cell in Excel"
        )
    written = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(value))
    spacing = "" if value == value.strip() else ' xml:space="preserve"'
    return f'<c s="{style}" t="inlineStr"><is><t{spacing}>{written}</t></is></c>'


def _fixed_parts(names: Sequence[str]) -> dict[str, str]:
    """Everything in the package but the sheets themselves."""
    parts = [("worksheet", f"worksheets/sheet{number}.xml") for number in range(1, len(names) + 1)]
    parts.append(("styles", "styles.xml"))
    types = "".join(f'<Override PartName="/xl/{path}" ContentType="{_MEDIA}.{kind}+xml"/>' for kind, path in parts)
    sheets = "".join(
        f'<sheet name={quoteattr(name)} sheetId="{number}" r:id="rId{number}"/>' for number, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_MEDIA}.sheet.main+xml"/>{types}</Types>',
        "_rels/.rels": _relationships([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        "xl/styles.xml": _styles(),
    }


def _relationships(parts: Sequence[tuple[str, str]]) -> str:
    each = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (kind, path) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{each}</Relationships>'


def _styles() -> str:
    """Excel requires the two fills and the border, though no cell uses them."""
    custom = dict(enumerate(_FORMATS, _FIRST_CUSTOM_FORMAT))
    formats = "".join(f'<numFmt numFmtId="{number}" formatCode="{code}"/>' for number, code in custom.items())
    general, text = 0, 49
    bold = 1
    styles = [(general, 0), (text, bold), (text, 0), *((number, 0) for number in custom)]
    cells = "".join(
        f'<xf numFmtId="{number}" fontId="{font}" fillId="0" borderId="0" applyNumberFormat="1" applyFont="1"/>'
        for number, font in styles
    )
    face = '<sz val="11"/><name val="Calibri"/>'
    return (
        f'<styleSheet xmlns="{_MAIN}"><numFmts count="{len(custom)}">{formats}</numFmts>'
        f'<fonts count="2"><font>{face}</font><font><b/>{face}</font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs count="{len(styles)}">{cells}</cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )
