"""What a reader needs to know besides the bytes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

from msgspec import Meta, Struct

from flows.documents.header_checks import HeaderChecks
from flows.documents.import_options import ImportOptions
from flows.documents.permit import Permit
from flows.documents.tally import Tally
from flows.errors import Refused
from flows.notes import Notes
from flows.periods import PeriodLengths
from flows.revision import CURRENT, Revision

MEGABYTE = 1_000_000

_Size = Annotated[float, Meta(gt=0, le=1e9)]


class Limits(Struct, forbid_unknown_fields=True, frozen=True):
    """What one file may ask of the machine. The largest real D0265 is 276 MB, and zips 86 to 1."""

    expanded_megabytes: _Size = 8000.0
    expansion_ratio: _Size = 500.0
    nesting: Annotated[int, Meta(ge=0, le=20)] = 3
    members: Annotated[int, Meta(ge=1)] = 100_000
    message_megabytes: _Size = 64.0
    reading_seconds: _Size = 15.0
    reading_megabytes: _Size = 1500.0

    @property
    def message_bytes(self) -> int:
        return int(self.message_megabytes * MEGABYTE)

    def refusal(self, name: str, cause: str) -> Refused:
        return Refused(f"{cause}, past the limit limits.{name} = {getattr(self, name):g}")


@dataclass(frozen=True)
class Context:
    lengths: PeriodLengths = field(default_factory=PeriodLengths)
    limits: Limits = field(default_factory=Limits)
    permit: Permit | None = None
    header_checks: HeaderChecks = field(default_factory=HeaderChecks)
    options: ImportOptions = field(default_factory=ImportOptions)
    is_import: bool = False
    """Whether the file came by `mds import`, with options or none."""
    received: int | None = None
    """The time of receipt that is journalled. A file that is only being looked at has none."""
    revision: Revision = CURRENT
    """In a replay, that under which the file was first received."""
    notes: Notes = field(default_factory=Notes)
    """They are shown with the document's receipt."""
    tally: Tally = field(default_factory=Tally)
    on_read: Callable[[int], None] | None = None
    """It is told of the bytes of text that are read, which earn a file more time."""
