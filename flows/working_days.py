"""Working days in England and Wales, which the market also calls Business Days."""

from collections.abc import Container
from datetime import date, timedelta
from functools import cache

WORKING_DAY = "working day"


@cache
def _bank_holidays() -> Container[date]:
    import holidays  # It is slow to import, and most runs count no days.

    return holidays.country_holidays("GB", subdiv="ENG")


def day_type(day: date) -> str:
    """A holiday that falls at a weekend is kept on the weekday that replaces it."""
    if day.weekday() >= 5:
        return ("Saturday", "Sunday")[day.weekday() - 5]
    return "bank holiday" if day in _bank_holidays() else WORKING_DAY


def working_days_after(day: date, count: int) -> date:
    while count:
        day += timedelta(days=1)
        if day_type(day) == WORKING_DAY:
            count -= 1
    return day
