"""The days, and the times of day, that a table of time bands gives in words."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from flows.charges.records import HALF_HOURS, DayOfYear
from flows.errors import Refused, shown

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = tuple("january february march april may june july august september october november december".split())  # noqa: SIM905
YEAR: list[DayOfYear] = [(day.month, day.day) for day in (date(2024, 1, 1) + timedelta(n) for n in range(366))]
"""A leap year's days."""

_PHRASES = {
    r"\bweek ?days?\b": "monday to friday",
    r"\bweek ?ends?\b": "saturday to sunday",
    r"\b(all days|all week|every day|daily)\b": "monday to sunday",
    r"\ball (year( round)?|months)\b": "january to december",
    r"\binc(l|luding|ludes)?\.? (all )?(bank|public) holidays?\b|\binclusive\b|\bincl?\b|\band\b|\bfrom\b": " ",
    r"-|\bthrough\b": " to ",
}
_DATE = r"([0-9]{1,2})(?:st|nd|rd|th)? ([a-z]+)"
_SOME_DATES = re.compile(rf"\b(excluding|except|plus|including) {_DATE} ?(?:to|-) ?{_DATE}")
_TIME = r"([0-9]{1,2})[:.]?([0-9]{2})(?::00)?"
_TIMES = re.compile(rf"{_TIME} ?(?:-|to) ?{_TIME}")
_BETWEEN_TIMES = re.compile(r"(?:[ ,;&/]|and)*")


class Days(NamedTuple):
    """As in a `Span`."""

    months: tuple[int, ...]
    weekdays: tuple[int, ...]
    also: tuple[DayOfYear, ...]
    but: tuple[DayOfYear, ...]


def names_days(words: str) -> bool:
    return bool(
        re.search(r"\b(mon|tue|wed|thu|fri|sat|sun)(s|r|rs|[a-z]*days?)?\b|week|all days|every day|daily", words)
    )


def days(words: str) -> Days:
    """
    >>> days("monday to friday (including bank holidays) nov to feb inclusive")
    Days(months=(1, 2, 11, 12), weekdays=(0, 1, 2, 3, 4), also=(), but=())
    >>> days("weekends, march and may (excluding 30th may to 31st may)")
    Days(months=(3, 5), weekdays=(5, 6), also=(), but=((5, 30), (5, 31)))
    """
    also: list[DayOfYear] = []
    but: list[DayOfYear] = []
    for match in _SOME_DATES.finditer(words):
        first_day, last_day = _day_of_year(match[2], match[3]), _day_of_year(match[4], match[5])
        dates = (YEAR[place] for place in _round(first_day, last_day, len(YEAR)))
        (but if match[1].startswith("ex") else also).extend(dates)
    rest = _SOME_DATES.sub(" ", words)
    for phrase, meaning in _PHRASES.items():
        rest = re.sub(phrase, meaning, rest)
    if "holiday" in rest:
        raise Refused("it sets holidays apart, but mds can price them only as other days")
    found: dict[tuple[str, ...], set[int]] = {WEEKDAYS: set(), MONTHS: set()}
    for first, last in re.findall(r"(\w+)(?:\.? +to +(\w+))?", rest):
        names = MONTHS if _is_in(MONTHS, first) else WEEKDAYS
        found[names].update(_round(_place(names, first), _place(names, last or first), len(names)))
    if not found[WEEKDAYS]:
        raise Refused(f"{shown(words)} names no days of the week, such as Monday to Friday")
    months = sorted(found[MONTHS]) or range(len(MONTHS))
    return Days(tuple(month + 1 for month in months), tuple(sorted(found[WEEKDAYS])), tuple(also), tuple(but))


def _is_in(names: tuple[str, ...], word: str) -> bool:
    return len(word) >= 3 and any(f"{name}s".startswith(word) for name in names)


def _place(names: tuple[str, ...], word: str) -> int:
    if not _is_in(names, word):
        raise Refused(f"{shown(word)} is not understood: days are given as in 'Monday to Friday, November to February'")
    return [name[:3] for name in names].index(word[:3])


def _day_of_year(number: str, month: str) -> int:
    day = _place(MONTHS, month) + 1, int(number)
    if day not in YEAR:
        raise Refused(f"{number} {month} is not a real date")
    return YEAR.index(day)


def _round(first: int, last: int, size: int) -> list[int]:
    """Both ends are included, and the count may pass the end and start again."""
    return [(first + step) % size for step in range((last - first) % size + 1)]


def has_times(words: str) -> bool:
    return bool(_TIMES.search(words))


def half_hours(words: str) -> list[range]:
    """Times that run through midnight are the start and the end of the same days.

    >>> half_hours("07:30 to 16:00 22.30 - 00.00"), half_hours("23:00-07:00")
    ([range(15, 32), range(45, 48)], [range(46, 48), range(0, 14)])
    """
    if not has_times(words) or not _BETWEEN_TIMES.fullmatch(_TIMES.sub("", words)):
        raise Refused(f"{shown(words)} is not a list of times such as 16:00 - 19:00")
    spans = []
    for match in _TIMES.finditer(words):
        first = _half_hour(*match.group(1, 2)) % HALF_HOURS
        stop = _half_hour(*match.group(3, 4)) or HALF_HOURS
        if first == stop:
            raise Refused(f"{shown(match[0])} ends as it starts")
        spans += [range(first, stop)] if first < stop else [range(first, HALF_HOURS), range(stop)]
    return spans


def _half_hour(hours: str, minutes: str) -> int:
    number = 2 * int(hours) + (minutes == "30")
    if minutes not in ("00", "30") or number > HALF_HOURS:
        raise Refused(f"{hours}:{minutes} is not a time on the hour or the half hour")
    return number


def clock(half_hour: int) -> str:
    return f"{half_hour // 2:02}:{half_hour % 2 * 30:02}"
