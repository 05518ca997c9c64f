"""What one published row states."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import NamedTuple, TypeVar

from flows.documents.context import Context
from flows.documents.header_checks import GRACE_SECONDS
from flows.errors import Refused, one_of, shown
from flows.intake.sheet_header import plain
from flows.messages.layouts.if022 import Category
from flows.periods import DAWN, DAY, DUSK, LONDON, format_timestamp, utc_date, utc_day
from flows.tabular import dates
from flows.tabular.decimals import without_noise
from flows.vocabulary import CONNECTIONS, GSP_GROUPS, QUANTITIES, SEGMENTS, SHAPE_FLAGS

T = TypeVar("T")

PERIOD_VALUE = "loadShapePeriodValue"
ANNUAL_TOTAL = "loadShapeRollingAnnualTotal"
_KWH = re.compile(r"[-+]?(?:[0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_MOST_KWH = 10**9
_WATT_HOUR = Decimal("0.001")
_DOMESTIC = {"": "", "T": "T", "F": "F", "TRUE": "T", "FALSE": "F"}

key_of = lru_cache(maxsize=256)(plain)
"""A field's name, however a key or a heading spells it."""


class Subject(NamedTuple):
    """What one publication says of a category on a day. It stands for a message."""

    is_total: bool
    published: int
    run: int
    day: int
    category: Category


class Stated(NamedTuple):
    """An annual total has 0 for its end, and no flag."""

    subject: Subject
    end: int
    wh: int
    flag: str


class Fields:
    """A row's values, by `key_of` their names."""

    def __init__(self, values: Mapping[str, object], context: Context) -> None:
        self._values = values
        self._context = context

    def stated(self) -> Stated | None:
        """None for a row of totals that lacks the one total that is used."""
        if key_of(PERIOD_VALUE) in self._values:
            return self._period()
        if key_of(ANNUAL_TOTAL) not in self._values:
            raise Refused(f"it has neither {PERIOD_VALUE} nor {ANNUAL_TOTAL}")
        if not self._text(ANNUAL_TOTAL):
            self._context.notes.add(f"a row with no {ANNUAL_TOTAL} was passed over")
            return None
        day = utc_day(self._read("settlementDate", dates.day))
        return Stated(self._subject(day, is_total=True), 0, self._read(ANNUAL_TOTAL, self._watt_hours), "")

    def _period(self) -> Stated:
        """It is placed by its end, since nothing says whether `settlementPeriod` counts in UTC or by the clock."""
        end = self._read("settlementPeriodEndDateTime", self._boundary)
        day = (end - 1) // DAY
        minutes = self._context.lengths.minutes_on(utc_date(day))
        if end % (minutes * 60):
            raise Refused(f"settlementPeriodEndDateTime: it is not the end of a {minutes}-minute period")
        if self._text("settlementPeriodDuration") and self._read("settlementPeriodDuration", _whole) != minutes:
            raise Refused(f"settlementPeriodDuration: periods on {utc_date(day)} are {minutes} minutes")
        start = "settlementPeriodStartDateTime"
        if self._text(start) and self._read(start, self._boundary) != end - minutes * 60:
            raise Refused(f"{start}: it is not {minutes} minutes before the period's end")
        wh = self._read(PERIOD_VALUE, self._watt_hours)
        flag = self._code("defaultLoadShapeFlag", SHAPE_FLAGS.all)
        return Stated(self._subject(day, is_total=False), end, wh, flag)

    def _subject(self, day: int, *, is_total: bool) -> Subject:
        category = Category(
            self._code("marketSegmentIndicator", SEGMENTS.all),
            self._code("connectionTypeIndicator", CONNECTIONS.all),
            self._code("measurementQuantityId", QUANTITIES.all),
            self._code_or_any("gspGroupId", GSP_GROUPS.all),
            _DOMESTIC[self._code_or_any("domesticPremiseIndicator", ("T", "F", "TRUE", "FALSE"))],
        )
        run = self._read("runNumber", _whole) if self._text("runNumber") else 0
        return Subject(is_total, self._read("sourceFileDatetime", self._publication), run, day, category)

    def _text(self, name: str) -> str:
        """Empty for a null."""
        value = self._values.get(key_of(name))
        text = "" if value is None else str(value).strip()
        return "" if text in ("null", "NULL") else text

    def _read(self, name: str, parse: Callable[[str], T]) -> T:
        text = self._text(name)
        if not text:
            raise Refused(f"{name}: it is {'blank' if key_of(name) in self._values else 'missing'}")
        try:
            return parse(text)
        except Refused as refusal:
            raise Refused(f"{name}: {refusal}") from None

    def _code(self, name: str, codes: tuple[str, ...]) -> str:
        code = self._read(name, str.upper)
        if code not in codes:
            raise Refused(f"{name}: {shown(self._text(name))} is not {one_of(codes)}")
        return code

    def _code_or_any(self, name: str, codes: tuple[str, ...]) -> str:
        if key_of(name) not in self._values:
            self._context.notes.add(f"a row has no {name}, so it is for any")
        return self._code(name, codes) if self._text(name) else ""

    def _watt_hours(self, text: str) -> int:
        if not _KWH.fullmatch(text) or abs(Decimal(text)) >= _MOST_KWH:
            raise Refused(f"{shown(text)} is not a number of kWh")
        kwh = Decimal(without_noise(text))
        rounded = kwh.quantize(_WATT_HOUR, ROUND_HALF_UP)
        if rounded != kwh:
            self._context.notes.add("a value was rounded to the watt-hour")
        return int(rounded.scaleb(3))

    def _boundary(self, text: str) -> int:
        instant, is_doubtful = _time(text)
        if is_doubtful:
            raise Refused(f"{shown(text)} is in British Summer Time, and has no offset from UTC: add one, as Z")
        return instant

    def _publication(self, text: str) -> int:
        """One dated ahead would outrank every correction until then."""
        instant, is_doubtful = _time(text)
        if is_doubtful:
            self._context.notes.add("a sourceFileDatetime with no offset was read as UTC")
        received = self._context.received
        if received is not None and instant > received + GRACE_SECONDS:
            if self._context.header_checks.production:
                raise Refused(f"{shown(text)} is after the file was received, at {format_timestamp(received)}")
            self._context.notes.add("a sourceFileDatetime is in the future, so it outranks what is sent until then")
        return instant


def _whole(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise Refused(f"{shown(text)} is not a whole number")
    return int(text)


class _Time(NamedTuple):
    instant: int
    is_doubtful: bool
    """It has no offset, and would be another instant by the clock. It was read as UTC."""


@lru_cache(maxsize=4096)
def _time(text: str) -> _Time:
    try:
        written = datetime.fromisoformat(text)
    except ValueError:
        raise Refused(f"{shown(text)} is not a time such as 2026-10-25T00:30:00Z") from None
    instant = int(written.replace(tzinfo=written.tzinfo or UTC).timestamp())
    if not DAWN < instant < DUSK:
        raise Refused(f"{shown(text)} is not a plausible time")
    return _Time(instant, not written.tzinfo and bool(written.replace(tzinfo=LONDON).dst()))
