"""The rules that follow from an entity's declaration."""

import re
from collections.abc import Iterator
from functools import partial

from flows.errors import shown
from flows.standing.declaration import FROM, Entity, Link
from flows.standing.entities import ENTITIES
from processor.market_data.rules import Data, Faults, Rule, dates_of, end_of


def rules_of(entity: Entity) -> Iterator[Rule]:
    number = entity.number
    yield Rule(
        number, "fields", "Each field has its format, and is there if it is mandatory.", partial(_fields, entity)
    )
    yield Rule(number, "key", "No two rows have the same key.", partial(_key, entity))
    if entity.is_dated:
        yield Rule(number, "dates", "It does not end before it starts.", partial(_dates, entity))
    if entity.one_at_a_time:
        text = f"Rows with the same {', '.join(entity.one_at_a_time)} do not overlap."
        yield Rule(number, "overlap", text, partial(_overlap, entity))
    for link in entity.parents:
        parent = ENTITIES[link.parent].title + "".join(f" with role {role}" for role in link.fixed.values())
        yield Rule(
            number, f"parent-{link.parent}", f"Its {parent} exists.", partial(_parent, entity, link), (link.parent,)
        )
        if link.within:
            text = f"Its dates lie within those of its {parent}."
            yield Rule(number, f"within-{link.parent}", text, partial(_within, entity, link), (link.parent,))


def _fields(entity: Entity, data: Data) -> Faults:
    for field in entity.fields:
        values = {row[field.name] for row in data[entity.number]}
        wrong = {value for value in values if value and not re.fullmatch(field.format.pattern, value)}
        if "" in values and field.mandatory and not field.form_only:
            wrong.add("")
        if not wrong:
            continue
        for row in data[entity.number]:
            value = row[field.name]
            if value in wrong:
                fault = f"{shown(value)} is not {field.format.description}" if value else "is blank"
                yield row, f"{field.name} {fault}"


def _key(entity: Entity, data: Data) -> Faults:
    for rows in data.groups(entity.number, *entity.key).values():
        yield from ((row, "it is there more than once") for row in rows[1:])


def _dates(entity: Entity, data: Data) -> Faults:
    return ((row, f"it runs from {dates_of(row)}") for row in data[entity.number] if end_of(row) < row[FROM])


def _overlap(entity: Entity, data: Data) -> Faults:
    for rows in data.groups(entity.number, *entity.one_at_a_time).values():
        longest, *later = sorted(rows, key=lambda row: row[FROM])
        for row in later:
            if row[FROM] <= end_of(longest):
                yield row, f"it overlaps the row from {longest[FROM]}"
            longest = max(longest, row, key=end_of)


def _parent(entity: Entity, link: Link, data: Data) -> Faults:
    for row in data[entity.number]:
        if data.parents(row, link) == []:
            wanted = {theirs: row[own] for own, theirs in link.fields.items() if row[own]} | dict(link.fixed)
            yield row, "there is none with " + ", ".join(f"{name} {value}" for name, value in wanted.items())


def _within(entity: Entity, link: Link, data: Data) -> Faults:
    for row in data[entity.number]:
        parents = data.parents(row, link)
        if parents and not any(parent[FROM] <= row[FROM] and end_of(row) <= end_of(parent) for parent in parents):
            yield row, f"it runs from {dates_of(row)}, and its parent from {' and '.join(map(dates_of, parents))}"
