"""D0379 and D0036: half-hourly readings. The layouts are from secondary sources.

A period has no number or time. Order alone places it, so a day must have exactly its number of them.
"""

from array import array
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.amounts import parse_scaled
from flows.documents.context import Context
from flows.errors import Faults, Refused, shown
from flows.memo import Memo
from flows.mpan import format_mpan, parse_mpan
from flows.periods import UtcDay, utc_day
from flows.pipe.envelope import PipeFlow, parse_date
from flows.readings.loose import LooseReadings
from flows.readings.rows import PLAIN_ESTIMATE, ReadingRows
from flows.vocabulary import FLAGS, QUANTITIES


class _Layout(NamedTuple):
    """The types of its three records, and its kind of day."""

    meter: str
    day: str
    period: str
    is_utc: bool


LAYOUTS = {"D0379": _Layout("25B", "26B", "66L", is_utc=True), "D0036": _Layout("101", "102", "103", is_utc=False)}

_FLAGS = FLAGS.numbers | {"E": PLAIN_ESTIMATE, "C": PLAIN_ESTIMATE, "": FLAGS.numbers["A"]}
_UNKNOWN_QUANTITY = "UN"
_COLUMNS = len(ReadingRows.names())
_ROWS_A_PART = 200_000
_VALUES_REMEMBERED = 100_000


def read(flow: PipeFlow, context: Context) -> Iterator[LooseReadings]:
    if context.permit:  # No appointment vouches for these readings, so a folder's default leave is not enough.
        context.permit.check([flow.name], None)
    reader = _Reader(flow, context)
    for fields in flow.each_record():
        reader.add(fields)
        if len(reader.values) >= _ROWS_A_PART * _COLUMNS:
            yield reader.part()
    reader.end_day()
    reader.faults.raise_if_any()
    flow.verify()
    yield reader.part()


class _Reader:
    def __init__(self, flow: PipeFlow, context: Context) -> None:
        self._flow = flow
        self._context = context
        self._layout = LAYOUTS[flow.name]
        self._watt_hours: Memo[str, int] = Memo(lambda kwh: parse_scaled(kwh, 3), _VALUES_REMEMBERED)
        self._mpan = 0
        self._quantity = 0
        """0 in a block that is passed over."""
        self._day: date | None = None
        self._day_line = 0
        self._ends = range(0)
        self._periods = 0
        self.values = array("q")
        self.faults = Faults()

    def add(self, fields: list[str]) -> None:
        layout = self._layout
        try:
            match fields:
                case [layout.period, flag, kwh]:
                    self._add_period(flag, kwh)
                case [layout.day, day]:
                    self._start_day(day)
                case [layout.meter, mpan, quantity, *_]:
                    self._start_meter(mpan, quantity)
                case _:
                    self._periods += fields[0] == layout.period
                    forms = f"{layout.meter}|MPAN|quantity|Supplier|, {layout.day}|date| or {layout.period}|flag|value|"
                    raise Refused(f"{shown('|'.join(fields))} is not {forms}")
        except Refused as error:
            self.faults.add(f"line {self._flow.line}: {error}")

    def part(self) -> LooseReadings:
        columns = np.array(self.values, np.int64).reshape(-1, _COLUMNS).T
        self.values = array("q")
        return LooseReadings(self._flow.name, ReadingRows(*columns), self._flow.created)

    def end_day(self) -> None:
        if self._day and self._periods != len(self._ends):
            self.faults.add(
                f"line {self._day_line}: MPAN {format_mpan(self._mpan)} has {self._periods} periods on {self._day}, "
                f"but that {'UTC' if self._layout.is_utc else 'clock'} day has {len(self._ends)}"
            )
        self._day = None
        self._day_line = 0

    def _start_meter(self, mpan: str, quantity: str) -> None:
        self.end_day()
        self._flow.groups += 1
        self._mpan = parse_mpan(mpan)
        self._quantity = QUANTITIES.numbers.get(quantity, 0)
        if quantity == _UNKNOWN_QUANTITY:
            self._context.notes.add(f"line {self._flow.line}: a block of quantity UN, unknown, was passed over")
        elif not self._quantity:
            raise Refused(f"the quantity {shown(quantity)} is not AI, AE, RI, RE or UN")

    def _start_day(self, text: str) -> None:
        self.end_day()
        self._day_line = self._flow.line
        self._periods = 0
        if not self._flow.groups:
            raise Refused(f"a {self._layout.day} record must follow a {self._layout.meter} record")
        self._day = parse_date(text)
        lengths = self._context.lengths
        utc = UtcDay(utc_day(self._day), lengths.minutes_on(self._day))
        self._ends = (utc if self._layout.is_utc else lengths.day(self._day)).ends

    def _add_period(self, flag: str, kwh: str) -> None:
        if not self._day_line:
            raise Refused(f"a {self._layout.period} record must follow a {self._layout.day} record")
        self._periods += 1
        if flag not in _FLAGS:
            raise Refused(f"the flag {shown(flag)} is not A, E, C or one of MHHS's")
        if kwh in ("", "-"):
            self._context.notes.add("a period with no value was taken as no reading")
            return
        if flag == "C":
            self._context.notes.add("the flag C was taken as an estimate")
        wh = self._watt_hours[kwh]
        if self._quantity and self._periods <= len(self._ends):
            end = self._ends[self._periods - 1]
            self.values.extend((self._mpan, self._quantity, end, wh, _FLAGS[flag], self._flow.line))
