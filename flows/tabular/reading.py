"""Recognising a sheet by its header, and reading it whole or not at all."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from flows.errors import EndsEarly, Faults, Refused, Unrecognised, shown
from flows.intake.context import Context
from flows.intake.permit import STANDING_DATA
from flows.intake.text import Text
from flows.standing.entities import ENTITIES, Entity
from flows.standing.reading import StandingRows, edition_of
from flows.tabular.cells import DECIMALS, Cell
from flows.tabular.decimals import Decimals
from flows.tabular.sheet import Row, delimited_rows, delimiters
from flows.tabular.tables import ROWS_A_PART, TABLES, Table, TableRows, check_row

T = TypeVar("T")
Declared = Table[Any] | Entity

_ROWS_ABOVE_HEADER = 20
_DECLARED: list[Declared] = [*TABLES.values(), *ENTITIES.values()]


@dataclass
class _Sheet:
    declared: Declared
    titles: list[Row]
    header: Row
    rows: Iterator[Row]
    delimiter: str
    is_text: bool


def read_sheet(text: Text, context: Context) -> Iterator[TableRows | StandingRows]:
    sheet = _recognise(text)
    declared = sheet.declared
    if context.permit:
        context.permit.check([STANDING_DATA if isinstance(declared, Entity) else declared.name], None)
    if isinstance(declared, Entity):
        edition = edition_of(declared, text.name, [title.cells for title in sheet.titles])
        for batch in _batches(sheet, declared.columns, list):
            yield StandingRows(edition, batch)
        return

    def build(values: list[Any]) -> tuple[Any, ...]:
        check_row(row := declared.row(*values), context.lengths)
        return tuple(row)

    for table_rows in _batches(sheet, declared.columns, build):
        yield TableRows(declared.name, table_rows)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def _needed(declared: Declared) -> list[str]:
    return declared.needed if isinstance(declared, Entity) else list(declared.columns)


def _recognise(text: Text) -> _Sheet:
    """The first row that is a header under any delimiter, and the declaration that accounts for most of it."""
    nearest: tuple[float, str] = (0.5, "")
    above: list[Row] = []
    for delimiter in delimiters(text):
        rows, above = delimited_rows(text, delimiter), []
        with suppress(Refused):  # Under the wrong delimiter, quotation marks need not pair up.
            for row in islice(rows, _ROWS_ABOVE_HEADER):
                headings, matches = set(map(_plain, row.cells)), []
                for declared in _DECLARED:
                    missing = [heading for heading in _needed(declared) if _plain(heading) not in headings]
                    if not missing:
                        matches.append(declared)
                    elif (share := 1 - len(missing) / len(_needed(declared))) > nearest[0]:
                        like = f"the header is like that of {declared.title}, but lacks {', '.join(missing)}"
                        nearest = share, f"row {row.number}: {like}"
                if matches:
                    best = max(matches, key=lambda each: len(headings & set(map(_plain, each.columns))))
                    return _Sheet(best, above, row, rows, delimiter, not text.is_worksheet)
                above.append(row)
    first, line_end, _ = text.head.partition(b"\n")
    is_table = nearest[1] or any(sum(map(bool, row.cells)) > 2 for row in above)
    refusal = EndsEarly if not line_end else Refused if is_table else Unrecognised
    raise refusal(nearest[1] or f"line 1: {shown(first)} is not the start of any kind of file that mds reads")


def _batches(sheet: _Sheet, columns: Mapping[str, Cell[Any]], build: Callable[[list[Any]], T]) -> Iterator[list[T]]:
    header, decimals = sheet.header, Decimals(sheet.delimiter)
    headings = list(map(_plain, header.cells))
    while not headings[-1]:
        headings.pop()
    for heading in columns:
        if headings.count(_plain(heading)) > 1:
            raise Refused(f"row {header.number}: there are two columns called {heading}")
    places = {heading: headings.index(_plain(heading)) for heading in columns if _plain(heading) in headings}
    width, faults, batch = max(places.values()) + 1, Faults(), []

    def value(row: Row, heading: str, cell: Cell[Any]) -> Any:
        place = places.get(heading, len(row.cells))
        text = row.cells[place] if place < len(row.cells) else ""
        try:
            if cell not in DECIMALS:
                return cell(text)
            where = f"row {row.number}, column {heading}"
            if sheet.is_text and place + 1 < len(row.cells) and place + 1 not in places.values():
                decimals.note_neighbour(text, row.cells[place + 1], where)
            return cell(decimals.plain(text, where))
        except Refused as error:
            raise Refused(f"column {heading}: {error if text else 'it is blank, but a value is needed'}") from None

    for title in sheet.titles:
        with suppress(Refused):
            build([value(title, heading, cell) for heading, cell in columns.items()])
            faults.add(f"row {title.number} is a row of the table, but it is above the header")
    for row in sheet.rows:
        try:
            if (len(row.cells) < width and not row.is_whole) or any(row.cells[len(headings) :]):
                raise Refused(f"it has {len(row.cells)} cells, but the header has {len(headings)}")
            batch.append(build([value(row, heading, cell) for heading, cell in columns.items()]))
        except Refused as error:
            if list(map(_plain, row.cells))[: len(headings)] == headings:  # Files that were joined repeat it.
                continue
            if not row.is_whole and not faults.count:
                raise EndsEarly(f"row {row.number}, {error}; it has no line end, so the file may be cut off") from None
            faults.add(f"row {row.number}, {error}")
        if len(batch) == ROWS_A_PART:
            yield batch
            batch = []
    faults.raise_if_any()
    decimals.check()
    yield batch
