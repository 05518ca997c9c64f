"""Finding a sheet's header, and which table or entity that is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, Unrecognised, shown
from flows.revision import Revision
from flows.standing.declaration import Entity
from flows.standing.editions import REGISTER
from flows.standing.entities import ENTITIES
from flows.tabular.sheet import Row, delimited_rows, delimiters
from flows.tabular.tables import EARLIER_TABLES, TABLES, Table

Declared = Table[Any] | Entity

_ROWS_ABOVE_HEADER = 20
_NEAR_MISS = 0.5  # A row with more than this share of a table's needed columns was meant as its header.
_DECLARED: list[Declared] = [*TABLES.values(), *EARLIER_TABLES, *ENTITIES.values(), REGISTER]
_END = re.compile("^(?:end|to$|eff|etd)|(?:end|ends|to|date)$|until|till|expir|last|final|stop|clos|ceas|finish|thr")
_OTHER_NAMES = {
    "effective_to": _END,
    "to_date": _END,
    "gsp_group": re.compile("gsp|region"),
    "run_type": re.compile("run$|run(?:type|code)|settlement(?:code|type)"),
    "domestic": re.compile("dom|resid"),
    "energised": re.compile("energi|status"),
    "export_mpan": re.compile("exp|mpan|msid"),
    "site": re.compile("site|connectionpoint|premises"),
    "export_consent": re.compile("exp|consent"),
}
"""What people call each optional column."""


@dataclass
class Sheet:
    declared: Declared
    titles: list[Row]
    header: Row
    rows: Iterator[Row]
    delimiter: str
    is_text: bool
    places: dict[str, int]
    """Where each of the declared columns is, if it is there."""


class _Fit(NamedTuple):
    """How well a row would do as the header of a table or entity."""

    declared: Declared
    columns_found: int
    share_of_needed: float
    missing: list[str]


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


@cache
def _spellings(declared: Declared) -> tuple[dict[str, str], list[str]]:
    """Each column by all its plain spellings, and the columns that are needed."""
    if isinstance(declared, Table):
        return {plain(heading): heading for heading in declared.columns}, list(declared.columns)
    spellings = {plain(other): field.headings[0] for field in declared.fields for other in field.headings}
    return spellings, [field.headings[0] for field in declared.fields if field.needed]


def recognise(text: Text, context: Context) -> Sheet:
    """The first row that is a header under any delimiter.

    It is the header of whatever accounts for most of its columns. So a file that lacks one is refused, and is never
    taken for a smaller entity whose columns it happens to have.
    """
    nearest_share = _NEAR_MISS
    near_miss = ""
    above: list[Row] = []
    for delimiter in delimiters(text):
        rows = delimited_rows(text, delimiter)
        above = []
        for row in _first(rows):
            headings = [plain(cell) for cell in row.cells]
            fit = _best_fit(headings, context.revision)
            # The first revision needed all of a table's columns.
            if not fit.missing or (context.revision != Revision.FIRST and _lacks_only_options(fit, headings)):
                places = _places(row, headings, fit.declared)
                for column in _absent(fit.declared, places):
                    context.notes.add(f"there is no column {column}, so it was read as blank in every row")
                return Sheet(fit.declared, above, row, rows, delimiter, is_text=not text.is_worksheet, places=places)
            if fit.share_of_needed > nearest_share:
                nearest_share = fit.share_of_needed
                missing = ", ".join(fit.missing)
                near_miss = f"row {row.number}: the header is like that of {fit.declared.title}, but lacks {missing}"
            above.append(row)
    raise _refusal(text, near_miss, above)


def _lacks_only_options(fit: _Fit, headings: list[str]) -> bool:
    """Not if a column that would be ignored may be a missing one under another name."""
    if not isinstance(fit.declared, Table) or not set(fit.missing) <= set(fit.declared.optional):
        return False
    spellings, _ = _spellings(fit.declared)
    ignored = [heading for heading in headings if heading not in spellings]
    return not any(
        get_close_matches(plain(column), ignored) or any(map(_OTHER_NAMES[column].search, ignored))
        for column in fit.missing
    )


def _absent(declared: Declared, places: dict[str, int]) -> list[str]:
    if isinstance(declared, Table):
        return [column for column in declared.optional if column not in (*places, *declared.defaulted)]
    return [field.headings[0] for field in declared.fields if not field.form_only and field.headings[0] not in places]


def _refusal(text: Text, near_miss: str, rows: list[Row]) -> Refused:
    """For text with no header. Only what looks nothing like a table is `Unrecognised`."""
    first_line, line_end, _ = text.head.partition(b"\n")
    cause = near_miss or f"line 1: {shown(first_line)} is not the start of any kind of file that mds reads"
    if not line_end:
        return EndsEarly(cause)
    if near_miss or any(row.could_be_data for row in rows):
        return Refused(cause)
    return Unrecognised(cause)


def _first(rows: Iterator[Row]) -> Iterator[Row]:
    with suppress(Refused):  # Under the wrong delimiter, quotation marks need not pair up.
        yield from islice(rows, _ROWS_ABOVE_HEADER)


def _best_fit(headings: list[str], revision: Revision) -> _Fit:
    known = (each for each in _DECLARED if not isinstance(each, Table) or each.since <= revision <= each.until)
    fits = (_fit(headings, declared) for declared in known)
    return max(fits, key=lambda fit: (fit.columns_found, fit.share_of_needed))


def _fit(headings: list[str], declared: Declared) -> _Fit:
    spellings, needed = _spellings(declared)
    found = {spellings[heading] for heading in headings if heading in spellings}
    missing = [heading for heading in needed if heading not in found]
    return _Fit(declared, len(found), 1 - len(missing) / len(needed), missing)


def _places(header: Row, headings: list[str], declared: Declared) -> dict[str, int]:
    spellings, _ = _spellings(declared)
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        column = spellings.get(heading)
        if column in places:
            raise Refused(f"row {header.number}: there are two columns called {column}")
        if column:
            places[column] = place
    return places
