"""Finding a sheet's header, and which table or entity that is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

from flows.documents.text import Text
from flows.errors import EndsEarly, Refused, Unrecognised, shown
from flows.standing.declaration import Entity
from flows.standing.editions import REGISTER
from flows.standing.entities import ENTITIES
from flows.tabular.sheet import Row, delimited_rows, delimiters
from flows.tabular.tables import TABLES, Table

Declared = Table[Any] | Entity

_ROWS_ABOVE_HEADER = 20
_DECLARED: list[Declared] = [*TABLES.values(), *ENTITIES.values(), REGISTER]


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


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


@cache
def _spellings(declared: Declared) -> tuple[dict[str, str], list[str]]:
    """Each column by all its plain spellings, and the columns that are needed."""
    if isinstance(declared, Table):
        return {plain(heading): heading for heading in declared.columns}, list(declared.columns)
    spellings = {plain(other): field.headings[0] for field in declared.fields for other in field.headings}
    return spellings, [field.headings[0] for field in declared.fields if field.needed]


def recognise(text: Text) -> Sheet:
    """The first row that is a header under any delimiter.

    It is the header of whatever accounts for most of its columns. So a file that lacks one is refused, and is never
    taken for a smaller entity whose columns it happens to have.
    """
    nearest: tuple[float, str] = (0.5, "")
    above: list[Row] = []
    for delimiter in delimiters(text):
        rows, above = delimited_rows(text, delimiter), []
        for row in _first(rows):
            headings = list(map(plain, row.cells))
            _, share, declared, missing = max((_fit(headings, each) for each in _DECLARED), key=lambda fit: fit[:2])
            if not missing:
                return Sheet(
                    declared, above, row, rows, delimiter, not text.is_worksheet, _places(row, headings, declared)
                )
            if share > nearest[0]:
                like = f"the header is like that of {declared.title}, but lacks {', '.join(missing)}"
                nearest = share, f"row {row.number}: {like}"
            above.append(row)
    first, line_end, _ = text.head.partition(b"\n")
    is_table = nearest[1] or any(sum(map(bool, row.cells)) > 2 for row in above)
    refusal = EndsEarly if not line_end else Refused if is_table else Unrecognised
    raise refusal(nearest[1] or f"line 1: {shown(first)} is not the start of any kind of file that mds reads")


def _first(rows: Iterator[Row]) -> Iterator[Row]:
    with suppress(Refused):  # Under the wrong delimiter, quotation marks need not pair up.
        yield from islice(rows, _ROWS_ABOVE_HEADER)


def _fit(headings: list[str], declared: Declared) -> tuple[int, float, Declared, list[str]]:
    spellings, needed = _spellings(declared)
    found = {spellings[heading] for heading in headings if heading in spellings}
    missing = [heading for heading in needed if heading not in found]
    return len(found), 1 - len(missing) / len(needed), declared, missing


def _places(header: Row, headings: list[str], declared: Declared) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, heading in enumerate(map(_spellings(declared)[0].get, headings)):
        if heading and places.setdefault(heading, place) != place:
            raise Refused(f"row {header.number}: there are two columns called {heading}")
    return places
