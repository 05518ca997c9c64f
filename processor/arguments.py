"""Arguments that the commands and the Python API read in the same way."""

from collections.abc import Iterable
from datetime import date, timedelta

TO = ".."


def settlement_day(text: str) -> date:
    try:
        day = date.fromisoformat(str(text))
    except ValueError:
        raise ValueError(f"{text!r} is not a date such as 2026-10-25") from None
    if not 1990 <= day.year <= 2200:
        raise ValueError(f"{day} is not between 1990 and 2200")
    return day


def days_from(first: date, last: date) -> list[date]:
    """Both ends are included."""
    if last < first:
        raise ValueError(f"{last} is before {first}: give the earlier day first")
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


def settlement_days(text: str) -> list[date]:
    """DATE, or FIRST..LAST."""
    first, is_range, last = str(text).partition(TO)
    if is_range and not (first and last):
        raise ValueError(f"{text!r} lacks an end: a range is written as in 2026-10-19..2026-10-25")
    return days_from(settlement_day(first), settlement_day(last or first))


def describe_days(days: Iterable[date]) -> str:
    """Ascending days, with neighbours joined as `settlement_days` reads them."""
    spans: list[list[date]] = []
    for day in days:
        if spans and (day - spans[-1][1]).days == 1:
            spans[-1][1] = day
        else:
            spans.append([day, day])
    return ", ".join(str(first) if first == last else f"{first}{TO}{last}" for first, last in spans)
