"""Every rule on the data as it stands."""

from flows.standing.entities import ENTITIES
from processor.market_data import derived, entity_rules
from processor.market_data.rules import Data, Verdict, judge

_DERIVED = [rule for entity in ENTITIES.values() for rule in derived.rules_of(entity)]
RULES = sorted([*_DERIVED, *entity_rules.RULES], key=lambda rule: rule.entity)


def check(data: Data) -> list[Verdict]:
    return [judge(rule, data.rows, data) for rule in RULES]
