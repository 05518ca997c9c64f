"""Exact decimals, held as integers: energy in watt-hours, and loss factors in thousandths."""

import re
from decimal import Decimal
from fractions import Fraction

from flows.errors import Refused, shown

KWH_PATTERN = r"-?[0-9]{1,9}\.[0-9]{3}"
UNIT_FACTOR = 1000  # a Line Loss Factor of 1
_KWH = re.compile(KWH_PATTERN)
_DECIMAL = re.compile(r"([-+]?)(?=\.?[0-9])([0-9]{0,9})(?:\.([0-9]*))?")


def parse_kwh(text: str) -> int:
    """Watt-hours, from a message's kWh."""
    if not _KWH.fullmatch(text):
        raise Refused(f"{shown(text)} is not kWh with three decimal places, such as '0.125'")
    return int(text.replace(".", ""))


def parse_scaled(text: str, places: int) -> int:
    """A decimal as a whole number of its last place. One that would need rounding is refused."""
    match = _DECIMAL.fullmatch(text)
    if not match:
        raise Refused(f"{shown(text)} is not a number")
    sign, whole, fraction = match.groups("")
    if fraction[places:].strip("0"):
        raise Refused(f"{shown(text)} has more than {places} decimal places")
    return int(f"{sign}0{whole}{fraction[:places].ljust(places, '0')}")


def divide(amount: int, divisor: int) -> int:
    """The nearest whole quotient, with a half going away from zero. The divisor is positive."""
    size = (2 * abs(amount) + divisor) // (2 * divisor)
    return size if amount >= 0 else -size


def format_scaled(amount: int, places: int) -> str:
    digits = str(abs(amount)).zfill(places + 1)
    return f"{'-' if amount < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def as_decimal(exact: Fraction, places: int) -> Decimal:
    """Rounded as `divide` rounds.

    >>> as_decimal(Fraction(-1, 8), 2)
    Decimal('-0.13')
    """
    return Decimal(format_scaled(divide(exact.numerator * 10**places, exact.denominator), places))


def format_kwh(wh: int) -> str:
    return format_scaled(wh, 3)


def format_mwh(wh: int) -> str:
    return format_scaled(wh, 6)


def each_as_mwh(volumes: list[int]) -> list[str]:
    """A run writes hundreds of thousands, and most are below 1 MWh."""
    return ["0." + str(wh).zfill(6) if 0 <= wh < 1_000_000 else format_mwh(wh) for wh in volumes]
