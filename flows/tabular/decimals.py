"""Which mark a sheet uses for its decimal point. No one cell can always tell: 1,234 is two different numbers."""

import re
from decimal import Decimal

from flows.errors import Refused, shown

_GROUPED = {
    point: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{group} \xa0\u202f][0-9]{{3}})+[{point}][0-9]+")
    for point, group in [(".", ","), (",", ".")]
}
_DOUBTFUL = re.compile("[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_EXPONENT = re.compile(r"[-+]?[0-9](?:\.[0-9]+)?[eE](?:-[0-9]{1,2}|\+?0?[0-3])")
_LONG = re.compile(r"[-+]?[0-9]{0,9}\.[0-9]{10,40}")
_MEANT_PLACES = Decimal("1e-8")
_NOISE = Decimal("1e-13")  # As a share of the number, or of 1: a small difference keeps the noise of its terms.
_MOST_NOISE = Decimal("1e-9")
_NAMES = {".": "point", ",": "comma"}


def without_noise(number: str) -> str:
    """The short decimal that binary arithmetic only just missed, or else the number as it is.

    >>> without_noise("0.30000000000000004"), without_noise("0.3333333333333333")
    ('0.3', '0.3333333333333333')
    """
    if not _LONG.fullmatch(number):
        return number
    given = Decimal(number)
    meant = given.quantize(_MEANT_PLACES)
    if 0 < abs(given - meant) <= min(_NOISE * (1 + abs(given)), _MOST_NOISE):
        return format(meant.normalize() + 0, "f")  # Adding takes the sign off a zero.
    return number


def _last_mark(number: str) -> str:
    if number.rfind(",") > number.rfind("."):
        return ","
    return "." if "." in number else ""


class Decimals:
    def __init__(self, delimiter: str) -> None:
        """Excel separates with semicolons where the comma is the decimal mark."""
        self._is_comma_certain = delimiter == ";"
        self._is_split_by_commas = delimiter == ","
        self._mark = ""
        # For refusals: the first number that had a mark, that could be thousands, and that may have been split.
        self._example = ""
        self._doubt = ""
        self._split = ""

    def plain(self, text: str, place: str) -> str:
        """A number with a decimal point, and no grouping or exponent. Other text is left for its column to refuse."""
        is_bracketed = text.startswith("(") and text.endswith(")")  # An accountant's minus sign.
        number = f"-{text[1:-1]}" if is_bracketed else text.replace("\u2212", "-")
        mark = _last_mark(number)
        if mark:
            self._note_mark(mark, text, place)
            if _GROUPED[mark].fullmatch(number):
                number = re.sub(rf"[^-+0-9{mark}]", "", number)
            number = number.replace(mark, ".")
        return format(Decimal(number), "f") if _EXPONENT.fullmatch(number) else number

    def _note_mark(self, mark: str, text: str, place: str) -> None:
        if not self._mark:
            self._mark = mark
            self._example = f"{shown(text)} in {place}"
        elif mark != self._mark:
            raise Refused(
                f"{shown(text)} has a decimal {_NAMES[mark]} or groups its thousands, but {self._example} has a "
                f"decimal {_NAMES[self._mark]}: write all numbers one way"
            )
        if _DOUBTFUL.fullmatch(text.strip("()\u2212")):
            self._doubt = self._doubt or f"{place}: {shown(text)}"
        elif mark == ",":
            self._is_comma_certain = True

    def note_neighbour(self, text: str, unread: str, place: str) -> None:
        """Digits in an unread column after a number may be its decimals, cut off by an unquoted comma."""
        if self._is_split_by_commas and unread.isdigit():
            self._split = self._split or f"{place}: {shown(f'{text},{unread}')}"

    def check(self) -> None:
        """Call this once the whole sheet has been read."""
        if self._doubt and not self._is_comma_certain:
            raise Refused(f"{self._doubt} could have a decimal comma or be thousands: write it with a decimal point")
        if self._split and not self._mark:
            raise Refused(f"{self._split} could be one number with a decimal comma: write it with a decimal point")
