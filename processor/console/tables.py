"""The one kind of table: paged, sorted by any column over all its pages, and downloaded as CSV.

A page builds each with `table`, and its template draws it with `parts.show`. Asked for `?csv=NAME`, the page
answers with that table instead, so a download is always filtered and sorted as the page is.
"""

import csv
import io
from collections.abc import Callable, Iterable, Sequence, Sized
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from tempfile import TemporaryFile
from typing import Any, Generic, NamedTuple, NoReturn, TypeVar

from flask import abort, g, request, send_file

from flows.columns import Array
from flows.periods import format_timestamp
from processor.console.common import Page, as_size, as_time, page_of, url_with

T = TypeVar("T")
_STARTS_OF_FORMULAS = ("=", "+", "-", "@")


class Style(StrEnum):
    """How a column's values are drawn. It is also their class in the style sheet."""

    TEXT = "text"
    NUMBER = "n"
    """Whole numbers or Decimals."""
    SIZE = "n size"
    TIME = "time"
    """Instants."""
    NAME = "name"
    """A file's name, which may be broken anywhere."""
    WORDS = "words"
    """Sentences, one a line."""
    BADGE = "state"


@dataclass(frozen=True)
class Column(Generic[T]):
    heading: str
    value: Callable[[T], Any]
    """What is sorted and downloaded. None leaves the cell empty, and comes last either way."""
    style: Style = Style.TEXT
    link: Callable[[T], str | None] | None = None
    label: Callable[[T], str] | None = None
    """What the page shows, if not the value."""
    note: str = ""
    """A second line for the heading."""
    hint: Callable[[T], str] | None = None
    """What a link says when the pointer rests on it."""

    @property
    def title(self) -> str:
        return f"{self.heading} {self.note}".strip()

    def text(self, row: T) -> str:
        return self.label(row) if self.label else self.written(self.value(row))

    def written(self, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if self.style == Style.SIZE:
            return as_size(value)
        if self.style == Style.TIME:
            return as_time(value)
        if self.style == Style.NUMBER:
            return f"{value:,f}" if isinstance(value, Decimal) else f"{value:,}"
        return str(value)


class Order(NamedTuple):
    column: int
    """From 0."""
    is_descending: bool


@dataclass(frozen=True)
class Sorter(Generic[T]):
    """For rows that are too many to sort one by one. It gives them lazily, in its own order if asked for none."""

    rows: Callable[[Order | None], Iterable[T]]
    count: int | None = None


def row_numbers(first: Array, *others: Array | Callable[[], Array]) -> Sorter[int]:
    """For rows that are held as arrays. A row is its place in them.

    Each column is given an array to sort by or, if that is slow to make, a function that makes it.
    """

    def rows(order: Order | None) -> Iterable[int]:
        if order is None:
            return range(len(first))
        keys = (first, *others)[order.column]
        ascending = (keys() if callable(keys) else keys).argsort(kind="stable")
        return map(int, ascending[::-1] if order.is_descending else ascending)

    return Sorter(rows, len(first))


@dataclass
class Table(Generic[T]):
    name: str
    columns: Sequence[Column[T]]
    page: Page[T]
    order: Order | None
    count: int | None
    empty: str
    foot: Sequence[object]
    is_wide: bool

    @property
    def has_cards(self) -> bool:
        """If so, a narrow screen shows each row as a card, so that no outcome or reason is out of sight."""
        return self.is_wide or any(column.style in (Style.WORDS, Style.BADGE, Style.NAME) for column in self.columns)

    def sort_address(self, column: int) -> str:
        """Amounts are first sorted from the largest, and all else from the smallest. A second click turns it round."""
        is_descending = self.columns[column].style in (Style.NUMBER, Style.SIZE)
        if self.order and self.order.column == column:
            is_descending = not self.order.is_descending
        changes = {f"{self.name}_sort": f"{'-' * is_descending}{column + 1}", self.page.parameter: None}
        return f"{url_with(**changes)}#{self.name}"

    def csv_address(self) -> str:
        return url_with(csv=self.name, **dict.fromkeys(page_parameters()))


def table(
    name: str,
    columns: Sequence[Column[T]],
    rows: Iterable[T] | Sorter[T],
    empty: str = "There are none.",
    *,
    size: int = 50,
    paged_by: str = "",
    foot: Sequence[object] = (),
    is_wide: bool = False,
) -> Table[T]:
    """`name` is its anchor and, unless `paged_by` is given, the parameter that holds its page's number.

    `foot` is a row of totals, with a value for each column. It is left out of a download, which may be added up.
    `is_wide` gives cards on a narrow screen to a table that has only figures.
    """
    order = _order(name, len(columns))
    if isinstance(rows, Sorter):
        count = rows.count
        ordered = rows.rows(order)
    else:
        ordered = _sorted(rows, columns[order.column].value, order.is_descending) if order else rows
        count = len(ordered) if isinstance(ordered, Sized) else None
    if request.args.get("csv") == name:
        _download(name, columns, ordered)
    page_parameters().add(paged_by or name)
    return Table(name, columns, page_of(ordered, size, paged_by or name), order, count, empty, foot, is_wide)


def page_parameters() -> set[str]:
    """Those of the tables that this request has built."""
    names: set[str] = g.setdefault("page_parameters", set())
    return names


def mwh(wh: int) -> Decimal:
    return Decimal(int(wh)).scaleb(-6)


def kwh(wh: int) -> Decimal:
    return Decimal(int(wh)).scaleb(-3)


def amount(text: object) -> Decimal | None:
    """A figure that has already been written out."""
    return None if text in (None, "") else Decimal(str(text))


def _order(name: str, columns: int) -> Order | None:
    asked = request.args.get(f"{name}_sort")
    if not asked:
        return None
    numbers = [str(number) for number in range(1, columns + 1)]
    if asked.removeprefix("-") not in numbers:
        abort(400, f"{name}_sort must be a column's number, from 1 to {columns}, with a minus for the largest first.")
    return Order(numbers.index(asked.removeprefix("-")), asked.startswith("-"))


def _sorted(rows: Iterable[T], value: Callable[[T], Any], is_descending: bool) -> list[T]:
    filled: list[T] = []
    blank: list[T] = []
    for row in rows:
        (blank if value(row) in (None, "") else filled).append(row)
    return sorted(filled, key=value, reverse=is_descending) + blank


def _download(name: str, columns: Sequence[Column[T]], rows: Iterable[T]) -> NoReturn:
    """It is written whole before any is sent, so a failure is an error page and never half a table."""
    file = TemporaryFile()  # noqa: SIM115  The response closes it.
    text = io.TextIOWrapper(file, "utf-8", "replace", newline="")
    writer = csv.writer(text)
    writer.writerow(_inert(column.title) for column in columns)
    writer.writerows([_cell(column, row) for column in columns] for row in rows)
    text.detach()
    file.seek(0)
    parts = [*request.path.split("/"), request.args.get("supplier", ""), name]
    label = "-".join(dict.fromkeys(part for part in parts if part and part.isprintable()))
    abort(send_file(file, "text/csv", as_attachment=True, download_name=f"{label}.csv"))


def _cell(column: Column[T], row: T) -> object:
    value = column.value(row)
    if isinstance(value, str):
        return _inert(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    return format_timestamp(value) if column.style == Style.TIME and value is not None else value


def _inert(text: str) -> str:
    """A spreadsheet would run a sender's text as a formula, were it not for the apostrophe."""
    return f"'{text}" if text.lstrip().startswith(_STARTS_OF_FORMULAS) else text
