"""Where a table keeps each thing. Columns count from 0."""

from dataclasses import dataclass, field
from typing import Literal

from flows.readings.words import Measure

Extras = Literal["last", "repeated", "unplaced"]


@dataclass
class Channel:
    """The columns of one quantity: one, or one for each period of a day."""

    values: list[int]
    measure: Measure
    flags: list[int] = field(default_factory=list)
    total: int | None = None
    extras: Extras = "last"
    """Which hour of a 25-hour day the columns after the 48th hold."""


@dataclass
class Layout:
    headings: list[str]
    date: int
    """It may hold the time too."""
    channels: list[Channel]
    name: str = "a row a reading"
    minutes: int = 0
    """The length of a period, if a row is a day."""
    is_headed_by_times: bool = False
    time: int | None = None
    period: int | None = None
    finish: int | None = None
    """The period's end, if its start is given too."""
    mpan: int | None = None
    flag: int | None = None
    """One for the whole row."""
    descriptors: list[int] = field(default_factory=list)
    """The columns that say what a row measures."""
    labels: str = ""
    """`start` or `end`, if the headings prove it."""
    is_utc: bool = False
    """Whether a heading says so."""
    is_ours: bool = False
    delimiter: str = ","
    first_row: int = 1
    """The number of the first row under the header."""
    titles: list[list[str]] = field(default_factory=list)

    @property
    def is_by_time(self) -> bool:
        """Whether each row has its own time."""
        return not self.minutes and self.period is None

    @property
    def unread(self) -> list[str]:
        read = {self.date, self.time, self.period, self.finish, self.mpan, self.flag, *self.descriptors}
        for channel in self.channels:
            read |= {*channel.values, *channel.flags, channel.total}
        return [heading for column, heading in enumerate(self.headings) if heading and column not in read]
