"""Readings that came in no message, as a part of a document."""

from dataclasses import dataclass

from flows.readings.rows import ReadingRows

TABLE = "Readings"
KINDS = (TABLE, "D0379", "D0036")
"""As a receipt gives them."""


@dataclass
class LooseReadings:
    kind: str
    rows: ReadingRows
    sent: int | None = None
    """A table has no time of its own, and counts as sent when it was received."""
