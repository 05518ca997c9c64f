"""Statements and implications of who supplies an MPAN."""

import random
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pytest

from flows.messages.layouts.registry import LAYOUTS
from flows.messages.records.facts import stated_facts
from processor.settlement.registration import Facts, resolve
from tests.support.market import DAY, EARLIER, EVE, LATER, MPAN, OTHER_MPAN, at
from tests.support.messages import load_shape
from tests.support.registration import change_supplier, deregister, end_appointment, gain, migrate_back, register

LONDON = ZoneInfo("Europe/London")
ONE_DAY = timedelta(days=1)


class Told(NamedTuple):
    how: str
    supplier: str
    day: date
    sent: int
    arrival: int

    @property
    def start(self):
        return self.day + ONE_DAY if self.how == "lost" else self.day


def supplier_on(day, history):
    """The rule, for one MPAN and one day."""
    statements = [told for told in history if told.how == "stated"]

    def is_cancelled(told):
        return told.how != "stated" and any(told.sent < each.sent and told.start >= each.start for each in statements)

    in_effect = [told for told in history if told.start <= day and not is_cancelled(told)]

    def yields(told):
        return told.how == "lost" and any(each.how != "lost" and each.day >= told.day for each in in_effect)

    standing = [told for told in in_effect if not yields(told)]
    return max(standing, key=lambda told: (told.start, told.sent, told.arrival)).supplier if standing else ""


def message_for(told, rng):
    clock = rng.choice([time(0), time(12), time(23, 59, 59)])
    when = datetime.combine(told.day, clock, LONDON).astimezone(rng.choice([LONDON, ZoneInfo("UTC")])).isoformat()
    if told.how == "lost":
        return end_appointment("DSVA", when, reason=rng.choice(["CSUPP", "DEREG"]))
    if told.how == "implied":
        return register(supplier=told.supplier, since=when)
    if not told.supplier:
        return rng.choice([deregister, migrate_back])(when)
    return rng.choice(
        [change_supplier(told.supplier, when), end_appointment("DSVA", when, incoming_supplier=told.supplier)]
    )


def facts_in(message):
    header = message["payload"]["CommonBlock"]["S0"]
    layout = LAYOUTS[header["interfaceID"], header["eventCode"]]
    return stated_facts(msgspec.convert(message, layout.message_type).payload)


@pytest.mark.parametrize(
    "middle", [date(2026, 1, 14), date(2026, 3, 29), date(2026, 6, 17), date(2026, 10, 25)], ids=str
)
def test_the_supplier_follows_the_rule_in_any_order_of_sending_and_arrival(middle):
    rng = random.Random(middle.toordinal())
    days = [middle + ONE_DAY * offset for offset in range(-3, 4)]
    histories = [[] for _ in range(300)]
    texts = {"": 0}
    rows = []
    for arrival in range(1500):
        key = rng.randrange(len(histories))
        how = rng.choice(["stated", "implied", "lost"])
        supplier = rng.choice({"stated": ["ALFA", "BRAV", ""], "implied": ["ALFA", "BRAV"], "lost": [""]}[how])
        told = Told(how, supplier, rng.choice(days[1:-1]), rng.randrange(4), arrival)
        histories[key].append(told)
        for kind, effective, value in facts_in(message_for(told, rng)):
            number = texts.setdefault(value, len(texts)) if isinstance(value, str) else value
            rows.append((key, arrival, told.sent, kind, effective, number))
    rng.shuffle(rows)

    spells = resolve(Facts.of_rows(rows))

    names = [text[:4] for text in texts]
    for day in days:
        for clock in (time(0), time(23, 59, 59)):
            instant = datetime.combine(day, clock, LONDON).timestamp()
            in_force = spells.take((spells.start <= instant) & (instant < spells.end))
            suppliers = np.zeros(len(histories), int)
            suppliers[in_force.key] = in_force.supplier
            assert [names[number] for number in suppliers] == [supplier_on(day, each) for each in histories]


def test_a_late_statement_moves_a_final_day_only_under_a_dispute_and_no_earlier_run(site):
    site.send(register(sent=EARLIER), register(since=at("00:00"), sent=EARLIER), load_shape())
    final = site.run(run_type="RF")
    site.send(change_supplier("BRAV", at("00:00", EVE), sent=LATER))
    undisputed = site.run(run_type="DR")
    site.send(f"dispute,mpan,from_date,to_date\nDA1,{MPAN},{DAY},{DAY}\n")
    disputed = site.run(run_type="DF")

    assert final.by("bm_unit") == undisputed.by("bm_unit") == {"2__CALFA000": "1-48"}
    assert disputed.by("bm_unit") == {"2__CBRAV000": "1-48"}
    assert site.json("explain", MPAN, DAY, "--run", 1)["periods"][0]["registration"]["supplier"] == "ALFA"


def test_an_if_002_states_its_blocks_and_no_supplier(site):
    site.send(register(), gain(at("12:00"), energisation="D"), gain(mpan=OTHER_MPAN), load_shape())

    assert site.run().by("bm_unit") == {"2__CALFA000": "1-24"}
    assert site.json("explain", OTHER_MPAN, DAY)["periods"][0]["not_settled"] == "it has no Supplier"
