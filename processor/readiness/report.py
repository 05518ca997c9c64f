"""Whether one run is ready, as the command, the Python API, the metrics and the console all give it."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from msgspec import to_builtins

from flows.periods import format_timestamp
from processor.readiness.assessment import EVERY, Assessment, Held, MissingFactor, MissingShape
from processor.readiness.upcoming import Upcoming


class Verdict(StrEnum):
    READY = "ready"
    INCOMPLETE = "incomplete"
    """The run would succeed, without something that it should have."""
    WOULD_FAIL = "would fail"


@dataclass(frozen=True)
class Readiness:
    run: Upcoming
    found: Assessment
    is_current: bool = True
    """Whether its inputs are still those that were checked."""
    supplier: str = EVERY
    """It narrows the readings, shapes and factors. A run fails for everyone, so the problems stay."""

    @property
    def problems(self) -> list[str]:
        if self.run.run_type != "RF":
            return self.found.problems
        is_too_soon = (self.run.run_date or date.min) <= self.run.settlement_date
        return self.found.rf_problems + (self.found.unended if is_too_soon else [])

    @property
    def total(self) -> Held:
        return self.found.total(self.supplier)

    @property
    def held(self) -> list[Held]:
        """By Data Service and Supplier."""
        parts = (each for each in self.found.held if EVERY not in (each.supplier, each.data_service))
        own = (each for each in parts if self.supplier in (EVERY, each.supplier))
        return sorted(own, key=lambda each: (each.data_service, each.supplier))

    @property
    def missing_shapes(self) -> list[MissingShape]:
        return [each for each in self.found.missing_shapes if self._is_among(each.suppliers)]

    @property
    def missing_factors(self) -> list[MissingFactor]:
        return [each for each in self.found.missing_factors if self._is_among(each.suppliers)]

    def _is_among(self, suppliers: list[str]) -> bool:
        return not suppliers or self.supplier in (EVERY, *suppliers)

    @property
    def lacks(self) -> list[str]:
        """In a few words each."""
        counts = {
            "MPANs with gaps": self.total.mpans_with_gaps,
            "load shapes missing": len(self.missing_shapes),
            "loss factors missing": len(self.missing_factors),
            "files in quarantine": len(self.found.quarantined),
        }
        is_empty = not self.total.mpans and not self.problems
        return ["no MPAN would be settled"] * is_empty + [f"{what}: {n:,}" for what, n in counts.items() if n]

    @property
    def verdict(self) -> Verdict:
        if self.problems:
            return Verdict.WOULD_FAIL
        return Verdict.INCOMPLETE if self.lacks else Verdict.READY

    def summary(self) -> dict[str, Any]:
        gaps = [gap for gap in self.found.gaps if self.supplier in (EVERY, gap.supplier)]
        facts = {
            **self.run._asdict(),
            "verdict": self.verdict.value,
            "checked": format_timestamp(self.found.checked),
            "mpans": self.total.mpans,
            "mpans_with_gaps": self.total.mpans_with_gaps,
            "periods_due": self.total.periods_due,
            "periods_held": self.total.periods_held,
            "problems": self.problems,
            "warnings": self.found.warnings,
            "held": self.held,
            "first_gaps": gaps,
            "missing_shapes": self.missing_shapes,
            "missing_loss_factors": self.missing_factors,
            "quarantined": self.found.quarantined,
            "other_quarantined": self.found.other_quarantined,
            "exceptions": self.found.exceptions,
        }
        plain: dict[str, Any] = to_builtins(facts)
        return plain


def share_held(held: int, due: int) -> str:
    """Rounded down, so that 100.0% means that nothing is missing."""
    tenths = held * 1000 // due if due else 0
    return f"{tenths // 10}.{tenths % 10}%" if due else "-"
