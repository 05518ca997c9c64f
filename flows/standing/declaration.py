"""The terms in which an entity of standing data is declared."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from flows.errors import Refused
from flows.standing.formats import DATE, Format
from flows.tabular.cells import Cell

Row = dict[str, str]
"""Values are held as text, with dates in ISO form."""

FROM, TO = "effective_from", "effective_to"


@dataclass(frozen=True)
class Field:
    name: str
    format: Format
    headings: tuple[str, ...]
    """As Elexon publishes it, then as the handbook's forms and older files have it."""
    mandatory: bool = True
    needed: bool = True
    """Whether a file must have the column."""
    form_only: bool = False
    """Whether the published files lack it."""

    @property
    def optional(self) -> "Field":
        return replace(self, mandatory=False)

    @property
    def spare(self) -> "Field":
        return replace(self, needed=False)

    @property
    def on_form(self) -> "Field":
        return replace(self, needed=False, form_only=True)


def column(name: str, format: Format, *headings: str) -> Field:
    return Field(name, format, headings)


def dated(name: str, tag: str, *subjects: str, word: str = "Settlement Date") -> Field:
    """A date whose name ends in `from` or `to`. Files put a tag after its heading, and the forms a subject before."""
    side = name.rpartition("_")[2].title()
    words = dict.fromkeys([word, "Settlement Date", "Date"])
    headings = [f"Effective {side} {each} ({tag})".removesuffix(" ()") for each in words]
    for subject in subjects:
        headings += [f"{subject} Effective {side} {each}" for each in words]
        headings.append(f"Effective {side} Settlement Date of {subject}")
    return Field(name, DATE, tuple(headings), mandatory=side == "From")


def span(tag: str, *subjects: str, word: str = "Settlement Date") -> tuple[Field, Field]:
    return dated(FROM, tag, *subjects, word=word), dated(TO, tag, *subjects, word=word)


@dataclass(frozen=True)
class Link:
    """A parent that each row must have. A row whose first linking field is blank needs none, and any other blank field
    matches anything."""

    parent: int
    fields: Mapping[str, str]
    """The child's fields, and the parent's that they must equal."""
    fixed: Mapping[str, str] = field(default_factory=dict)
    within: bool = False
    """Whether the child's dates must lie within the parent's."""


def link(parent: int, same: str = "", *, within: bool = False, of_role: str = "", **renamed: str) -> Link:
    fixed = {"role": of_role} if of_role else {}
    return Link(parent, {name: name for name in same.split()} | renamed, fixed, within)


@dataclass(frozen=True, eq=False)
class Entity:
    number: int
    title: str
    section: str
    fields: tuple[Field, ...]
    key: tuple[str, ...]
    parents: tuple[Link, ...] = ()
    one_at_a_time: tuple[str, ...] = ()
    """Rows that agree in these fields may not overlap."""
    from_go_live: tuple[str, ...] = ()
    """The dates that a change may not set before its go-live date."""

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.fields]

    @property
    def is_dated(self) -> bool:
        return TO in self.names

    @property
    def columns(self) -> dict[str, Cell[Any]]:
        """Only a blank in the key is refused."""

        def reader(each: Field) -> Cell[str]:
            is_key = each.name in self.key
            read = each.format.read

            def cell(text: str) -> str:
                if text:
                    return read(text)
                if is_key:
                    raise Refused("it is blank")
                return ""

            return cell

        return {each.headings[0]: reader(each) for each in self.fields}

    def file_name(self, version: int) -> str:
        return f"{self.title.replace(' ', '_')}_{version}.csv"

    def key_of(self, row: Row) -> tuple[str, ...]:
        return tuple([row[name] for name in self.key])


def entity(
    number: int, title: str, section: str, key: str, *parts: Field | Link, apart: str = "", go_live: str = ""
) -> Entity:
    """`key`, `apart` (for `one_at_a_time`) and `go_live` are names of fields, with spaces between."""
    fields = tuple(part for part in parts if isinstance(part, Field))
    links = tuple(part for part in parts if isinstance(part, Link))
    return Entity(
        number, title, section, fields, tuple(key.split()), links, tuple(apart.split()), tuple(go_live.split())
    )
