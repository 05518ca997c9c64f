"""What a trial of one Settlement Day found. It is the same for every run type, but for RF's own problems."""

from datetime import date

import msgspec

EVERY = "*"
"""In place of a Supplier or a Data Service: all of them together."""
MOST_NAMED = 5


class Held(msgspec.Struct, frozen=True):
    """The readings of one Supplier's MPANs that one Data Service serves. An MPAN that changes hands counts for both."""

    supplier: str
    data_service: str
    mpans: int = 0
    mpans_with_gaps: int = 0
    periods_due: int = 0
    periods_held: int = 0


class Gap(msgspec.Struct, frozen=True, order=True):
    """The periods in which an MPAN would be defaulted."""

    mpan: str
    periods: str
    supplier: str
    data_service: str


class MissingShape(msgspec.Struct, frozen=True):
    day: date
    """The Settlement Day, or a Reference Day."""
    category: str
    periods: str
    suppliers: list[str]
    """Those whose MPANs need it. They are not listed for a Reference Day."""


class MissingFactor(msgspec.Struct, frozen=True):
    distributor: str
    gsp_group: str
    llf_id: str
    periods: str
    suppliers: list[str]


class Quarantined(msgspec.Struct, frozen=True):
    """A file in quarantine that speaks of the day."""

    id: int
    name: str
    mpans: int
    place: str
    is_partial: bool


class Assessment(msgspec.Struct, frozen=True):
    settlement_date: date
    checked: int
    """When the trial began."""
    problems: list[str]
    """Why a run would fail."""
    rf_problems: list[str]
    reference_days: list[date] = []
    held: list[Held] = []
    gaps: list[Gap] = []
    """The first few MPANs of each Supplier, in order."""
    missing_shapes: list[MissingShape] = []
    missing_factors: list[MissingFactor] = []
    exceptions: dict[str, int] = {}
    """How many of each kind a run would raise."""
    warnings: list[str] = []
    unended: list[str] = []
    """Why an RF run would be refused today, if it would."""
    quarantined: list[Quarantined] = []
    other_quarantined: int = 0

    @property
    def suppliers(self) -> set[str]:
        return {each.supplier for each in self.held} - {EVERY}

    def total(self, supplier: str = EVERY) -> Held:
        found = (each for each in self.held if (each.supplier, each.data_service) == (supplier, EVERY))
        return next(found, Held(supplier, EVERY))
