"""A change request: applying it, and the rules that only a change can break."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from flows.standing.declaration import FROM, TO, Entity, Link, Row
from flows.standing.entities import ENTITIES
from processor.market_data import rule_book
from processor.market_data.entity_rules import RESERVED_MTCS, mtc_number
from processor.market_data.rules import Data, Faults, Rule, Verdict, end_of, judge, rules_in

Request = Mapping[int, list[Row]]
"""By entity. A row lacks the fields that its file had no column for, and leaves them as they are."""

RULES: list[Rule] = []
rule = rules_in(RULES)


def edits_of(before: Data, request: Request) -> dict[int, list[tuple[Row, Row]]]:
    """Each row that would change, as it was and as it would be. A new row was empty."""
    edits: dict[int, list[tuple[Row, Row]]] = {}
    for number, rows in request.items():
        entity = ENTITIES[number]
        held = {entity.key_of(row): row for row in before.rows.get(number, ())}
        for row in rows:
            old = held.get(entity.key_of(row), {})
            new = dict.fromkeys(entity.names, "") | old | row
            if new != old:
                edits.setdefault(number, []).append((old, new))
    return edits


def applied(entity: Entity, rows: Iterable[Row], changed: list[Row]) -> list[Row]:
    """A changed row keeps its place, so that a break which was there before reads the same."""
    waiting: dict[tuple[str, ...], list[Row]] = {}
    for row in changed:
        waiting.setdefault(entity.key_of(row), []).append(row)
    kept = [each for row in rows for each in waiting.pop(entity.key_of(row), [row])]
    return kept + [row for new in waiting.values() for row in new]


@dataclass
class Change:
    request: Request
    go_live: str
    before: Data
    after: Data
    edits: dict[int, list[tuple[Row, Row]]]

    @classmethod
    def of(cls, before: Data, request: Request, go_live: str) -> "Change":
        edits = edits_of(before, request)
        changed = {n: applied(ENTITIES[n], before.rows.get(n, ()), [new for _, new in own]) for n, own in edits.items()}
        return cls(request, go_live, before, Data({**before.rows, **changed}), edits)

    def updates(self, number: int, name: str) -> Iterator[tuple[Row, Row]]:
        return ((old, new) for old, new in self.edits.get(number, ()) if old and old[name] != new[name])


def assess(change: Change) -> list[Verdict]:
    """The rules that bear on a change, with only the breaks that it would add.

    An entity that the request alone brings may be only a part, so rules that look rows up in it are not checked.
    """
    verdicts = []
    for each in (*rule_book.RULES, *RULES):
        is_touched = each.entity in change.edits
        if is_touched or (each.entity in change.before.rows and change.edits.keys() & each.others):
            loaded = {*change.before.rows, each.entity}
            verdicts.append(judge(each, loaded, change) if each in RULES else _added_breaks(each, loaded, change))
        elif each.name.startswith("left-open") and change.edits.keys() & each.others:
            verdicts.append(Verdict(each, [], [each.entity]))
    return sorted(verdicts, key=lambda verdict: verdict.rule.entity)


def _added_breaks(standing_rule: Rule, loaded: set[int], change: Change) -> Verdict:
    verdict = judge(standing_rule, loaded, change.after)
    already = set(judge(standing_rule, change.before.rows, change.before).breaks)
    return verdict._replace(breaks=[found for found in verdict.breaks if found not in already])


def _go_live(entity: Entity, change: Change) -> Faults:
    for old, new in change.edits.get(entity.number, ()):
        for name in entity.from_go_live:
            if new[name] != old.get(name, "") and "" < new[name] < change.go_live:
                yield new, f"{name} is {new[name]}, and go-live is {change.go_live}"


def _form(entity: Entity, change: Change) -> Faults:
    for row in change.request.get(entity.number, ()):
        for field in entity.fields:
            if field.form_only and field.mandatory and row.get(field.name) == "":
                yield row, f"{field.name} is blank"


def _left_open(entity: Entity, link: Link, change: Change) -> Faults:
    ended = {id(new) for _, new in change.updates(link.parent, TO)}
    if not ended:
        return
    for row in change.after[entity.number]:
        parents = change.after.parents(row, link) or []
        if any(id(parent) in ended for parent in parents):
            end = max(map(end_of, parents))
            if end_of(row) > end:
                yield row, f"its parent would end on {end}, so it must end by then"


def _derived(entity: Entity) -> Iterator[Rule]:
    if entity.from_go_live:
        text = f"A new {' or '.join(entity.from_go_live)} is not before the go-live date."
        yield Rule(entity.number, "go-live", text, partial(_go_live, entity))
    if any(field.form_only and field.mandatory for field in entity.fields):
        yield Rule(entity.number, "form", "The form's own mandatory columns are filled in.", partial(_form, entity))
    for link in entity.parents if entity.is_dated else ():
        if ENTITIES[link.parent].is_dated:
            text = f"It does not outlast a {ENTITIES[link.parent].title} that is being ended."
            check = partial(_left_open, entity, link)
            yield Rule(entity.number, f"left-open-{link.parent}", text, check, (link.parent,), "5.4")


RULES += [each for entity in ENTITIES.values() for each in _derived(entity)]


@rule(17, "description-alone")
def _description_alone(change: Change) -> Faults:
    """When a description changes, nothing else does."""
    for old, new in change.updates(17, "description"):
        others = [name for name in new if name != "description" and new[name] != old[name]]
        if others:
            yield new, f"{', '.join(others)} would change too"


@rule(32, "fixed-teleswitch")
def _fixed_teleswitch(change: Change) -> Faults:
    """The Teleswitch User and Group can be set only if they are blank."""
    for name in ("teleswitch_user", "teleswitch_group"):
        yield from ((new, f"{name} is already {old[name]}") for old, new in change.updates(32, name) if old[name])


@rule(52, "fixed-related")
def _fixed_related(change: Change) -> Faults:
    """The Related Metering System Indicator can change only for 400 to 499."""
    return (
        (new, "it would change") for _, new in change.updates(52, "related") if mtc_number(new) not in RESERVED_MTCS
    )


@rule(52, "fixed-common", 53)
def _fixed_common(change: Change) -> Faults:
    """The Common Code Indicator can change only for 400 to 499, and only while no distributor has the class."""
    for _, new in change.updates(52, "common"):
        if mtc_number(new) not in RESERVED_MTCS or change.before.find(53, mtc=new["mtc"], mtc_from=new[FROM]):
            yield new, "it would change"


def _has_combinations(data: Data, **values: str) -> bool:
    return any(data.find(number, **values) for number in (54, 55))


@rule(52, "fixed-type", 54, 55)
def _fixed_type(change: Change) -> Faults:
    """The Type Indicator can change only for a common class that is in no valid combination."""
    for _, new in change.updates(52, "type"):
        if new["common"] != "T" or _has_combinations(change.before, mtc=new["mtc"], mtc_from=new[FROM]):
            yield new, "it would change"


@rule(53, "fixed-type", 52, 54, 55)
def _fixed_specific_type(change: Change) -> Faults:
    """The Type Indicator can change only for a class that is not common, and is in no valid combination."""
    for _, new in change.updates(53, "type"):
        is_common = any(parent["common"] == "T" for parent in change.after.linked(53, new, 52))
        if is_common or _has_combinations(
            change.before, mtc=new["mtc"], participant=new["participant"], area_from=new[FROM]
        ):
            yield new, "it would change"


def _raised_together(number: int, change: Change) -> Faults:
    for row in (new for old, new in change.edits.get(number, ()) if not old):
        parents = {
            "mtc_from": change.before.find(52, mtc=row["mtc"], effective_from=row["mtc_from"]),
            "area_from": change.before.linked(number, row, 53),
        }
        for name in (name for name, held in parents.items() if not held and row[name] < change.go_live):
            yield row, f"{name} is {row[name]}, which is not held, and is before go-live"


RULES += [
    Rule(
        number,
        "parents-go-live",
        "The dates of its class, and of its class for the distributor, are those held, or are not before go-live.",
        partial(_raised_together, number),
        (52, 53),
    )
    for number in (54, 55)
]
