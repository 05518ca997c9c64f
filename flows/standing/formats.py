"""The handbook's field formats.

Each has two halves. `read` gives a cell's one spelling, and refuses only what cannot be known. `pattern` is what the
handbook asks for, which published data does not always give, so it is checked apart from loading.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from flows.tabular import cells, dates


class Format(NamedTuple):
    description: str
    pattern: str
    read: Callable[[str], str] = str


_id = cells.code("[A-Z0-9_-]{1,20}", "an id of letters and digits")
_TRUTHS = {"TRUE": "T", "FALSE": "F", "YES": "Y", "NO": "N"}


def text(most: int) -> Format:
    return Format(f"text of up to {most} characters", f"(?s).{{1,{most}}}")


def code(description: str, pattern: str) -> Format:
    return Format(description, pattern, _id)


def choice(*choices: str) -> Format:
    return Format(" or ".join(choices), "|".join(choices), lambda cell: _TRUTHS.get(cell.upper(), cell.upper()))


def number(description: str, pattern: str, width: int = 1) -> Format:
    """An id that is a number. A spreadsheet takes its leading zeros off, and they are put back."""

    def read(cell: str) -> str:
        plain = _id(cell)
        return plain.lstrip("0").zfill(width) if plain.isdigit() else plain

    return Format(description, pattern, read)


def digits(width: int) -> Format:
    return number(f"{width} digits", f"[0-9]{{{width}}}", width)


def up_to(width: int) -> Format:
    return number(f"up to {width} digits", f"[0-9]{{1,{width}}}")


def decimal(description: str, pattern: str) -> Format:
    return Format(description, pattern, decimal_text)


def decimal_text(cell: str) -> str:
    cells.ratio(cell.removeprefix("-"))
    return re.sub(r"^(-?)\.", r"\g<1>0.", cell)


def _time(cell: str) -> str:
    """As hh:mm, or hh:mm:ss if it has seconds. The forms write hhmmss."""
    parts = cell.split(":") if ":" in cell else re.findall("..", cell.zfill(6))
    return re.sub(r"^(..:..):00$", r"\1", ":".join(part.zfill(2) for part in parts))


DATE = Format("a date", ".+", lambda cell: dates.day(cell).isoformat())
TIME = Format("a time of day", "([01][0-9]|2[0-3])(:[0-5][0-9]){1,2}|24:00", _time)
PARTICIPANT = Format("4 letters", "[A-Z]{4}", cells.participant)
GSP_GROUP = Format("_ and a letter", "_[A-Z]", cells.code("_[A-Z]", "a GSP Group such as _C"))
ROLE = Format("1 letter or digit", ".", cells.code("[A-Za-z0-9]", "a role code of one character"))
BM_UNIT = Format("11 characters", ".{11}", cells.bm_unit)
LLFC = number("up to 3 letters and digits", "[A-Z0-9]{1,3}")
TYPE_ID = code("up to 2 letters and digits", "[A-Z0-9]{1,2}")
PROFILE_CLASS = number("1 to 8", "[1-8]")
MTC = number("0 to 999", "[0-9]{1,3}")
SSC = digits(4)
TPR = digits(5)
TRUE_OR_FALSE = choice("T", "F")
SWITCH = choice("A", "B", "C", "D")
FRACTION = decimal("0 to 1, to 6 places", r"0(\.[0-9]{1,6})?|1(\.0{1,6})?")
ENERGY = decimal("up to 12 digits and 1 place, not negative", r"[0-9]{1,12}(\.[0-9]0*)?")
