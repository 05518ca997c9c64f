"""Arguments that the commands and the Python API read in the same way."""

from datetime import date


def settlement_day(text: str) -> date:
    try:
        day = date.fromisoformat(str(text))
    except ValueError:
        raise ValueError(f"{text!r} is not a date such as 2026-10-25") from None
    if not 1990 <= day.year <= 2200:
        raise ValueError(f"{day} is not between 1990 and 2200")
    return day
