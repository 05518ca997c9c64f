"""What reports and database tools put around a table's rows: rules, a row of units, and footers.

Each is known by what it says, and never by failing to be a row, since a damaged row fails too.
"""

import re

from flows.errors import Refused, shown
from flows.tabular.sheet import Row

_RULE = re.compile(r"[-=_][-=_+ ]*")
_TOTAL = re.compile(r"(?:(?:grand|sub)[- ]?)?(?:totals?|sum|count|average)(?: [a-z ()]+)?:?(?: [-0-9,.]+)?", re.I)
_AMOUNT = re.compile(r"[-+(]?[0-9., ]*\)?(?: ?MWh)?", re.I)
_ENDING = re.compile(
    r"\W*(?:[0-9,]+ (?:row|record|line)(?:s|\(s\))?(?: [a-z ]+)?"
    r"|(?:rows?|records?)(?: [a-z]+)?[:=]? [0-9,]+|end(?: of [a-z ]+)?|eof)\W*",
    re.I,
)
_REMARK = re.compile(
    r"\W*(?:(?:report|file|data) )?(?:generated|printed|exported|extracted|created|produced|prepared|downloaded"
    r"|run (?:on|at|by|date)|source|notes?|page|completion time|elapsed|copyright)\b.*|[#©] ?[a-z0-9].*",
    re.I | re.S,
)
_PROSE = re.compile(r"[^0-9]*[a-z]{4}[^0-9]*")
_MPAN = re.compile(r"(?<![0-9.,])[0-9]{13}")
_UNIT = re.compile(r"mwh|%|units?|date|text|integer|number|decimal|t/f|[dmy]{2,4}([-/.]?)m{2,3}\1[dmy]{2,4}")
_MISLEADING_UNIT = re.compile(r"[kg]?wh|[kmg]w|%|mm?[-/.]dd?[-/.]y+")
_VALUE = re.compile(r"(?!1-[0-9]{2}$|[0-9]+ digits$)[-+]?[0-9]")


def is_rule(row: Row) -> bool:
    """A row of dashes."""
    return all(_RULE.fullmatch(cell) for cell in row.cells if cell)


def is_summary(row: Row) -> bool:
    """A total, a count of rows, or a line that marks the end."""
    label, *others = filter(None, row.cells)
    if not (_TOTAL.fullmatch(label) or _ENDING.fullmatch(label)):
        return False
    return all(_AMOUNT.fullmatch(cell) and not _MPAN.match(cell) for cell in others)


def is_remark(row: Row) -> bool:
    """Words about the table, such as when it was made. Ask only if the first column could not hold them."""
    filled = [cell for cell in row.cells if cell]
    if not row.cells[0] or any(map(_MPAN.search, filled)):
        return False
    if _REMARK.fullmatch(filled[0]):
        return not row.could_be_data
    return len(filled) == 1 and bool(_PROSE.fullmatch(filled[0]))


def is_units(row: Row) -> bool:
    """Such as `dd/mm/yyyy` and `MWh`. A unit in which the table would be misread is refused."""
    words = [cell.strip("()[] ").lower() for cell in row.cells]
    if any(map(_VALUE.match, words)):
        return False
    for word, cell in zip(words, row.cells, strict=True):
        if _MISLEADING_UNIT.fullmatch(word):
            raise Refused(
                f"row {row.number} gives the unit {shown(cell)}, but volumes are read as MWh, factors as they "
                "stand, and dates day first"
            )
    return any(map(_UNIT.fullmatch, words))
