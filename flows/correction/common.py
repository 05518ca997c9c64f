"""What the readers of these files share."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import islice
from typing import Any, TypeVar

from flows.documents.context import Context
from flows.errors import Refused
from flows.periods import HALF_HOUR
from flows.tabular import cells, dates
from flows.tabular.tables import ROWS_A_PART, Table, TableRows
from flows.vocabulary import GSP_GROUPS, RUN_TYPES

T = TypeVar("T")

gsp_group = cells.choice(GSP_GROUPS.all)
run_type = cells.choice(RUN_TYPES.all)


def field(name: str, cell: cells.Cell[T], text: str) -> T:
    """Its value, or a refusal that names it."""
    try:
        return cell(text)
    except Refused as refusal:
        raise Refused(f"{name}: {refusal if text else 'it is blank'}") from None


def settlement_day(text: str) -> date:
    day = dates.day(text)
    dates.check_plausible(text, is_end=False, is_typed=True)
    return day


def periods_of(day: date, context: Context, minutes: int = HALF_HOUR) -> int:
    """A file's periods are known only by number, so they must be as long as the site's."""
    own = context.lengths.day(day)
    if own.minutes != minutes:
        raise Refused(f"its periods are {minutes} minutes, but the site's on {day} are {own.minutes}")
    return own.periods


def parts(table: Table[Any], placed: Iterable[tuple[int, tuple[Any, ...]]], unit: str) -> Iterator[TableRows]:
    """From rows that each come after their number in the file."""
    remaining = iter(placed)
    while some := list(islice(remaining, ROWS_A_PART)):
        yield TableRows(table.name, [tuple(row) for _, row in some], [place for place, _ in some], unit)
