"""Each rule of the handbook, kept and broken."""

import pytest

from flows.standing.entities import ENTITIES
from processor.market_data import changes, reference, rule_book
from processor.market_data.changes import Change
from processor.market_data.rules import Data, judge
from tests.support.paths import ROOT
from tests.support.standing import row_of, sound

GO_LIVE, EARLY, LATE = "2027-01-20", "2027-01-19", "2027-06-30"


def edit(number, at=0, **values):
    return lambda data: data[number][at].update(values)


def add(number, at=0, **values):
    return lambda data: data[number].append(data[number][at] | values)


def drop(number, at):
    return lambda data: data[number].pop(at)


def end_all(number):
    return lambda data: [row.update(effective_to=LATE) for row in data[number]]


BREAKS = {
    "E1-role": add(1, participant="IDLE"),
    "E1-trading-party": edit(1, trading_party="LOND"),
    "E45-trading-party": edit(1, 1, trading_party=""),
    "E45-pair": drop(45, 1),
    "E45-short-code": edit(45, short_code=""),
    "E45-base-units": add(18, gsp_group="_A"),
    "E2-pair": add(2, gsp_group="_A"),
    "E4-pair": add(4, gsp_group="_A"),
    "E12-sum": edit(12, fraction="0.399999"),
    "E27-times": edit(27, end_time="00:30"),
    "E27-clock": add(27, tpr="00002"),
    "E33-teleswitch": add(33, tpr="00001"),
    "E38-clock": drop(27, 0),
    "E38-teleswitch": drop(33, 0),
    "E32-teleswitch": edit(32, teleswitch_user="", teleswitch_group=""),
    "E40-requirements": drop(39, 1),
    "E40-switched-load": edit(39, switched_load="F"),
    "E39-switched-load": edit(31, switched_load="F"),
    "E52-common-range": add(52, mtc="509", related="T"),
    "E52-related-range": add(52, mtc="510"),
    "E52-details": edit(52, 1, communication=""),
    "E53-details": edit(53, 1, description="Words"),
    **dict.fromkeys(["E54-type", "E56-type", "E63-type"], edit(53, type="H")),
    "E55-type": edit(52, 1, type="N"),
    **dict.fromkeys(["E56-direction", "E63-direction"], edit(17, indicator="C")),
    "E54-requirements": add(54, ssc="0500"),
    "E61-name": edit(61, bm_unit="2__AALFA000"),
    "E61-opening": edit(61, effective_from="2001-03-26"),
}


def breaking(rule):
    """A rule that follows from a declaration is broken in the way that its name says."""
    number, (kind, _, parent) = rule.entity, rule.name.partition("-")
    if rule.id in BREAKS:
        return BREAKS[rule.id]
    return {
        "fields": edit(number, **{ENTITIES[number].key[0]: "TOO-LONG-BY-FAR"}),
        "key": add(number),
        "dates": edit(number, effective_to="2009-12-31"),
        "overlap": add(number, effective_from=LATE),
        "parent": lambda data: data[int(parent)].clear(),
        "within": end_all(int(parent or 0)),
    }[kind]


@pytest.mark.parametrize("rule", rule_book.RULES, ids=lambda rule: rule.id)
def test_a_rule_passes_sound_data_finds_its_break_and_is_not_checked_without_its_entities(rule):
    data = sound()
    assert judge(rule, data, Data(data)).summary()["result"] == "passed"
    breaking(rule)(data)
    assert judge(rule, data, Data(data)).summary()["result"] == "broken"
    for needed in (rule.entity, *rule.others):
        assert judge(rule, data.keys() - {needed}, Data(data)).summary()["result"] == "not checked"
    only = {number: data[number] for number in (rule.entity, *rule.others)}
    assert judge(rule, only, Data(only)).breaks


def changed(number, at=0, **values):
    return {number: [sound()[number][at] | values]}


# Each is a request that keeps the rule, and one that breaks it.
REQUESTS = {
    "E17-description-alone": (changed(17, description="New"), changed(17, description="New", indicator="B")),
    "E32-fixed-teleswitch": (changed(32, 1, teleswitch_user="3"), changed(32, teleswitch_user="3")),
    "E52-fixed-related": (changed(52, 2, related="T"), changed(52, related="T")),
    "E52-fixed-common": (changed(52, 2, common="T"), changed(52, common="T")),
    "E52-fixed-type": (changed(52, 2, common="T", type="N"), changed(52, 1, type="N")),
    "E53-fixed-type": (changed(53, description="New"), changed(53, type="H")),
    **{
        f"E{number}-parents-go-live": tuple(changed(number, area_from=day) for day in (GO_LIVE, EARLY))
        for number in (54, 55)
    },
}


def requests(rule):
    number, parent = rule.entity, rule.others and rule.others[0]
    if rule.name == "go-live":
        return changed(number, effective_to=GO_LIVE), changed(number, effective_to=EARLY)
    if rule.name == "form":
        name = next(field.name for field in ENTITIES[number].fields if field.form_only and field.mandatory)
        return {number: sound()[number]}, changed(number, **{name: ""})
    if rule.name.startswith("left-open"):
        ended = {each: [row | {"effective_to": LATE} for row in sound()[each]] for each in (number, parent)}
        return ended, {parent: ended[parent]}
    return REQUESTS[rule.id]


@pytest.mark.parametrize("rule", changes.RULES, ids=lambda rule: rule.id)
def test_a_rule_on_changes_is_kept_and_broken(rule):
    data = sound()
    found = [judge(rule, data, Change.of(Data(data), request, GO_LIVE)).breaks for request in requests(rule)]
    assert not found[0] and found[1]


def test_a_change_answers_only_for_the_breaks_that_it_adds():
    data = sound()
    BREAKS["E45-pair"](data)
    data[18] += [row_of(18, gsp_group=group) for group in ("_A", "_B")]
    request = {
        18: [data[18][1] | {"name": "East"}],
        45: [data[45][0] | {"post_code": "E1 1AA"}, row_of(45, participant="GONE", role="G")],
    }
    verdicts = changes.assess(Change.of(Data(data), request, GO_LIVE))
    assert [(found.rule, found.key) for each in verdicts for found in each.breaks] == [
        ("E45-parent-1", "GONE G 2010-01-01")
    ]


def test_rule_ids_are_distinct_and_the_manuals_reference_is_current():
    ids = [rule.id for rule in (*rule_book.RULES, *changes.RULES)]
    assert len(ids) == len(set(ids))
    page = ROOT / "docs" / "standing-data-reference.md"
    assert page.read_text() == reference.page(), "run `make schemas`"
