"""Recognising a sheet by its header, and reading it whole or not at all."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

from flows.errors import EndsEarly, Faults, Refused, shown
from flows.intake.context import Context
from flows.standing.entities import ENTITIES, Entity
from flows.standing.reading import StandingRows, edition_of
from flows.tabular.cells import Cell
from flows.tabular.sheet import Row
from flows.tabular.tables import TABLES, Table, TableRows, check_row

T = TypeVar("T")
_ROWS_ABOVE_HEADER = 20
_ROWS_A_PART = 50_000
_DECLARED: list[Table[Any] | Entity] = [*TABLES.values(), *ENTITIES.values()]


def read_sheet(rows: Iterator[Row], name: str, context: Context) -> Iterator[TableRows | StandingRows]:
    titles, header, declared = _find_header(rows)
    if isinstance(declared, Entity):
        edition = edition_of(declared, name, [title.cells for title in titles])
        for batch in _batches(rows, header, declared.columns, list):
            yield StandingRows(edition, batch)
        return

    def build(values: list[Any]) -> tuple[Any, ...]:
        check_row(row := declared.row(*values), context.lengths)
        return tuple(row)

    for table_rows in _batches(rows, header, declared.columns, build):
        yield TableRows(declared.name, table_rows)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def _needed(declared: Table[Any] | Entity) -> list[str]:
    return declared.needed if isinstance(declared, Entity) else list(declared.columns)


def _find_header(rows: Iterator[Row]) -> tuple[list[Row], Row, Table[Any] | Entity]:
    """The rows above the header, the header, and the declaration that accounts for most of its columns."""
    above: list[Row] = []
    nearest: tuple[float, str] = (0.5, "")
    for row in islice(rows, _ROWS_ABOVE_HEADER):
        headings = set(map(_plain, row.cells))
        matches = []
        for declared in _DECLARED:
            missing = [heading for heading in _needed(declared) if _plain(heading) not in headings]
            share = 1 - len(missing) / len(_needed(declared))
            if not missing:
                matches.append(declared)
            elif share > nearest[0]:
                nearest = (
                    share,
                    f"row {row.number}: the header is like that of {declared.title}, but lacks {', '.join(missing)}",
                )
        if matches:
            return above, row, max(matches, key=lambda d: len(headings & set(map(_plain, d.columns))))
        above.append(row)
    if not above:
        raise Refused("the file holds no rows")
    refusal = EndsEarly if len(above) == 1 and not above[0].is_whole else Refused
    start = shown(",".join(above[0].cells))
    raise refusal(nearest[1] or f"line {above[0].number}: {start} is not the start of any kind of file that mds reads")


def _batches(
    rows: Iterator[Row], header: Row, columns: Mapping[str, Cell[Any]], build: Callable[[list[Any]], T]
) -> Iterator[list[T]]:
    headings = list(map(_plain, header.cells))
    for heading in columns:
        if headings.count(_plain(heading)) > 1:
            raise Refused(f"row {header.number}: there are two columns called {heading}")
    places = {heading: headings.index(_plain(heading)) for heading in columns if _plain(heading) in headings}
    width, faults, batch = max(places.values()) + 1, Faults(), []
    for row in rows:
        try:
            if len(row.cells) < width or any(row.cells[len(headings) :]):
                raise Refused(f"it has {len(row.cells)} cells, but the header has {len(headings)}")
            batch.append(build([_value(row, places.get(heading), heading, cell) for heading, cell in columns.items()]))
        except Refused as error:
            if not row.is_whole and not faults.count:
                raise EndsEarly(f"row {row.number}, {error}; it has no line end, so the file may be cut off") from None
            faults.add(f"row {row.number}, {error}")
        if len(batch) == _ROWS_A_PART:
            yield batch
            batch = []
    faults.raise_if_any()
    yield batch


def _value(row: Row, place: int | None, heading: str, cell: Cell[T]) -> T:
    text = "" if place is None else row.cells[place]
    try:
        return cell(text)
    except Refused as error:
        raise Refused(f"column {heading}: {error if text else 'it is blank, but a value is needed'}") from None
