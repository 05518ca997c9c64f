"""The Elexon Portal's file of GSP Group Correction Factors.

Its headings are unknown to us, so it is recognised by the kinds of factor that it names, and read by position.
"""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from flows.correction import common
from flows.correction.common import field
from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import EndsEarly, Faults, Refused
from flows.revision import Revision
from flows.tabular import cells
from flows.tabular.decimals import Decimals, without_noise
from flows.tabular.sheet import Row, delimited_rows
from flows.tabular.tables import CORRECTION_FACTORS, CorrectionFactor, TableRows

_IMPORT, _EXPORT, _LEGACY = _KINDS = ("mhhs_import_gcf", "mhhs_export_gcf", "legacy_gcf")
_KIND_IN_A_ROW = re.compile(rb'_[A-P][" ]*([,;|\t])[" ]*(?:%b)' % "|".join(_KINDS).encode(), re.IGNORECASE)
_COLUMNS = ("date", "run type", "period", "GSP Group", "kind", "factor")
_kind = cells.choice(_KINDS)


class _Subject(NamedTuple):
    gsp_group: str
    day: date
    run_type: str


class _Stated(NamedTuple):
    """A period's factors, each from a row of its own. A year has millions, so they are kept as text."""

    first_row: int
    factors: list[str]
    """In the order of `_KINDS`, and empty where none was given."""


def holds_portal_factors(text: Text, context: Context) -> bool:
    return context.revision != Revision.FIRST and bool(_KIND_IN_A_ROW.search(text.head))


def read_portal_factors(text: Text, context: Context) -> Iterator[TableRows]:
    if context.permit:
        context.permit.check([CORRECTION_FACTORS.name], None)
    found = _KIND_IN_A_ROW.search(text.head)
    assert found
    delimiter = found[1].decode()
    gathered = _Gathered(context, Decimals(delimiter))
    faults = Faults()
    header: Row | None = None
    has_begun = False
    for row in delimited_rows(text, delimiter):
        has_begun = has_begun or _is_data(row)
        if not has_begun:
            if header and not header.cells[0].lower().startswith("sep="):
                context.notes.add("a row above the headings was passed over")
            header = row
        if header and row.cells == header.cells:  # Files that were joined repeat it.
            continue
        try:
            gathered.add(row, width=sum(map(bool, header.cells)) if header else 0)
        except Refused as refusal:
            if not row.is_whole and not faults.count:
                raise EndsEarly(f"row {row.number}, {refusal}; with no line end, the file may be cut off") from None
            faults.add(f"row {row.number}, {refusal}")
    faults.raise_if_any()
    gathered.decimals.check()
    yield from common.parts(CORRECTION_FACTORS, gathered.paired(faults), "row")
    faults.raise_if_any()


def _is_data(row: Row) -> bool:
    """A spoilt row must not pass for a title, so either sign will do."""
    return (row.could_be_data and row.cells[0][:1].isdigit()) or any(cell.lower() in _KINDS for cell in row.cells)


class _Gathered:
    def __init__(self, context: Context, decimals: Decimals) -> None:
        self.decimals = decimals
        self._context = context
        self._held: dict[_Subject, dict[int, _Stated]] = {}
        self._subject = cache(self._read_subject)

    def add(self, row: Row, width: int) -> None:
        """`width` is the header's. A cell with no heading may be the rest of a factor with a decimal comma."""
        has_more = any(row.cells[len(_COLUMNS) :])
        if len(row.cells) < len(_COLUMNS) or (has_more and len(row.cells) != width):
            raise Refused(f"it has {len(row.cells)} cells, but the Portal's factors have these: {', '.join(_COLUMNS)}")
        if has_more:
            self._context.notes.add("what a row has after its factor was passed over")
        day, run_type, number, gsp_group, kind, text = row.cells[: len(_COLUMNS)]
        subject, period_cell = self._subject(gsp_group, day, run_type)
        period = field("period", period_cell, number)
        place = _KINDS.index(field("kind", _kind, kind))
        plain = without_noise(self.decimals.plain(text, f"row {row.number}"))
        factor = field("factor", cells.signed_ratio, plain)
        factors = self._held.setdefault(subject, {}).setdefault(period, _Stated(row.number, ["", "", ""])).factors
        if not factors[place]:
            factors[place] = plain
        elif Decimal(factors[place]) == factor:
            self._context.notes.add("a row that repeats another was passed over")
        else:
            raise Refused("an earlier row has another factor for the same date, run type, period, GSP Group and kind")

    def paired(self, faults: Faults) -> Iterator[tuple[int, CorrectionFactor]]:
        """A period's row of our table. The legacy factor counts only where there is no MHHS factor."""
        notes = self._context.notes
        for (gsp_group, day, run_type), periods in self._held.items():
            for period, (number, (on_import, on_export, legacy)) in periods.items():
                if bool(on_import) != bool(on_export):
                    faults.add(f"row {number}, no row has the {_EXPORT if on_import else _IMPORT} of its period")
                    continue
                if not on_import:
                    notes.add(f"a period has only a {_LEGACY}, which was taken for both import and export")
                    on_import = on_export = legacy
                elif legacy:
                    notes.add(f"a {_LEGACY} was passed over, as its period has the MHHS factors")
                yield number, CorrectionFactor(gsp_group, day, period, Decimal(on_import), Decimal(on_export), run_type)

    def _read_subject(self, gsp_group: str, written_day: str, run_type: str) -> tuple[_Subject, cells.Cell[int]]:
        """With it comes the reader of that day's periods."""
        day = field("date", common.settlement_day, written_day)
        subject = _Subject(
            field("GSP Group", common.gsp_group, gsp_group), day, field("run type", common.run_type, run_type)
        )
        return subject, cells.whole_number(1, common.periods_of(day, self._context))
