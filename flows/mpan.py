"""The 13-digit core of a Metering Point Administration Number, held as an integer."""

from operator import mul

from flows.errors import Refused, shown

CHECK_WEIGHTS = (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43)
_WEIGHT_OF_ZEROS = ord("0") * sum(CHECK_WEIGHTS)
SHORT_CODE_UNIT = 10**11  # an MPAN divided by this is its distributor's short code


def check_digit(digits: str) -> int:
    """The digit that must follow the first twelve."""
    total: int = sum(map(mul, digits.encode(), CHECK_WEIGHTS))
    return (total - _WEIGHT_OF_ZEROS) % 11 % 10


def parse_mpan(text: str) -> int:
    if not (len(text) == 13 and text.isascii() and text.isdigit()):
        raise Refused(f"{shown(text)} is not an MPAN of 13 digits")
    if check_digit(text) != int(text[12]):
        raise Refused(f"the check digit of MPAN {text} is wrong, so one of its digits is mistyped")
    return int(text)


def format_mpan(mpan: int) -> str:
    return f"{mpan:013d}"
