"""The entities of standing data, each declared once. Adding an entity is adding a declaration."""

from dataclasses import dataclass
from typing import Any

from flows.tabular import cells, dates
from flows.vocabulary import GSP_GROUPS


def _date(text: str) -> str:
    return dates.day(text).isoformat()


@dataclass(frozen=True)
class Field:
    """A value is held as text, with dates in ISO form. A field that is not mandatory may be blank."""

    name: str
    heading: str
    format: cells.Cell[str] = str
    mandatory: bool = True
    needed: bool = True
    """Whether a file must have the column, blank or not."""

    def parse(self, text: str) -> str:
        return self.format(text) if text or self.mandatory else ""


@dataclass(frozen=True)
class Entity:
    """Its dates, if it has any, are the fields named effective_from and effective_to."""

    number: int
    title: str
    fields: tuple[Field, ...]
    key: tuple[str, ...]

    @property
    def columns(self) -> dict[str, cells.Cell[Any]]:
        return {field.heading: field.parse for field in self.fields}

    @property
    def needed(self) -> list[str]:
        return [field.heading for field in self.fields if field.needed]


def _dates(start: str, end: str) -> tuple[Field, Field]:
    return Field("effective_from", start, _date), Field("effective_to", end, _date, mandatory=False)


def _remark(name: str, heading: str) -> Field:
    return Field(name, heading, mandatory=False, needed=False)


_PARTICIPANT = Field("participant", "Market Participant ID", cells.participant)
_ROLE = Field("role", "Market Participant Role Code", cells.code("[A-Za-z0-9]", "a role code of one character"))
_ROLE_FROM = Field("role_from", "Effective From Date (MPR)", _date)

LINE_LOSS_FACTOR_CLASS = Entity(
    17,
    "Line Loss Factor Class",
    (
        _PARTICIPANT,
        _ROLE,
        _ROLE_FROM,
        Field("llfc", "Line Loss Factor Class ID", cells.short_id),
        _remark("description", "Line Loss Factor Class Description"),
        Field("indicator", "MS Specific LLF Class Indicator", cells.choice("ABCD")),
        *_dates("Effective From Settlement Date (LLFC)", "Effective To Settlement Date (LLFC)"),
    ),
    key=("participant", "role", "role_from", "llfc", "effective_from"),
)
MARKET_PARTICIPANT_ROLE = Entity(
    45,
    "Market Participant Role",
    (
        _PARTICIPANT,
        _ROLE,
        *_dates("Effective From Date (MPR)", "Effective To Date (MPR)"),
        *(_remark(f"address_{line}", f"Address {line}") for line in range(1, 10)),
        _remark("post_code", "Post Code"),
        Field("short_code", "Distributor Short Code", cells.code("[0-9]{1,2}", "two digits"), mandatory=False),
    ),
    key=("participant", "role", "effective_from"),
)
BM_UNIT = Entity(
    61,
    "BM Unit for Supplier in GSP Group",
    (
        Field("gsp_group", "GSP Group ID", cells.choice(GSP_GROUPS.all)),
        Field("supplier", "Market Participant (Supplier) ID", cells.participant),
        _ROLE,
        _ROLE_FROM,
        Field("bm_unit", "BM Unit ID", cells.bm_unit),
        *_dates("Effective From Settlement Date (BMU ID)", "Effective To Settlement Date (BMU ID)"),
    ),
    key=("gsp_group", "supplier", "bm_unit", "effective_from"),
)

ENTITIES = {entity.number: entity for entity in (LINE_LOSS_FACTOR_CLASS, MARKET_PARTICIPANT_ROLE, BM_UNIT)}
