"""IF-021's reactive power is kept for DUoS charges."""

import json
import re
import shutil
from datetime import date

from flows.periods import utc_day
from flows.vocabulary import QUANTITIES
from processor.buckets import EVERY_BUCKET
from processor.commands.session import recovered_writer
from processor.site import Site
from processor.state.inputs import load_reactive
from tests.support.market import DAY, OTHER_MPAN
from tests.support.messages import altered, block, consumption, load_shape, readings, series
from tests.support.registration import register


def reactive(kvarh="2.000", quantity="RI", **options):
    return readings(kwh=kvarh, quantity=quantity, event="ReactivePower", **options)


def kept(site):
    """Each stored row's quantity and var-hours."""
    with Site.open(site.config).reading() as db:
        held = load_reactive(db, utc_day(date.fromisoformat(DAY)), EVERY_BUCKET)
    names = {QUANTITIES.numbers[name]: name for name in ("RI", "RE")}
    return sorted((names[quantity], int(wh.sum())) for quantity, wh in zip(held.quantity, held.wh, strict=True))


def receipt(site, *items):
    site.deliver(*items)
    return site.json("ingest")[-1]


def test_sound_periods_are_kept_and_the_rest_are_noted_but_not_answered(site):
    partly = consumption(block(series("1-3", "1.000") + series("4", "-1.000")), quantity="RE", event="ReactivePower")
    found = receipt(site, register(), readings(), reactive(), partly, reactive(quantity="AI"), reactive(sender="DSVB"))

    assert kept(site) == [("RE", 3_000), ("RI", 96_000)]
    assert re.findall("ECS[0-9]+", " ".join(found["notes"])) == ["ECS1010", "ECS1002", "ECS1001"]
    assert site.answers() == []


def test_a_repeat_stores_only_what_did_not_pass_before(site):
    messages = reactive(), reactive("1.000", mpan=OTHER_MPAN)
    site.send(register(), *messages)
    assert kept(site) == [("RI", 96_000)]
    for _ in range(2):
        site.send(register(OTHER_MPAN), *messages)
        assert kept(site) == [("RI", 48_000), ("RI", 96_000)]


def test_what_is_withdrawn_goes_and_is_new_if_it_comes_again(site):
    earlier = readings()
    messages = [earlier, reactive(), reactive("1.000", mpan=OTHER_MPAN)]
    site.send(register(), earlier)
    site.drop("mixed.json", messages)
    site.ingest()
    site.json("withdraw", "mixed.json", "--reason", "a test")
    assert kept(site) == []

    site.send(register(OTHER_MPAN), *messages)
    assert kept(site) == [("RI", 48_000), ("RI", 96_000)]
    assert site.cli("check").status == 0


def test_a_final_day_takes_it_and_pruning_removes_it(site):
    site.send(register(), load_shape(), readings())
    site.run(DAY, "RF")
    site.drop("late.json", [reactive()])
    site.ingest()
    assert kept(site) == [("RI", 96_000)]

    assert site.cli("prune", "--before", "2026-02-01", "--yes").status == 0
    assert kept(site) == []
    assert not list(site.archive.glob("*/*late.json.zst"))
    assert site.cli("check").status == 0


def test_a_site_of_the_first_revision_gets_its_own_back_from_the_archive(site):
    site.send(register())
    site.drop("day.json", [readings(), reactive(), altered(reactive("5.000"), q="Q"), reactive("1.000", "RE")])
    site.ingest()
    site.drop("wrong.json", [reactive("9.000")])
    site.ingest()
    for journal in site.archive.glob("*/journal.jsonl"):
        journal.write_text(re.sub(r'"version": ?2', '"version":1', journal.read_text()))
    opened = Site.open(site.config, None)
    for folder in (opened.data, site.quarantine):
        shutil.rmtree(folder)
        folder.mkdir()
    with recovered_writer(opened):
        pass
    site.json("withdraw", "wrong.json", "--reason", "a test")
    assert kept(site) == []

    for outcome in ("accepted", "repeated"):
        found = site.json("recover-reactive")
        assert (found["messages"], found["unread"]) == (2, [])
        assert len(json.loads((site.inbox / found["files"][0]).read_text())) == 2
        assert receipt(site)["outcome"] == outcome
        assert kept(site) == [("RE", 48_000), ("RI", 96_000)]
    assert site.cli("check").status == 0
