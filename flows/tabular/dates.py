"""Dates as British users and their spreadsheets write them: the day comes before the month."""

import re
from datetime import date, timedelta
from functools import lru_cache

from flows.errors import Refused, shown

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_YEAR = "(?P<year>[0-9]{4}|[0-9]{2})"
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<year>[0-9]{4})[-/.](?P<month>[0-9]{1,2})[-/.](?P<day>[0-9]{1,2})",
        r"(?P<year>(?:19|20|99)[0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        rf"{_DAY}[-/. ]+(?P<month>[0-9]{{1,2}}|[a-z]{{3,9}})[-/., ]+{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.? {_DAY},? (?P<year>[0-9]{{4}})",
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_MIDNIGHT = re.compile(r"[ t](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am) ?(?:z|utc|\+0[01]:?00)?$")
_SERIAL = re.compile(r"([3-6][0-9]{4})(?:\.0*)?")  # Excel's count of days, from 1982 to 2091
_SERIAL_ORIGIN = date(1899, 12, 30)
_FIRST_SHORT_YEAR = 1980


@lru_cache(maxsize=16_384)
def day(text: str) -> date:
    plain = " ".join(text.lower().split())
    plain = _WEEKDAY.sub("", plain)
    plain = _MIDNIGHT.sub("", plain)
    serial = _SERIAL.fullmatch(plain)
    if serial:
        return _SERIAL_ORIGIN + timedelta(days=int(serial[1]))
    for form in _FORMS:
        match = form.fullmatch(plain)
        if match:
            return _matched_date(match, text)
    if ":" in plain:
        raise Refused(f"{shown(text)} has a time of day, but a Settlement Day is needed, as 2026-10-25")
    raise Refused(f"{shown(text)} is not a date such as 2026-10-25 or 25/10/2026")


def _matched_date(match: re.Match[str], text: str) -> date:
    year = int(match["year"])
    if len(match["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    month = _month(match["month"])
    number = int(match["day"])
    found = _real(year, month, number)
    if found:
        return found
    if match.start("day") == 0 and _real(year, month=number, number=month):
        raise Refused(f"{shown(text)} can only be month first: write every date day first, or as 2026-10-25")
    raise Refused(f"{shown(text)} is not a real date")


def _month(text: str) -> int:
    """From its number or the start of its name. 0 if it is neither."""
    if text.isdigit():
        return int(text)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(text)), 0)


def _real(year: int, month: int, number: int) -> date | None:
    try:
        return date(year, month, number) if year >= 1900 else None
    except ValueError:
        return None
