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
_PLAUSIBLE_YEARS = range(1990, 2051)
_LAST_YEAR_OF_AN_END = 2100
_SINCE_EVER = (date(1900, 1, 1), date(1970, 1, 1))
_WITHOUT_SLASHES = re.compile(r"[3-5](?:0[1-9]|1[0-2])[23][0-9]")  # 4/01/26 typed as 040126, less its first zero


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


def end(text: str) -> date | None:
    """A blank is an open end."""
    return day(text) if text else None


@lru_cache(maxsize=16_384)
def check_plausible(text: str, *, is_end: bool, is_typed: bool = False) -> None:
    """Refuse a real date that can only be a slip. Systems write such dates as 31/12/9999 for an open end.

    `is_typed` is for tables that people make, and not for published data, whose days go back to any year.
    """
    found = day(text)
    is_serial = bool(_SERIAL.fullmatch(text))
    if is_typed and _WITHOUT_SLASHES.fullmatch(text):
        raise Refused(
            f"{shown(text)} could be {text[0]}/{text[1:3]}/{text[3:]}, or a spreadsheet's number for {found}: "
            "write it as 2026-10-25"
        )
    if found.year in _PLAUSIBLE_YEARS or found in _SINCE_EVER:
        return
    if is_end and found.year > _PLAUSIBLE_YEARS.start:
        is_round = (found.month, found.day) in ((1, 1), (12, 31)) or found.year % 1000 == 999
        if is_round or (found.year <= _LAST_YEAR_OF_AN_END and not is_serial):
            return
    advice = "leave an open end blank" if is_end else "write it as 2026-10-25"
    raise Refused(f"{shown(text)} would be in the year {found.year}, which is not plausible: {advice}")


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
