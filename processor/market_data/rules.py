"""What a rule is, and what rules share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from flows.standing.declaration import FROM, TO, Link, Row
from flows.standing.entities import ENTITIES

Faults = Iterator[tuple[Row, str]]
NEVER = "9999-12-31"


class Data:
    """The rows of each entity that is loaded."""

    def __init__(self, rows: Mapping[int, list[Row]]) -> None:
        self.rows = rows
        self._indexes: dict[tuple[int, tuple[str, ...]], dict[tuple[str, ...], list[Row]]] = {}

    def __getitem__(self, number: int) -> list[Row]:
        return self.rows[number]

    def groups(self, number: int, *names: str) -> dict[tuple[str, ...], list[Row]]:
        if (number, names) not in self._indexes:
            index = self._indexes[number, names] = {}
            for row in self.rows[number]:
                index.setdefault(tuple([row[name] for name in names]), []).append(row)
        return self._indexes[number, names]

    def find(self, number: int, **values: str) -> list[Row]:
        return self.groups(number, *values).get(tuple(values.values()), [])

    def parents(self, row: Row, link: Link) -> list[Row] | None:
        """None if the row names no such parent."""
        if not row[next(iter(link.fields))]:
            return None
        wanted = {theirs: row[own] for own, theirs in link.fields.items() if row[own]}
        if any(wanted.setdefault(name, value) != value for name, value in link.fixed.items()):
            return []
        return self.find(link.parent, **wanted)

    def linked(self, child: int, row: Row, parent: int) -> list[Row]:
        return self.parents(row, next(link for link in ENTITIES[child].parents if link.parent == parent)) or []


@dataclass(frozen=True)
class Rule:
    """Its id is its entity's number and a name, and never changes."""

    entity: int
    name: str
    text: str
    check: Callable[..., Faults]
    others: tuple[int, ...] = ()
    """The other entities that it needs."""
    section: str = ""

    @property
    def id(self) -> str:
        return f"E{self.entity}-{self.name}"

    @property
    def source(self) -> str:
        return self.section or ENTITIES[self.entity].section


class Break(NamedTuple):
    rule: str
    key: str
    detail: str


class Verdict(NamedTuple):
    rule: Rule
    breaks: list[Break]
    lacking: list[int]
    """The entities for want of which it was not checked."""

    def summary(self) -> dict[str, object]:
        result = "not checked" if self.lacking else "broken" if self.breaks else "passed"
        return {"rule": self.rule.id, "section": self.rule.source, "result": result, "breaks": len(self.breaks)} | {
            "text": self.rule.text,
            "not_loaded": self.lacking,
        }


def rules_in(found: list[Rule]) -> Callable[..., Callable[[Callable[..., Faults]], Callable[..., Faults]]]:
    """A decorator that adds a function to some rules. Its docstring is the rule's text."""

    def rule(entity: int, name: str, *others: int) -> Callable[[Callable[..., Faults]], Callable[..., Faults]]:
        def add(check: Callable[..., Faults]) -> Callable[..., Faults]:
            found.append(Rule(entity, name, " ".join(str(check.__doc__).split()), check, others))
            return check

        return add

    return rule


def judge(rule: Rule, loaded: Iterable[int], subject: object) -> Verdict:
    lacking = sorted({rule.entity, *rule.others}.difference(loaded))
    if lacking:
        return Verdict(rule, [], lacking)
    entity = ENTITIES[rule.entity]
    breaks = [Break(rule.id, " ".join(entity.key_of(row)), detail) for row, detail in rule.check(subject)]
    return Verdict(rule, breaks, [])


def end_of(row: Row) -> str:
    return row[TO] or NEVER


def dates_of(row: Row) -> str:
    return f"{row[FROM]} to {row[TO] or 'no end'}"
