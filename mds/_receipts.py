"""What became of the files that were ingested."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """What became of one file. Its counts are of messages, or of rows for a table."""

    file: str
    outcome: str
    """One of "accepted", "repeated", "partly refused", "refused", or "left" if it stays where it was."""
    kind: str = ""
    accepted: int = 0
    repeated: int = 0
    refused: int = 0
    rejected_periods: int = 0
    """Periods that failed a check. An IF-014 answers those of a message, and the notes those of a table or flow."""
    reasons: tuple[str, ...] = ()
    """Why any of it was refused or left."""
    notes: tuple[str, ...] = ()
    """What was assumed, passed over or replaced."""
    quarantined: tuple[Path, ...] = ()
    passed_over: Mapping[str, int] = field(default_factory=dict, hash=False)
    """The messages of interfaces that mds does not use, by interface. They are archived, and are no fault."""


@dataclass(frozen=True, kw_only=True)
class Ingested:
    receipts: tuple[Receipt, ...]
    """One a file, in the order in which they were taken."""
    warnings: tuple[str, ...]
    """What else went amiss, such as a folder of the inbox that could not be read."""

    @property
    def rejected_periods(self) -> int:
        return sum(receipt.rejected_periods for receipt in self.receipts)

    def __repr__(self) -> str:
        """A notebook shows this, so it is short however many files there were."""
        refused = sum(bool(receipt.reasons) for receipt in self.receipts)
        counts = f"files={len(self.receipts)} refused={refused} rejected_periods={self.rejected_periods}"
        return f"<Ingested {counts} warnings={len(self.warnings)}>"
