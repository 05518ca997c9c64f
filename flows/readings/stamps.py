"""A cell's date, time of day and offset, of which it may have any."""

import re
from functools import lru_cache
from typing import NamedTuple

from flows.errors import Refused, shown
from flows.periods import DAY, utc_day
from flows.tabular import dates

ABSENT = -(1 << 30)
HOUR = 3600
TIME = re.compile(r"(?<![0-9:])([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:\.0+)?)?(?: ?([ap])m\b)?", re.IGNORECASE)

_OFFSET = re.compile(r"(z|utc|gmt)|(bst)|(?:utc|gmt)?([-+])([0-9]{2}):?([0-9]{2})?", re.IGNORECASE)
_IN_NUMBERS = re.compile(r"(?<![-/.0-9])([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{4}|[0-9]{2})$")
_COMPACT = re.compile(r"(20[0-9]{6})[T ]?([0-9]{2})([0-9]{2})([0-9]{2})?(Z?)")
_SERIAL = re.compile(r"([3-6][0-9]{4})(\.[0-9]{1,20})")
_RANGE = re.compile(r"([0-9]{1,2}:[0-9]{2}) ?(?:-|\u2013|to) ?[0-9]{1,2}:[0-9]{2}")


class Stamp(NamedTuple):
    day: int
    """Days since 1970."""
    seconds: int
    offset: int


def seconds_of(time: re.Match[str]) -> int:
    """Some senders write 13:00 PM and 00:30 AM."""
    hours = int(time[1])
    if time[4] and hours <= 12:
        hours = hours % 12 + (12 if time[4].lower() == "p" else 0)
    return hours * HOUR + int(time[2]) * 60 + int(time[3] or 0)


def is_range(text: str) -> bool:
    """Such as 00:00-00:30, which is read as its start."""
    return bool(_RANGE.fullmatch(text))


def stamp_of(text: str, order: str) -> Stamp:
    date, seconds, offset = _parts(text)
    if not date and seconds == ABSENT:
        raise Refused("it is blank")
    return Stamp(_day(date, order) if date else ABSENT, seconds, offset)


def any_stamp(text: str) -> Stamp | None:
    """What a cell holds, whichever of day and month comes first."""
    for order in ("dmy", "mdy"):
        try:
            return stamp_of(text, order)
        except Refused:
            continue
    return None


def is_in_numbers(text: str) -> bool:
    """Whether it starts with a date such as 1/2/2026, and not with a year or a month's name."""
    return bool(re.match(r"(?:[A-Za-z]+,? )?[0-9]{1,2}[-/. ]+[0-9]{1,2}[-/. ]", text))


def order_shown(text: str) -> str:
    """`dmy` or `mdy` if a date proves it, `either` if it could be two dates, and otherwise blank."""
    match = _IN_NUMBERS.search(_parts(text)[0]) if is_in_numbers(text) and any_stamp(text) else None
    if not match or int(match[1]) == int(match[2]):
        return ""
    if int(match[1]) > 12:
        return "dmy"
    return "mdy" if int(match[2]) > 12 else "either"


@lru_cache(maxsize=16_384)
def _day(date: str, order: str) -> int:
    numbers = _IN_NUMBERS.search(date)
    if numbers and not order and order_shown(date) == "either":
        raise Refused(f"{shown(date)} may be day first or month first: give --dates dmy or --dates mdy")
    if numbers and order == "mdy":
        if int(numbers[1]) > 12:
            raise Refused(f"{shown(date)} cannot be month first")
        date = f"{numbers[2]}/{numbers[1]}/{numbers[3]}"
    dates.check_plausible(date, is_end=False)
    return utc_day(dates.day(date))


def _parts(text: str) -> tuple[str, int, int]:
    serial = _SERIAL.fullmatch(text)
    if serial:  # A spreadsheet's days, which it may show to only five places.
        return serial[1], round(float(serial[2]) * DAY / 60) * 60, ABSENT
    compact = _COMPACT.fullmatch(text)
    if compact:
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5]}"
    time = TIME.search(text)
    if not time:
        return text, ABSENT, ABSENT
    seconds = seconds_of(time)
    if seconds > DAY or int(time[2]) > 59 or int(time[3] or 0) > 59:
        raise Refused(f"{shown(text)} is not a real time")
    date = text[: time.start()].rstrip("Tt ,")
    rest = text[time.end() :].strip()
    if not rest or is_range(text):
        return date, seconds, ABSENT
    offset = _OFFSET.fullmatch(rest)
    if not offset or int(offset[4] or 0) > 14:
        raise Refused(f"{shown(text)} is not a time such as 2026-10-25T00:30:00+00:00")
    if not offset[3]:
        return date, seconds, HOUR if offset[2] else 0
    size = int(offset[4]) * HOUR + int(offset[5] or 0) * 60
    return date, seconds, -size if offset[3] == "-" else size
