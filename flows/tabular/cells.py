"""What a cell may hold. Each function takes its trimmed text, and gives a value or raises Refused."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from flows.amounts import parse_scaled
from flows.errors import Refused, one_of, shown
from flows.mpan import parse_mpan
from flows.vocabulary import FLAGS, plain_id

T = TypeVar("T")
Cell = Callable[[str], T]

_ISO_DATE = re.compile(r"(?P<year>[0-9]{4})-(?P<month>[0-9]{2})-(?P<day>[0-9]{2})")
_BRITISH_DATE = re.compile(r"(?P<day>[0-9]{1,2})/(?P<month>[0-9]{1,2})/(?P<year>[0-9]{4})")


def optional(cell: Cell[T]) -> Cell[T | None]:
    return lambda text: cell(text) if text else None


def choice(choices: Sequence[str]) -> Cell[str]:
    spellings = {choice.lower(): choice for choice in choices}

    def parse(text: str) -> str:
        if text.lower() not in spellings:
            raise Refused(f"{shown(text)} is not {one_of(choices)}")
        return spellings[text.lower()]

    return parse


def code(pattern: str, meaning: str) -> Cell[str]:
    compiled = re.compile(pattern)

    def parse(text: str) -> str:
        if not compiled.fullmatch(text):
            raise Refused(f"{shown(text)} is not {meaning}")
        return text

    return parse


def whole_number(least: int, most: int) -> Cell[int]:
    def parse(text: str) -> int:
        if not (re.fullmatch("[0-9]{1,9}", text) and least <= int(text) <= most):
            raise Refused(f"{shown(text)} is not a whole number from {least} to {most}")
        return int(text)

    return parse


@lru_cache(maxsize=4096)
def day(text: str) -> date:
    if match := _ISO_DATE.fullmatch(text) or _BRITISH_DATE.fullmatch(text):
        try:
            if int(match["year"]) >= 1900:
                return date(int(match["year"]), int(match["month"]), int(match["day"]))
        except ValueError:
            pass
    raise Refused(f"{shown(text)} is not a date written as 2026-10-25 or 25/10/2026")


def mpan(text: str) -> int:
    return parse_mpan(text)


def truth(text: str) -> bool:
    return choice(["T", "F"])(text) == "T"


def megawatt_hours(text: str) -> int:
    """Whole watt-hours."""
    return parse_scaled(text, 6)


def ratio(text: str) -> Decimal:
    """A factor or a weight, exactly as given."""
    if parse_scaled(text, 18) < 0:
        raise Refused(f"{shown(text)} is negative")
    return Decimal(text)


def flags(text: str) -> str:
    return " ".join(sorted({_flag(flag) for flag in text.split() or [""]}))


def short_id(text: str) -> str:
    """An LLF id or a DUoS Tariff Id."""
    return plain_id(_short_id(text))


_flag = choice(FLAGS.all)
_short_id = code("[A-Za-z0-9]{1,4}", "an id of up to four letters and digits")
name = code(r"(?s).{1,200}", "a name of 1 to 200 characters")
participant = code("[A-Z0-9]{4}", "a participant's id of four capital letters")
bm_unit = code("[A-Z0-9][A-Za-z0-9_-]{0,10}", "a BM Unit id such as 2__CMRCY001")
