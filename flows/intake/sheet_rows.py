"""Reading a sheet, whole or not at all."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from flows.documents.context import Context
from flows.documents.permit import STANDING_DATA
from flows.documents.text import Text
from flows.errors import EndsEarly, Faults, Refused, shown
from flows.intake.sheet_cells import RowReader
from flows.intake.sheet_header import Sheet, recognise
from flows.notes import Notes
from flows.revision import Revision
from flows.standing.declaration import FROM, TO, Entity
from flows.standing.editions import ISD, REGISTER, StandingRows, from_register
from flows.standing.versions import edition_of
from flows.tabular import furniture
from flows.tabular.keys import Keys
from flows.tabular.sheet import Row
from flows.tabular.tables import ROWS_A_PART, TABLES, Table, TableRows, check_row

T = TypeVar("T")

_LONGEST_FOOTER = 20


def read_sheet(text: Text, context: Context) -> Iterator[TableRows | StandingRows]:
    sheet = recognise(text, context)
    declared = sheet.declared
    if context.permit:
        context.permit.check([STANDING_DATA if isinstance(declared, Entity) else declared.name], None)
    if isinstance(declared, Entity):
        yield from _standing(sheet, declared, text.name, context)
    else:
        yield from _table(sheet, declared, context)


def _table(sheet: Sheet, table: Table[Any], context: Context) -> Iterator[TableRows]:
    def build(values: list[Any]) -> tuple[Any, ...]:
        row = TABLES[table.name].row(*values)  # An earlier form of the table lacks its last columns.
        check_row(row, context.lengths)
        return tuple(row)

    keys = Keys(table.fields, table.key)
    size = 0
    for numbered in _batches(sheet, build, context):
        for number, row in numbered.items():
            keys.add(number, row)
        size += len(numbered)
        yield TableRows(table.name, list(numbered.values()), list(numbered))
    if not size:
        context.notes.add("the table has no rows, so it changes nothing")
    if context.revision != Revision.FIRST:  # That let the last row win.
        keys.clashes(context.notes).raise_if_any()


def _standing(sheet: Sheet, entity: Entity, name: str, context: Context) -> Iterator[StandingRows]:
    edition = edition_of(entity, name, sheet.titles, context)
    given = frozenset(field.name for field in entity.fields if field.headings[0] in sheet.places)

    def build(values: list[str]) -> list[str]:
        """Market Domain Data is loaded whatever rules it breaks, and checked apart."""
        if edition.series == ISD and entity.is_dated:
            row = dict(zip(entity.names, values, strict=True))
            if row[TO] and row[TO] < row[FROM]:
                raise Refused(f"it ends on {row[TO]}, which is before it starts, on {row[FROM]}")
        return values

    keys = Keys(entity.names, entity.key)
    size = 0
    for numbered in _batches(sheet, build, context):
        for number, row in numbered.items():
            keys.add(number, row)
        batch = list(numbered.values())
        rows = from_register(batch) if entity is REGISTER else batch
        size += len(rows)
        yield StandingRows(edition, rows, given, is_register=entity is REGISTER)
    if not size and context.revision != Revision.FIRST:  # That let it wipe the entity.
        lack = "no Supplier's BM Unit" if entity is REGISTER else "no rows"
        raise Refused(f"row {sheet.header.number}: there is a header but {lack}, and an edition may not be empty")
    for clash in keys.clashes(context.notes).lines():
        context.notes.add(f"{clash}; both were loaded")


def _batches(sheet: Sheet, build: Callable[[list[Any]], T], context: Context) -> Iterator[dict[int, T]]:
    """What `build` makes of each row, by its number. Faults are raised at the end, which refuses every batch."""
    reader = RowReader(sheet, context)
    faults = Faults()
    for title in sheet.titles:
        if title.could_be_data:
            with suppress(Refused):
                build(reader.values(title))
                faults.add(f"row {title.number} is a row of the table, but it is above the header")
    # The first revision took everything below the header for a row.
    rows = sheet.rows if context.revision == Revision.FIRST else _body(sheet, reader, context.notes)
    batch: dict[int, T] = {}
    for row in rows:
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


def _body(sheet: Sheet, reader: RowReader, notes: Notes) -> Iterator[Row]:
    """The rows, without rules, units and footers. What looks like a footer is a row if more rows follow it."""

    def pass_over(rows: list[Row], what: str) -> None:
        for row in rows:
            text = sheet.delimiter.join(row.cells).strip(sheet.delimiter)
            notes.add(f"row {row.number}, {shown(text)}, was passed over as {what}")

    footer: list[Row] = []
    is_under_header = True
    for row in sheet.rows:
        if furniture.is_rule(row):
            pass_over([row], "a rule")
        elif is_under_header and _could_be_units(row, sheet, reader):
            pass_over([row], "a row of units")
        elif len(footer) < _LONGEST_FOOTER and _could_be_footer(row, reader):
            footer.append(row)
        else:
            # In joined files, a footer is followed by the next header.
            is_under_header = not row.cells[0].isdigit() and reader.is_header(row)
            if is_under_header:
                pass_over(footer, "a footer")
            else:
                yield from footer
            footer = []
            yield row
    pass_over(footer, "a footer")


def _could_be_units(row: Row, sheet: Sheet, reader: RowReader) -> bool:
    """A table's row always has a date, but an entity's may be all words."""
    if isinstance(sheet.declared, Entity) and reader.could_start_a_row(row):
        return False
    return not reader.is_header(row) and furniture.is_units(row)


def _could_be_footer(row: Row, reader: RowReader) -> bool:
    if furniture.is_summary(row):
        return True
    return not row.could_be_data and furniture.is_remark(row) and not reader.could_start_a_row(row)
