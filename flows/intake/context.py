"""What a reader needs to know besides the bytes."""

from dataclasses import dataclass, field

from flows.periods import PeriodLengths

MEGABYTE = 1_000_000


@dataclass(frozen=True)
class Context:
    lengths: PeriodLengths = field(default_factory=PeriodLengths)
    message_bytes: int = 64 * MEGABYTE
