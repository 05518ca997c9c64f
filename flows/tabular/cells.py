"""What a cell may hold. Each function takes its trimmed text, and gives a value or raises Refused."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import TypeVar

from flows.amounts import parse_scaled
from flows.errors import Refused, one_of, shown
from flows.mpan import parse_mpan
from flows.vocabulary import FLAGS, plain_id

T = TypeVar("T")
Cell = Callable[[str], T]

_WHOLE = re.compile(r"([0-9]+)[.,]0*")
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]*)?[eE]\+?[0-9]+")
_TRUTHS = dict.fromkeys(["t", "true", "y", "yes", "1"], True) | dict.fromkeys(["f", "false", "n", "no", "0"], False)


def _digits(text: str) -> str:
    """Without the .0 that a spreadsheet or a data frame can add to a whole number."""
    match = _WHOLE.fullmatch(text)
    return match[1] if match else text


def optional(cell: Cell[T]) -> Cell[T | None]:
    return lambda text: cell(text) if text else None


def choice(choices: Sequence[str], **words: str) -> Cell[str]:
    """Each of the `words` can stand for a choice."""
    spellings = {choice.lower(): choice for choice in choices} | words

    def parse(text: str) -> str:
        if text.lower() not in spellings:
            raise Refused(f"{shown(text)} is not {one_of(choices)}")
        return spellings[text.lower()]

    return parse


def code(pattern: str, meaning: str) -> Cell[str]:
    compiled = re.compile(pattern)

    def parse(text: str) -> str:
        for spelling in (text, text.upper(), _digits(text)):
            if compiled.fullmatch(spelling):
                return spelling
        raise Refused(f"{shown(text)} is not {meaning}")

    return parse


def whole_number(least: int, most: int) -> Cell[int]:
    def parse(text: str) -> int:
        text = _digits(text)
        if not (re.fullmatch("[0-9]{1,9}", text) and least <= int(text) <= most):
            raise Refused(f"{shown(text)} is not a whole number from {least} to {most}")
        return int(text)

    return parse


def mpan(text: str) -> int:
    if len(text) != 13 or not text.isdigit():
        if re.fullmatch(r"[0-9]\.[0-9]{12}[eE]\+?12", text):  # No digit has been lost.
            text = text[0] + text[2:14]
        elif _EXPONENT.fullmatch(text):
            raise Refused(f"{shown(text)} is an MPAN that a spreadsheet has rounded: format the column as text")
        text = _digits(re.sub(r"[\s-]", "", text)) or text
    return parse_mpan(text)


def truth(text: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise Refused(f"{shown(text)} is not T or F")
    return _TRUTHS[text.lower()]


def megawatt_hours(text: str) -> int:
    """Whole watt-hours."""
    return parse_scaled(text, 6)


def kilovolt_amperes(text: str) -> int:
    """Whole volt-amperes."""
    va = parse_scaled(text, 3)
    if va < 0:
        raise Refused(f"{shown(text)} is negative")
    return va


def ratio(text: str) -> Decimal:
    """One that may not be negative, such as a weight."""
    value = signed_ratio(text)
    if value < 0:
        raise Refused(f"{shown(text)} is negative")
    return value


def signed_ratio(text: str) -> Decimal:
    """Exactly as given, to at most 18 places."""
    parse_scaled(text, 18)
    return Decimal(text)


DECIMALS = (kilovolt_amperes, megawatt_hours, ratio, signed_ratio)
"""The cells that a decimal comma can be in."""


def flags(text: str) -> str:
    return " ".join(sorted({_flag(flag) for flag in text.split() or [""]}))


def short_id(text: str) -> str:
    """An LLF id or a DUoS Tariff Id."""
    return plain_id(_short_id(text))


_flag = choice(FLAGS.all)
_short_id = code("[A-Za-z0-9]{1,4}", "an id of up to four letters and digits")
name = code(r"(?s).{1,200}", "a name of 1 to 200 characters")
participant = code("[A-Z0-9]{4}", "a participant's id of four capital letters")
bm_unit = code("[A-Z0-9][A-Z0-9_-]{0,10}", "a BM Unit id such as 2__CMRCY001")
