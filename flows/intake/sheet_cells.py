"""Turning a row's cells into the values of the declared columns."""

import re
from contextlib import suppress
from typing import Any

from flows.documents.context import Context
from flows.errors import Refused, shown
from flows.intake.sheet_header import Declared, Sheet, plain
from flows.revision import Revision
from flows.standing.declaration import Entity
from flows.standing.formats import DATE, decimal_text
from flows.tabular import dates
from flows.tabular.cells import DECIMALS, Cell
from flows.tabular.decimals import Decimals, without_noise
from flows.tabular.sheet import Row

_NOTHING = {"null", "n/a", "na", "none", "nil", "nan", "nat", "\\n", "-", "open", "(null)", "(blank)"}
_QUOTED = re.compile(r"'([^']*)'")


class RowReader:
    def __init__(self, sheet: Sheet, context: Context) -> None:
        declared = sheet.declared
        self.decimals = Decimals(sheet.delimiter)
        self._notes = context.notes
        self._columns = declared.columns
        self._places = sheet.places
        self._is_text = sheet.is_text
        self._is_table = not isinstance(declared, Entity)
        self._numeric = _numeric(declared)
        self._least_width = max(sheet.places.values()) + 1
        self._headings = [plain(heading) for heading in sheet.header.cells]
        while not self._headings[-1]:
            self._headings.pop()
        # The first revision took any real date and any short row, and no noise or word for a blank.
        self._is_first_revision = context.revision == Revision.FIRST
        self._dates = {} if self._is_first_revision else _dates(declared)
        self._optional = set() if self._is_first_revision else _optional(declared)

    def is_header(self, row: Row) -> bool:
        return [plain(cell) for cell in row.cells[: len(self._headings)]] == self._headings

    def could_start_a_row(self, row: Row) -> bool:
        """Whether the first column could hold its first cell. One that is not read could hold anything."""
        for heading, place in self._places.items():
            if place == 0:
                with suppress(Refused):
                    self._columns[heading](row.cells[0])
                    return True
                return False
        return True

    def check_width(self, row: Row) -> None:
        """A short row is allowed, as some writers drop blank cells from the end, unless it may be cut off."""
        is_cut_off = len(row.cells) < self._least_width and not row.is_whole
        if is_cut_off or any(row.cells[len(self._headings) :]):
            raise Refused(f"it has {len(row.cells)} cells, but the header has {len(self._headings)}")

    def values(self, row: Row) -> list[Any]:
        return [self._value(row, heading, cell) for heading, cell in self._columns.items()]

    def _value(self, row: Row, heading: str, cell: Cell[Any]) -> Any:
        place = self._places.get(heading)
        if place is None:
            return cell("")
        is_present = place < len(row.cells)
        text = row.cells[place] if is_present else ""
        if heading in self._optional and text.lower() in _NOTHING:
            self._notes.add(f"column {heading}: {shown(text)} was read as blank")
            text = ""
        try:
            value = cell(self._number(row, heading, place) if text and heading in self._numeric else text)
            if text and heading in self._dates:
                dates.check_plausible(text, is_end=self._dates[heading], is_typed=self._is_table)
        except Refused as error:
            cause = _as_typed(str(error), text) if text else "it is blank, but a value is needed"
            raise Refused(f"column {heading}: {cause}") from None
        if not is_present and self._is_text and not self._is_first_revision:
            self._allow_absence(heading)
        return value

    def _allow_absence(self, heading: str) -> None:
        """A blank in a table's key, which is a dispute's MPAN, means every MPAN. That must be meant."""
        if self._is_table and heading not in self._optional:
            raise Refused(f"column {heading}: the row ends before it; for every MPAN, give an empty cell")
        self._notes.add(f"a row ends before column {heading}, which was read as blank")

    def _number(self, row: Row, heading: str, place: int) -> str:
        text = row.cells[place]
        where = f"row {row.number}, column {heading}"
        if self._is_text and place + 1 < len(row.cells) and place + 1 not in self._places.values():
            self.decimals.note_neighbour(text, row.cells[place + 1], where)
        number = self.decimals.plain(text, where)
        meant = number if self._is_first_revision else without_noise(number)
        if meant != number:
            self._notes.add(f"column {heading}: floating-point noise was rounded off a number")
        return meant


def _as_typed(cause: str, text: str) -> str:
    """A parser quotes the text as it had tidied it, which the sender could not search for."""
    quoted = _QUOTED.match(cause)
    if quoted and quoted[1] not in text.split():
        return shown(text) + cause[quoted.end() :]
    return cause if quoted or text in cause or shown(text) in cause else f"{cause} (the cell is {shown(text)})"


def _numeric(declared: Declared) -> set[str]:
    """The columns that a decimal comma can be in."""
    if isinstance(declared, Entity):
        return {field.headings[0] for field in declared.fields if field.format.read is decimal_text}
    return {heading for heading, cell in declared.columns.items() if cell in DECIMALS}


def _dates(declared: Declared) -> dict[str, bool]:
    """The columns of dates, and whether each is an end."""
    if isinstance(declared, Entity):
        return {field.headings[0]: field.name.endswith("_to") for field in declared.fields if field.format is DATE}
    return {heading: cell is dates.end for heading, cell in declared.columns.items() if cell in (dates.day, dates.end)}


def _optional(declared: Declared) -> set[str]:
    """The columns in which a word such as NULL can only mean a blank."""
    if isinstance(declared, Entity):
        return {field.headings[0] for field in declared.fields if field.format is DATE and not field.mandatory}
    return set(declared.optional)
