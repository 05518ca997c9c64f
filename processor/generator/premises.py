"""The kinds of premises, and what each typically imports or exports through a day."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flows.periods import DAY, LONDON, as_datetime, utc_date
from flows.vocabulary import Connection, Flag, Quantity, Segment


class Profile(NamedTuple):
    levels: tuple[float, ...]  # relative power every two hours by the clock, from midnight
    winter: float  # how far midwinter is above the year's average


HOME = Profile((0.6, 0.45, 0.45, 0.7, 1.15, 1.0, 1.0, 0.95, 1.25, 1.8, 1.55, 1.1), 0.2)
BUSINESS = Profile((0.5, 0.5, 0.5, 0.7, 1.3, 1.7, 1.7, 1.6, 1.4, 0.9, 0.65, 0.55), 0.1)
STEADY = Profile((0.9, 0.9, 0.9, 1.0, 1.1, 1.1, 1.1, 1.1, 1.05, 1.0, 0.95, 0.9), 0.05)
LIGHTING = Profile((2.0, 2.0, 2.0, 1.2, 0.1, 0.1, 0.1, 0.1, 0.1, 0.9, 1.6, 2.0), 0.3)
SOLAR = Profile((0.0, 0.0, 0.0, 0.0, 0.8, 2.6, 3.8, 3.2, 1.5, 0.0, 0.0, 0.0), -0.7)


class Premises(NamedTuple):
    """Each kind is one Load Shape Category, and has two DUoS tariffs."""

    name: str
    segment: Segment
    connection: Connection
    quantity: Quantity
    domestic: bool
    profile: Profile
    watts: int  # on average
    losses: int  # in thousandths, on average
    estimate: Flag  # an estimated reading's flag: one that has a class
    tariffs: tuple[str, str]
    share: float

    def typical(self, day: int, minutes: int) -> NDArray[np.float64]:
        """Watt-hours in each period of a UTC day."""
        seconds = minutes * 60
        middles = range(day * DAY + seconds // 2, (day + 1) * DAY, seconds)
        hours = [clock_hour(middle) for middle in middles]
        levels = np.interp(hours, range(0, 24, 2), self.profile.levels, period=24)
        season = 1 + self.profile.winter * math.cos(math.tau * utc_date(day).timetuple().tm_yday / 365)
        return np.asarray(levels * (season * self.watts * minutes / 60))


def clock_hour(instant: int) -> float:
    """Hours since midnight, by the clock in London."""
    clock = as_datetime(instant).astimezone(LONDON)
    return clock.hour + clock.minute / 60


# A market too small for all of them takes them from the top.
PREMISES = (
    Premises("LV import", "A", "L", "AI", False, BUSINESS, 25_000, 70, "EA2", ("310", "311"), 0.012),
    Premises("LV export", "A", "L", "AE", False, STEADY, 15_000, 65, "EAE2", ("710", "711"), 0.002),
    Premises("Domestic import", "S", "W", "AI", True, HOME, 350, 90, "E2", ("100", "101"), 0.82),
    Premises("Domestic export", "S", "W", "AE", True, SOLAR, 200, 85, "E2", ("600", "601"), 0.05),
    Premises("Street lighting", "U", "U", "AI", False, LIGHTING, 4_000, 95, "E", ("500", "501"), 0.004),
    Premises("Small business import", "S", "W", "AI", False, BUSINESS, 1_400, 90, "E4", ("200", "201"), 0.08),
    Premises("Whole current import", "A", "W", "AI", False, BUSINESS, 5_000, 85, "EA7", ("300", "301"), 0.03),
    Premises("HV import", "A", "H", "AI", False, STEADY, 300_000, 35, "EA1", ("320", "321"), 0.001),
    Premises("HV export", "A", "H", "AE", False, SOLAR, 200_000, 30, "EAE1", ("720", "721"), 0.0003),
    Premises("EHV import", "A", "E", "AI", False, STEADY, 3_000_000, 12, "EA1", ("330", "331"), 0.0001),
    Premises("EHV export", "A", "E", "AE", False, STEADY, 2_500_000, -6, "EAE1", ("730", "731"), 0.0001),
    Premises("Unmetered export", "U", "U", "AE", False, SOLAR, 100, 90, "E", ("800", "801"), 0.0001),
)
