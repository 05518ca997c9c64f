"""What market to invent, and the random numbers that follow from it."""

import hashlib
from dataclasses import dataclass
from datetime import date

import numpy as np

from flows.errors import Refused
from flows.periods import HALF_HOUR, SettlementDay, day_start
from flows.vocabulary import HOSTS

OPENING_DAY = date(2020, 1, 1)  # when every participant and MPAN joined the market
OPENING = day_start(OPENING_DAY)
LAST_DAY = date(2999, 12, 31)
_SHARES = ("silent", "resent", "rejected", "changed", "disconnected")
_VARIED_FROM = 50  # a market of this many MPANs shows everything whose share is not zero


@dataclass(frozen=True)
class Recipe:
    """A market on one day. `silent`, `resent`, `rejected`, `changed` and `disconnected` are shares of its MPANs."""

    day: date
    mpans: int = 500
    seed: int = 1
    per_file: int = 2000
    gsp_groups: int = 14
    silent: float = 0.02
    resent: float = 0.03
    rejected: float = 0.005
    changed: float = 0.01
    minutes: int = HALF_HOUR
    disconnected: float = 0
    live: bool = False  # whether its messages are tagged as live data
    serials: range = range(10**10)  # what an MPAN may have between its short code and its check digit

    def __post_init__(self) -> None:
        checks = {
            "day": (OPENING_DAY < self.day <= LAST_DAY, f"after {OPENING_DAY} and no later than {LAST_DAY}"),
            "mpans": (self.mpans >= 1, "1 or more"),
            "seed": (self.seed >= 0, "0 or more"),
            "per_file": (self.per_file >= 1, "1 or more"),
            "gsp_groups": (1 <= self.gsp_groups <= len(HOSTS), f"from 1 to {len(HOSTS)}"),
            "minutes": (self.minutes >= 1 and 60 % self.minutes == 0, "a divisor of 60"),
        } | {name: (0 <= getattr(self, name) <= 1, "a share from 0 to 1") for name in _SHARES}
        for name, (passes, wanted) in checks.items():
            if not passes:
                raise Refused(f"{name} is {getattr(self, name)}, but must be {wanted}")

    @property
    def settlement_day(self) -> SettlementDay:
        return SettlementDay(self.day, self.minutes)

    def count(self, share: float, least: int = 1) -> int:
        """How many MPANs a share is."""
        return max(round(share * self.mpans), least if share and self.mpans >= _VARIED_FROM else 0)

    def random(self, purpose: str, *keys: int) -> np.random.Generator:
        """A stream of its own for each purpose, so that drawing more for one does not disturb the others."""
        return np.random.default_rng([self.seed, int.from_bytes(purpose.encode()), *keys])

    @property
    def market_mark(self) -> str:
        """Part of a reference: it differs between recipes whose MPANs differ."""
        return _mark(self.seed, self.mpans, self.gsp_groups)

    @property
    def conduct_mark(self) -> str:
        """Part of a reference: it differs between recipes whose MPANs behave differently on the same day."""
        return _mark(self.market_mark, self.minutes, *(float(getattr(self, name)) for name in _SHARES))


def _mark(*values: object) -> str:
    return hashlib.blake2s(repr(values).encode(), digest_size=4).hexdigest()
