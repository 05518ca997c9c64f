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
        row = declared.row(*values)
        check_row(row, context.lengths)
        return tuple(row)

    for table_rows in _batches(sheet, declared.columns, build):
        yield TableRows(declared.name, list(table_rows.values()), list(table_rows))


def _standing(sheet: Sheet, entity: Entity, name: str) -> Iterator[StandingRows]:
    edition = edition_of(entity, name, [title.cells for title in sheet.titles])
    given = frozenset(field.name for field in entity.fields if field.headings[0] in sheet.places)

    def build(values: list[str]) -> list[str]:
        """Market Domain Data is loaded whatever rules it breaks, and checked apart."""
        if edition.series == ISD and entity.is_dated:
            row = dict(zip(entity.names, values, strict=True))
            if row[TO] and row[TO] < row[FROM]:
                raise Refused(f"it ends on {row[TO]}, which is before it starts, on {row[FROM]}")
        return values

    for numbered in _batches(sheet, entity.columns, build):
        batch = list(numbered.values())
        yield StandingRows(edition, from_register(batch) if entity is REGISTER else batch, given)


def _batches(sheet: Sheet, columns: Mapping[str, Cell[Any]], build: Callable[[list[Any]], T]) -> Iterator[dict[int, T]]:
    """What `build` makes of each row, by its number. Faults are raised at the end, which refuses every batch."""
    reader = _RowReader(sheet, columns)
    faults = Faults()
    for title in sheet.titles:
        if title.could_be_data:
            with suppress(Refused):
                build(reader.values(title))
                faults.add(f"row {title.number} is a row of the table, but it is above the header")
    batch: dict[int, T] = {}
    for row in sheet.rows:
        try:
            reader.check_width(row)
            batch[row.number] = build(reader.values(row))
        except Refused as error:
            if reader.is_header(row):  # Files that were joined repeat it.
                continue
            if not row.is_whole and not faults.count:
                raise EndsEarly(f"row {row.number}, {error}; it has no line end, so the file may be cut off") from None
            faults.add(f"row {row.number}, {error}")
        if len(batch) == ROWS_A_PART:
            yield batch
            batch = {}
    faults.raise_if_any()
    reader.decimals.check()
    yield batch


class _RowReader:
    """Turns a row's cells into the values of the declared columns."""

    def __init__(self, sheet: Sheet, columns: Mapping[str, Cell[Any]]) -> None:
        self.decimals = Decimals(sheet.delimiter)
        self._columns = columns
        self._places = sheet.places
        self._is_text = sheet.is_text
        self._numeric = _numeric(sheet.declared)
        self._least_width = max(sheet.places.values()) + 1
        self._headings = [plain(heading) for heading in sheet.header.cells]
        while not self._headings[-1]:
            self._headings.pop()

    def is_header(self, row: Row) -> bool:
        return [plain(cell) for cell in row.cells[: len(self._headings)]] == self._headings

    def check_width(self, row: Row) -> None:
        """A short row is allowed, as some writers drop blank cells from the end, unless it may be cut off."""
        is_cut_off = len(row.cells) < self._least_width and not row.is_whole
        if is_cut_off or any(row.cells[len(self._headings) :]):
            raise Refused(f"it has {len(row.cells)} cells, but the header has {len(self._headings)}")

    def values(self, row: Row) -> list[Any]:
        return [self._value(row, heading, cell) for heading, cell in self._columns.items()]

    def _value(self, row: Row, heading: str, cell: Cell[Any]) -> Any:
        width = len(row.cells)
        place = self._places.get(heading, width)
        text = row.cells[place] if place < width else ""
        try:
            if heading not in self._numeric:
                return cell(text)
            where = f"row {row.number}, column {heading}"
            if self._is_text and place + 1 < width and place + 1 not in self._places.values():
                self.decimals.note_neighbour(text, row.cells[place + 1], where)
            return cell(self.decimals.plain(text, where))
        except Refused as error:
            raise Refused(f"column {heading}: {error if text else 'it is blank, but a value is needed'}") from None


def _numeric(declared: Declared) -> set[str]:
    """The columns that a decimal comma can be in."""
    if isinstance(declared, Entity):
        return {field.headings[0] for field in declared.fields if field.format.read is decimal_text}
    return {heading for heading, cell in declared.columns.items() if cell in DECIMALS}
