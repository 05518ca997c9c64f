"""All time logic.

An *instant* is whole seconds since 1970 in UTC, and a *UTC day* is whole days since then. A Settlement
Day is a `date`. Intervals exclude their end, but a period is named by its end, as the market names it.
"""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from flows.errors import Refused, shown

LONDON = ZoneInfo("Europe/London")
DAY = 86_400
HALF_HOUR = 30
YEAR_DAYS = 365
TIMESTAMP_PATTERN = r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(Z|[+\-][0-9]{2}:[0-9]{2})"
_TIMESTAMP = re.compile(TIMESTAMP_PATTERN)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Senders write year 1 and year 9999 for "always" and "never". These bounds leave room for arithmetic.
DAWN = int(datetime(1900, 1, 1, tzinfo=UTC).timestamp())
DUSK = int(datetime(9999, 1, 1, tzinfo=UTC).timestamp())


def parse_timestamp(text: str) -> int:
    if not _TIMESTAMP.fullmatch(text):
        if _TIMESTAMP.fullmatch(text + "Z"):
            raise Refused(f"{shown(text)} has no offset from UTC, so its time is unknown: add one, as +00:00")
        raise Refused(f"{shown(text)} is not a timestamp such as '2026-10-25T00:30:00+00:00'")
    try:
        return min(max(int(datetime.fromisoformat(text).timestamp()), DAWN), DUSK)
    except ValueError as error:
        raise Refused(f"{shown(text)} is not a real time: {error}") from None


def as_datetime(instant: int) -> datetime:
    return _EPOCH + timedelta(seconds=instant)


@lru_cache(maxsize=4096)
def format_timestamp(instant: int) -> str:
    return as_datetime(instant).isoformat()


def utc_day(day: date) -> int:
    return (day - _EPOCH.date()).days


def utc_date(day: int) -> date:
    return _EPOCH.date() + timedelta(days=day)


def year_before(day: date) -> range:
    """The 365 UTC days before a date."""
    return range(utc_day(day) - YEAR_DAYS, utc_day(day))


def settlement_date(instant: int) -> date:
    """The Settlement Day that contains an instant."""
    return as_datetime(instant).astimezone(LONDON).date()


@lru_cache(maxsize=4096)
def day_start(day: date) -> int:
    """The instant at which a Settlement Day starts: midnight in London."""
    return int(datetime.combine(day, time(), LONDON).timestamp())


def starts_in_gmt(day: date) -> bool:
    return day_start(day) % DAY == 0


@dataclass(frozen=True)
class SettlementDay:
    """A day from midnight to midnight in London, cut into periods (§4.6, §5)."""

    date: date
    minutes: int = HALF_HOUR

    @property
    def start(self) -> int:
        return day_start(self.date)

    @property
    def end(self) -> int:
        return day_start(self.date + timedelta(days=1))

    @property
    def seconds(self) -> int:
        """The length of a period."""
        return self.minutes * 60

    @property
    def periods(self) -> int:
        return (self.end - self.start) // self.seconds

    @property
    def ends(self) -> range:
        """The end of each period."""
        return range(self.start + self.seconds, self.end + 1, self.seconds)

    @property
    def utc_days(self) -> range:
        """The one or two UTC days that hold its consumption."""
        return range(self.start // DAY, (self.end - 1) // DAY + 1)

    @property
    def clock_times(self) -> list[time]:
        """When each period starts by the clock. An hour's times come twice on the day that the clocks go back."""
        return [as_datetime(end - self.seconds).astimezone(LONDON).time().replace(fold=0) for end in self.ends]

    def share_of(self, day: int) -> tuple[slice, slice]:
        """The periods that it shares with a UTC day: their places in that day, and in this one."""
        midnight = day * DAY
        start = max(self.start, midnight)
        end = min(self.end, midnight + DAY)

        def counted_from(origin: int) -> slice:
            return slice((start - origin) // self.seconds, (end - origin) // self.seconds)

        return counted_from(midnight), counted_from(self.start)


@dataclass(frozen=True)
class UtcDay:
    """A day as consumption arrives, cut into periods."""

    number: int
    minutes: int

    @property
    def periods(self) -> int:
        return DAY // 60 // self.minutes

    @property
    def ends(self) -> range:
        return range(self.number * DAY + self.minutes * 60, (self.number + 1) * DAY + 1, self.minutes * 60)

    def share_of(self, _day: int) -> tuple[slice, slice]:
        return slice(None), slice(None)


@dataclass(frozen=True)
class PeriodLengths:
    """How long a period is on each date: half an hour, until the first of the dated changes."""

    changes: tuple[tuple[date, int], ...] = ()

    def minutes_on(self, day: date) -> int:
        made = ((start, minutes) for start, minutes in self.changes if start <= day)
        _, minutes = max(made, default=(day, HALF_HOUR))
        return minutes

    def day(self, day: date) -> SettlementDay:
        return SettlementDay(day, self.minutes_on(day))


def describe_periods(numbers: list[int]) -> str:
    """Ascending period numbers, with runs shortened: '1-4, 9'."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
