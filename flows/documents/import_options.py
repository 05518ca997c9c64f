"""What a user says about a file that does not say it all itself."""

from typing import Literal

from msgspec import Struct

from flows.vocabulary import Quantity


class ImportOptions(Struct, forbid_unknown_fields=True, frozen=True, omit_defaults=True):
    """They are journalled with the file, so that a replay needs none. None means that nothing was said."""

    zone: Literal["utc", "london"] | None = None
    labels: Literal["start", "end"] | None = None
    """Whether a time is that of its period's start or end."""
    dates: Literal["dmy", "mdy"] | None = None
    mpan: str | None = None
    quantity: Quantity | None = None
    unit: Literal["wh", "kwh", "mwh", "w", "kw", "mw"] | None = None
    """A unit of power is the mean over the period."""
