"""D0265: Line Loss Factors, by distributor, LLF id, Settlement Day and period.

A real file has millions of records but only hundreds of different days, so each distinct run of
records is parsed, counted and summed once.
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from flows.amounts import parse_scaled
from flows.documents.context import Context
from flows.errors import Refused, shown
from flows.memo import Memo
from flows.periods import SettlementDay
from flows.pipe.envelope import PipeFlow, checksum, fields_of, parse_date
from flows.revision import Revision
from flows.vocabulary import plain_id

NO_FACTOR = -1
_DAY = b"\nSDT|"
_DAYS_A_PART = 250_000
_MOST_PERIODS = 25 * 60
_IDS = {"DIS": re.compile("[A-Z0-9]{4}"), "LLF": re.compile("[A-Za-z0-9]{1,4}")}


@dataclass
class LossFactors:
    created: int
    days: dict[tuple[str, date], dict[str, bytes]] = field(default_factory=dict)
    """For each distributor and day, each LLF id's factors: thousandths by period, as 32-bit integers."""


class _BadLine(Refused):
    """A fault on a line of a run. Its lines count from 1, after the SDT record."""

    def __init__(self, line: int, cause: object) -> None:
        super().__init__(str(cause))
        self.line = line


class _Run(NamedTuple):
    """The records after an SDT and before the next: a day's factors, then any DIS and LLF."""

    factors: bytes
    listed: int
    """How many periods have a factor."""
    last_period: int
    last_period_line: int
    headings: list[tuple[int, str, str]]
    """The line, the record type and the id of each DIS and LLF."""
    lines: int
    records: int
    checksum: int


def read(flow: PipeFlow, context: Context) -> Iterator[LossFactors]:
    reader = _Reader(flow, context)
    for piece in flow.body(_DAY):
        before_first_day, *days = piece.split(_DAY)
        try:
            reader.take_opening(before_first_day)
            for text in days:
                reader.take_day(text)
        except _BadLine as error:
            raise Refused(f"line {flow.line + error.line}: {error}") from None
        except Refused as error:
            raise Refused(f"line {flow.line}: {error}") from None
        if reader.days_held >= _DAYS_A_PART:
            yield reader.hand_over()
    flow.verify()
    yield reader.hand_over()


class _Reader:
    """Gathers factors under the current distributor and LLF id, and keeps the flow's totals."""

    def __init__(self, flow: PipeFlow, context: Context) -> None:
        self._flow = flow
        self._context = context
        self._runs = Memo(_read_run, 20_000)
        self._dates = Memo(self._read_date)
        self._distributor = ""
        self._llf_id = ""
        self._part = LossFactors(flow.created)
        self.days_held = 0

    def take_opening(self, text: bytes) -> None:
        """The records before any SDT."""
        run = self._runs[text]
        if run.factors:
            raise _BadLine(run.last_period_line, "an SPL record must follow an SDT record")
        self._move_past(run)

    def take_day(self, text: bytes) -> None:
        """An SDT record's date, and the run that follows it."""
        flow = self._flow
        flow.line += 1
        cut = text.find(b"\n")
        if cut < 0:
            cut = len(text)
        day, half_hours, periods, date_checksum = self._dates[text[:cut]]
        run = self._runs[text[cut:]]
        if not self._llf_id:
            raise Refused("an SDT record must follow a DIS and an LLF record")
        if run.last_period > half_hours:
            self._check_own_periods(run, day, half_hours, periods)
        self._part.days.setdefault((self._distributor, day), {})[self._llf_id] = run.factors
        self.days_held += 1
        flow.records += 1
        flow.checksum ^= date_checksum
        self._move_past(run)

    def hand_over(self) -> LossFactors:
        part = self._part
        self._part = LossFactors(self._flow.created)
        self.days_held = 0
        return part

    def _check_own_periods(self, run: _Run, day: date, half_hours: int, periods: int) -> None:
        """Only a day that lists exactly the site's own periods can count beyond its half hours."""
        most = max(half_hours, periods)
        if run.last_period > most:
            raise _BadLine(run.last_period_line, f"{day} has {most} periods, so there is no period {run.last_period}")
        if run.listed != periods and self._context.revision > Revision.FIRST:
            cause = (
                f"{day} lists {run.listed} of this site's {periods} periods, so it counts in half hours, "
                f"and there is no half hour {run.last_period}: list all {periods}, or give half hours"
            )
            raise _BadLine(run.last_period_line, cause)

    def _move_past(self, run: _Run) -> None:
        flow = self._flow
        for line, group, name in run.headings:
            if group == "DIS":
                self._distributor = name
                self._llf_id = ""
                flow.groups += 1
                if self._context.permit:
                    self._context.permit.check_id(name)
            elif self._distributor:
                self._llf_id = plain_id(name)
            else:
                raise _BadLine(line, "an LLF record must follow a DIS record")
        flow.line += run.lines
        flow.records += run.records
        flow.checksum ^= run.checksum

    def _read_date(self, text: bytes) -> tuple[date, int, int, int]:
        """An SDT record's day, its numbers of half hours and of the site's periods, and the record's checksum."""
        day = parse_date("|".join(fields_of(text)))
        return day, SettlementDay(day).periods, self._context.lengths.day(day).periods, checksum(b"SDT|" + text)


def _read_run(text: bytes) -> _Run:
    factors: dict[int, int] = {}
    headings: list[tuple[int, str, str]] = []
    lines = text.split(b"\n")[1:]
    records = 0
    total = 0
    last_period = 0
    last_period_line = 0
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            group, name, period, factor, line_sum = _RECORDS[line]
            if group != "SPL":
                headings.append((number, group, name))
            elif headings:
                raise Refused("an SPL record must follow an SDT record")
            elif period in factors:
                raise Refused(f"period {period} is given twice")
            else:
                factors[period] = factor
                if period > last_period:
                    last_period = period
                    last_period_line = number
        except Refused as error:
            raise _BadLine(number, error) from None
        records += 1
        total ^= line_sum
    packed = array("i", [factors.get(period, NO_FACTOR) for period in range(1, last_period + 1)]).tobytes()
    return _Run(packed, len(factors), last_period, last_period_line, headings, len(lines), records, total)


def _read_record(line: bytes) -> tuple[str, str, int, int, int]:
    """Its type, the id of a DIS or LLF, the period and factor of an SPL, and its checksum."""
    match fields_of(line):
        case ["SPL", period, text]:
            if not (re.fullmatch("[0-9]{1,4}", period) and 1 <= int(period) <= _MOST_PERIODS):
                raise Refused(f"{shown(period)} is not a period number")
            factor = parse_scaled(text, 3)
            if not 0 <= factor < 100_000:
                raise Refused(f"the loss factor {shown(text)} is not between 0 and 99.999")
            return "SPL", "", int(period), factor, checksum(line)
        case [("DIS" | "LLF") as group, name] if _IDS[group].fullmatch(name):
            return group, name, 0, 0, checksum(line)
    raise Refused(f"{shown(line)} is not DIS|distributor, LLF|id, SDT|date or SPL|period|factor")


_RECORDS = Memo(_read_record)
