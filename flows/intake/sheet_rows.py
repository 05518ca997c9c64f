"""Reading a sheet, whole or not at all."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from flows.documents.context import Context
from flows.documents.permit import STANDING_DATA
from flows.documents.text import Text
from flows.errors import EndsEarly, Faults, Refused
from flows.intake.sheet_header import Declared, Sheet, plain, recognise
from flows.standing.declaration import FROM, TO, Entity
from flows.standing.editions import ISD, REGISTER, StandingRows, edition_of, from_register
from flows.standing.formats import decimal_text
from flows.tabular.cells import DECIMALS, Cell
from flows.tabular.decimals import Decimals
from flows.tabular.sheet import Row
from flows.tabular.tables import ROWS_A_PART, TableRows, check_row

T = TypeVar("T")


def read_sheet(text: Text, context: Context) -> Iterator[TableRows | StandingRows]:
    sheet = recognise(text)
    declared = sheet.declared
    if context.permit:
        context.permit.check([STANDING_DATA if isinstance(declared, Entity) else declared.name], None)
    if isinstance(declared, Entity):
        yield from _standing(sheet, declared, text.name)
        return

    def build(values: list[Any]) -> tuple[Any, ...]:
        check_row(row := declared.row(*values), context.lengths)
        return tuple(row)

    for table_rows in _batches(sheet, declared.columns, build):
        yield TableRows(declared.name, table_rows)


def _standing(sheet: Sheet, entity: Entity, name: str) -> Iterator[StandingRows]:
    edition = edition_of(entity, name, [title.cells for title in sheet.titles])
    given = frozenset(field.name for field in entity.fields if field.headings[0] in sheet.places)

    def build(values: list[str]) -> list[str]:
        """Market Domain Data is loaded whatever rules it breaks, and checked apart."""
        if edition.series == ISD and entity.is_dated:
            row = dict(zip(entity.names, values, strict=True))
            if "" < row[TO] < row[FROM]:
                raise Refused(f"it ends on {row[TO]}, which is before it starts, on {row[FROM]}")
        return values

    for batch in _batches(sheet, entity.columns, build):
        yield StandingRows(edition, from_register(batch) if entity is REGISTER else batch, given)


def _batches(sheet: Sheet, columns: Mapping[str, Cell[Any]], build: Callable[[list[Any]], T]) -> Iterator[list[T]]:
    header, decimals = sheet.header, Decimals(sheet.delimiter)
    headings = list(map(plain, header.cells))
    while not headings[-1]:
        headings.pop()
    places, numeric = sheet.places, _numeric(sheet.declared)
    width, faults, batch = max(places.values()) + 1, Faults(), []

    def value(row: Row, heading: str, cell: Cell[Any]) -> Any:
        place = places.get(heading, len(row.cells))
        text = row.cells[place] if place < len(row.cells) else ""
        try:
            if heading not in numeric:
                return cell(text)
            where = f"row {row.number}, column {heading}"
            if sheet.is_text and place + 1 < len(row.cells) and place + 1 not in places.values():
                decimals.note_neighbour(text, row.cells[place + 1], where)
            return cell(decimals.plain(text, where))
        except Refused as error:
            raise Refused(f"column {heading}: {error if text else 'it is blank, but a value is needed'}") from None

    for title in (title for title in sheet.titles if sum(map(bool, title.cells)) > 2):
        with suppress(Refused):
            build([value(title, heading, cell) for heading, cell in columns.items()])
            faults.add(f"row {title.number} is a row of the table, but it is above the header")
    for row in sheet.rows:
        try:
            if (len(row.cells) < width and not row.is_whole) or any(row.cells[len(headings) :]):
                raise Refused(f"it has {len(row.cells)} cells, but the header has {len(headings)}")
            batch.append(build([value(row, heading, cell) for heading, cell in columns.items()]))
        except Refused as error:
            if list(map(plain, row.cells))[: len(headings)] == headings:  # Files that were joined repeat it.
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


def _numeric(declared: Declared) -> set[str]:
    """The columns that a decimal comma can be in."""
    if isinstance(declared, Entity):
        return {field.headings[0] for field in declared.fields if field.format.read is decimal_text}
    return {heading for heading, cell in declared.columns.items() if cell in DECIMALS}
