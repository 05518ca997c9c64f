"""What a run hands to its reports."""

from dataclasses import dataclass
from typing import Any

from flows.columns import Mask
from flows.periods import SettlementDay
from flows.pipe.d0387 import AdjustedMpan
from processor.settlement.classes import Classes
from processor.settlement.correction.day import Corrected
from processor.settlement.demand_disconnection.events import Event
from processor.settlement.exceptions import Case
from processor.settlement.grouping import Tally
from processor.settlement.totals.duos import TariffVolume
from processor.settlement.totals.profile import Profile
from processor.settlement.totals.volumes import ClassKey, ClassVolume


@dataclass
class Results:
    day: SettlementDay
    classes: Classes
    consumption: list[ClassVolume]
    storage: list[ClassVolume]
    events: list[Event]
    disconnected: dict[str, Tally[ClassKey]]
    """Each event's exact sums, before any rounding."""
    corrected: Corrected
    duos: list[TariffVolume]
    embedded_duos: list[TariffVolume]
    adjustments: list[AdjustedMpan]
    missing_factors: dict[tuple[str, str, str], Mask]
    """By distributor, GSP Group and LLF id: which periods had no Line Loss Factor."""
    profile: list[Profile]
    sources: dict[str, list[Any]]
    """What is stored of where the energy came from, by name. None of it is published."""
    exceptions: list[Case]

    @property
    def tables(self) -> dict[str, list[Any]]:
        """Those that are stored with the run, under their stored names."""
        return {
            "consumption": self.consumption,
            "storage": self.storage,
            "disconnection": self.corrected.disconnection,
            "allocated-disconnection": self.corrected.allocated_disconnection,
            "duos": self.duos,
            "exceptions": self.exceptions,
            "profile": self.profile,
            "allocated": self.corrected.allocated,
            "corrected": self.corrected.volumes,
            "correction-factors": self.corrected.factors,
            **self.sources,
        }
