"""The MPANs and UTC days that refused input speaks of. It is broken, so they are picked out by their look alone."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from flows.documents.context import Context
from flows.documents.import_options import ImportOptions
from flows.documents.text import Text
from flows.errors import Refused
from flows.messages.codecs.forms import form_of, holds_messages
from flows.periods import DAY, LONDON, utc_day
from flows.pipe.envelope import is_pipe_flow
from flows.readings.reader import holds_readings

NO_MPAN = 0
NO_DAY = 0
"""The day of what is not about particular days, such as a registration."""

_LONGEST_MESSAGE = 16 << 20
_START = re.compile(rb'"CommonBlock"|<(?:\w{1,20}:)?CommonBlock')
_CORE = re.compile(rb"MPANCore\W{1,40}([0-9]{13})(?![0-9])")
_SETTLEMENT_DAY = re.compile(rb"settlementDayDate\W{1,40}([0-9]{4}-[0-9]{2}-[0-9]{2})")
_PERIOD_END = re.compile(rb"sp\W{1,40}([0-9]{4}-[0-9T:+Z-]{5,21})")
_MPAN = re.compile(r"(?<![\d.])(?:\d{8})?([1-9]\d ?\d{4} ?\d{4} ?\d{3})(?!\d)")
_STAMP = re.compile(
    r"(?<![\d.])(?:20\d\d[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]20\d\d|20\d\d[01]\d[0-3]\d)(?!\d)"
    r"(?:[T ]\d\d:\d\d(?::\d\d)?(?:Z|[-+]\d\d:\d\d)?)?"
)


class Mention(NamedTuple):
    mpan: int
    day: int
    message: int = 0
    line: int = 0
    """One of these two says where it is, counting from 1."""


def mentions(text: Text, context: Context) -> Iterator[Mention]:
    """There may be repeats. Refused is raised where the text itself can be read no further."""
    return _in_messages(text, context) if holds_messages(text) else _in_lines(text, context)


def mpan_of(message: bytes) -> str:
    """The first that a message names, as it is written there, or nothing."""
    found = _CORE.search(message)
    return found[1].decode() if found else ""


def _in_messages(text: Text, context: Context) -> Iterator[Mention]:
    for number, message in enumerate(_messages(text, context), 1):
        mpans = set(map(int, _CORE.findall(message)))
        stamps = _SETTLEMENT_DAY.findall(message) or _PERIOD_END.findall(message)
        days = {_day_of(stamp.decode(), ImportOptions()) for stamp in set(stamps)} - {NO_DAY}
        for mpan, day in product(mpans or [NO_MPAN], days or [NO_DAY]):
            yield Mention(mpan, day, message=number)


def _messages(text: Text, context: Context) -> Iterator[bytes]:
    """Past a fault of syntax, the text is cut wherever a message seems to start."""
    count = 0
    with suppress(Refused):
        form = form_of(text, context)
        for item in (item for batch in form.batches() for item in batch.items()):
            yield form.original(item)
            count += 1
        return
    yield from (piece for number, piece in enumerate(_pieces(text)) if number > count)


def _pieces(text: Text) -> Iterator[bytes]:
    """What comes before the first message, and then each message."""
    rest = b""
    for chunk in text.chunks():
        *whole, rest = _START.split(rest[-_LONGEST_MESSAGE:] + chunk)
        yield from whole
    yield rest


def _in_lines(text: Text, context: Context) -> Iterator[Mention]:
    """A line with a date and no MPAN is of the last MPAN named, as in a flow, or under a table's title."""
    is_by_day = _is_by_day(text, context)
    mpans = [int(context.options.mpan or NO_MPAN)]
    for number, line in enumerate(text.lines(), 1):
        named = [int(digits.replace(" ", "")) for digits in _MPAN.findall(line)]
        mpans = named or mpans
        stamp = _STAMP.search(line) if is_by_day else None
        day = _day_of(stamp[0], context.options) if stamp else NO_DAY
        if day != NO_DAY or (named and not is_by_day):
            yield from (Mention(mpan, day, line=number) for mpan in mpans)


def _is_by_day(text: Text, context: Context) -> bool:
    """The dates in other tables are those from which a fact holds."""
    try:
        return is_pipe_flow(text) or holds_readings(text, context)
    except Refused:
        return True


@lru_cache(maxsize=1 << 14)
def _day_of(stamp: str, options: ImportOptions) -> int:
    """Unless the user said otherwise, the day comes before the month, and a time is a period's end in UTC."""
    written, _, time = stamp.replace(" ", "T").partition("T")
    try:
        day = _date_of(written, options)
        if not time:
            return utc_day(day)
        moment = datetime.fromisoformat(f"{day}T{time}")
    except ValueError:
        return NO_DAY
    zone = moment.tzinfo or (LONDON if options.zone == "london" else UTC)
    instant = int(moment.replace(tzinfo=zone).timestamp())
    return (instant if options.labels == "start" else instant - 1) // DAY


def _date_of(written: str, options: ImportOptions) -> date:
    if written.isdigit():
        return date.fromisoformat(written)
    first, second, third = map(int, re.split(r"\D", written))
    if written[:4].isdigit():
        return date(first, second, third)
    return date(third, first, second) if options.dates == "mdy" else date(third, second, first)
