"""What a user says about a file that does not say it all itself."""

import re
from collections.abc import Mapping
from typing import Literal

from msgspec import Struct, ValidationError, convert

from flows.errors import Refused, shown
from flows.mpan import parse_mpan
from flows.vocabulary import Connection, GspGroup, Quantity, Segment

_OF_REGISTRATION = ("segment", "connection_type", "duos_tariff", "domestic")
_MPIDS = ("supplier", "distributor")
_OPTION = re.compile(r"--(zone|labels|dates|mpan|quantity|unit|distributor|gsp-group)\b")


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
    supplier: str | None = None
    """Unknown MPANs are registered to it, with the facts below."""
    segment: Segment | None = None
    connection_type: Connection | None = None
    gsp_group: GspGroup | None = None
    duos_tariff: str | None = None
    domestic: bool | None = None
    distributor: str | None = None
    """Whose a charging workbook is. `gsp_group` then says where it applies."""

    def __post_init__(self) -> None:
        if self.mpan is not None:
            parse_mpan(self.mpan)
        for name in _MPIDS:
            mpid = getattr(self, name)
            if mpid is not None and not re.fullmatch("[A-Z0-9]{4}", mpid):
                raise Refused(f"the {name} {shown(mpid)} is not an MPID of four capital letters")
        if self.duos_tariff is not None and not re.fullmatch("[A-Za-z0-9]{1,4}", self.duos_tariff):
            raise Refused(f"the DUoS tariff {shown(self.duos_tariff)} is not an id of up to four letters and digits")
        for name in _OF_REGISTRATION:
            if getattr(self, name) is not None and not self.supplier:
                raise Refused(f"{name.replace('_', ' ')} is only for the MPANs that are registered: give a supplier")
        if self.gsp_group and not (self.supplier or self.distributor):
            raise Refused(
                "gsp group is only for the MPANs that are registered: give a supplier."
                " For a charging workbook, give a distributor"
            )


def options_named(refusal: str) -> list[str]:
    """Those that a reader's refusal asks for.

    >>> options_named("row 2: its zone is not shown: give --zone utc or --zone london")
    ['zone']
    """
    return [name.replace("-", "_") for name in dict.fromkeys(_OPTION.findall(refusal))]


def options_from(given: Mapping[str, object]) -> ImportOptions:
    """From what a person typed.

    >>> options_from({"mpan": "12 0000 0000 002", "supplier": "mrcy", "zone": None}).mpan
    '1200000000002'
    """
    said = {name: value for name, value in given.items() if value is not None}
    if "mpan" in said:
        said["mpan"] = re.sub(r"[\s-]", "", str(said["mpan"]))
    for name in said.keys() & _MPIDS:
        said[name] = str(said[name]).upper()
    if said.get("domestic") in ("T", "F"):
        said["domestic"] = said["domestic"] == "T"
    try:
        return convert(said, ImportOptions)
    except ValidationError as error:
        raise Refused(str(error).replace("$.", "")) from None
