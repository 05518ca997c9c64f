"""What the pages share: the site, paging, and ways of writing values."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any, Generic, TypeVar
from urllib.parse import urlencode

from flask import current_app, request

from flows.amounts import format_mwh
from flows.periods import LONDON, as_datetime, parse_timestamp
from processor.analysis import narrative
from processor.site import Site

T = TypeVar("T")
_FIRST_BATCH = 64


def site() -> Site:
    own: Site = current_app.config["SITE"]
    return own


@dataclass
class Page(Generic[T]):
    items: Sequence[T]
    number: int
    has_more: bool
    parameter: str


def fetch_page(fetch: Callable[[int, int], Iterable[T]], size: int = 50, parameter: str = "page") -> Page[T]:
    """`fetch` is given how many items to skip, and how many are wanted."""
    number = min(max(request.args.get(parameter, 1, int), 1), 10**7)
    items = list(fetch((number - 1) * size, size + 1))
    return Page(items[:size], number, len(items) > size, parameter)


def page_of(items: Iterable[T], size: int = 50, parameter: str = "page") -> Page[T]:
    return fetch_page(lambda skip, count: islice(items, skip, skip + count), size, parameter)


def in_batches(fetch: Callable[[int, int], Sequence[T]]) -> Iterator[T]:
    """All that `fetch` has, asked for only as it is needed. The batches grow, since each skips those before it."""
    skip = 0
    while batch := fetch(skip, max(skip, _FIRST_BATCH)):
        yield from batch
        skip += len(batch)


def url_with(**changes: object) -> str:
    """This page's address, with some of its parameters changed."""
    return "?" + urlencode({name: value for name, value in (request.args.to_dict() | changes).items() if value})


def _mwh(wh: int) -> str:
    whole, _, fraction = format_mwh(abs(wh)).partition(".")
    return f"{'-' * (wh < 0)}{int(whole):,}.{fraction}"


def as_pounds(pounds: Decimal) -> str:
    return f"{'-' * (pounds < 0)}£{abs(pounds):,}"


def as_size(size: int) -> str:
    units = ((10**9, "GB"), (10**6, "MB"), (10**3, "kB"))
    return next((f"{size / unit:,.1f} {name}" for unit, name in units if size >= unit), f"{size} B")


def as_time(time: int | str) -> str:
    return (
        f"{as_datetime(parse_timestamp(time) if isinstance(time, str) else time).astimezone(LONDON):%d %b %Y %H:%M %Z}"
    )


FILTERS: dict[str, Callable[[Any], str]] = {
    "mwh": _mwh,
    "pounds": as_pounds,
    "size": as_size,
    "when": as_time,
    "number": "{:,}".format,
    "withdrawal": narrative.withdrawal,
}
