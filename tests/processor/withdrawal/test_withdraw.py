"""A withdrawn file or run leaves later runs, and stays in earlier ones.

A reading of 1 kWh a period is 48 a day. The load shape of 0.2 is 9.6.
"""

import json
from datetime import date
from itertools import count

import pytest

from processor.daemon import schedule
from processor.site import Site
from tests.processor.test_crashes import break_at, copy_of
from tests.support.files import bm_units, loss_factor, table, zipped
from tests.support.forms import xml
from tests.support.market import DAY, LATER, MORROW, MPAN, NOW, OTHER_MPAN, at
from tests.support.messages import altered, annual_total, load_shape, readings
from tests.support.notices import disconnection
from tests.support.registration import change_supplier, register


@pytest.fixture
def home(site):
    site.send(register(), load_shape())
    return site


def send_as(site, name, content):
    site.drop(name, content)
    [receipt] = site.json("ingest")
    return receipt


def withdraw(site, *what):
    return site.json("withdraw", *what, "--reason", "a mistake")


def explained(site, run="latest", mpan=MPAN):
    return site.json("explain", mpan, DAY, "--run", run)


def kwh_of_a_run(site, run_type="SF"):
    site.run(DAY, run_type)
    return explained(site)["kwh"]


def published(site):
    """A new run's tables, without the run's own number."""
    run = site.run()
    return {
        path.name.split("_")[0]: path.read_text().replace(f",SF,{run.number},", ",")
        for path in run.files()
        if path.suffix == ".csv"
    }


def test_every_kind_of_thing_goes_with_its_zip_and_is_new_when_sent_again(home):
    home.send(register(OTHER_MPAN), loss_factor("1.100"), readings("1-10", "2.000"), load_shape(day="2026-01-07"))
    members = {
        "readings.xml": xml(readings("1-20", sent=LATER)),
        "switch.json": json.dumps([change_supplier("BRAV", at("00:00"))]),
        "shape.json": json.dumps([load_shape(kwh="0.500", sent=LATER), annual_total("3000.000")]),
        "notices.json": json.dumps(list(disconnection(at("10:00"), at("11:00")))),
        "factors": loss_factor("1.500", created="20251202120000"),
        "units.csv": bm_units("2__CALFA000"),
        "storage.csv": table("storage", f"{OTHER_MPAN},F1,{DAY},"),
    }
    without = published(home)
    send_as(home, "all.zip", zipped(members))
    with_it = published(home)
    as_published = explained(home)["periods"]
    assert with_it != without

    assert withdraw(home, "all.zip")["days"] == ["every day"]
    assert published(home) == without
    assert explained(home, 2)["periods"] == as_published

    assert send_as(home, "all.zip", zipped(members))["repeated"] == 0
    assert published(home) == with_it
    withdraw(home, "all.zip")
    assert published(home) == without
    assert home.json("check")["problems"] == []


def test_the_reason_is_shown_and_the_withdrawal_is_a_cause(home):
    home.send(readings())
    send_as(home, "wrong.json", [readings(kwh="3.000", sent=LATER)])
    home.run()
    facts = withdraw(home, "wrong.json")
    assert (facts["brought"], facts["days"], facts["runs_since"]) == ({"IF-021": 1}, [DAY], [1])
    assert kwh_of_a_run(home) == "48.000"
    [other] = explained(home)["periods"][0]["other_readings"]
    assert (other["kwh"], other["outcome"], other["why"]) == ("3.000", "withdrawn", "a mistake")
    for runs, change in (((1, 2), "-96.000000"), ((2, 1), "96.000000")):
        assert [each["causes_kwh"] for each in home.json("diff", *runs)["classes"]] == [{"withdrawal": change}]
    for command in (["runs"], ["diff", 1, 2], ["explain", MPAN, DAY, "--run", 1]):
        assert "a mistake" in home.cli(*command).stdout


def test_a_withdrawn_registration_no_longer_admits_readings(home):
    send_as(home, "other.json", [register(OTHER_MPAN)])
    home.run()
    withdraw(home, "other.json")
    assert send_as(home, "day.json", [readings(mpan=OTHER_MPAN)])["rejected_periods"] == 48
    assert explained(home, 1, OTHER_MPAN)["kwh"] == "9.600"
    assert home.json("check", "--quick")["problems"] == []


def test_one_file_of_a_crowd_goes_alone(home):
    for number in range(70):
        home.drop(f"{number:02d}.json", [readings(str(number % 48 + 1), f"{number // 48 + 1}.000")])
    home.ingest()
    withdraw(home, "30.json")  # The only reading of period 31. Periods 1 to 22 have 2 kWh, and the other 25 have 1.
    assert kwh_of_a_run(home) == "69.200"


def test_a_message_that_it_only_repeated_stays_known(home):
    messages = [readings("1-24"), readings("25-48")]
    send_as(home, "first.json", messages[:1])
    send_as(home, "both.json", messages)
    withdraw(home, "both.json")
    receipt = send_as(home, "again.json", messages)
    assert (receipt["accepted"], receipt["repeated"]) == (1, 1)


def test_its_live_references_and_rejections_are_forgotten(home):
    wrong = altered(readings(kwh="-1.000"), environmentTag="PRD")
    send_as(home, "wrong.json", [wrong])
    withdraw(home, "wrong.json")
    assert send_as(home, "wrong.json", [wrong])["rejected_periods"] == 48
    withdraw(home, "wrong.json")
    assert send_as(home, "right.json", [altered(wrong, v="1.000")])["accepted"] == 1
    assert kwh_of_a_run(home) == "48.000"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fault_at_each_step_leaves_it_wholly_done_or_not_at_all(home):
    day = [readings()]
    send_as(home, "wrong.json", day)
    for step in count():
        victim = copy_of(home, "victim")
        was_broken = break_at(step, "death", victim, ["withdraw", "wrong.json", "--reason", "why"])
        again = victim.cli("withdraw", "wrong.json", "--reason", "why")
        assert again.status == 0 or "already withdrawn" in again.stderr
        assert send_as(victim, "wrong.json", day)["accepted"] == 1
        assert victim.json("check", "--quick")["problems"] == []
        if not was_broken:
            break
    assert step > 1


def test_a_final_day_moves_only_under_a_dispute(home):
    send_as(home, "wrong.json", [readings()])
    home.run(DAY, "RF")
    assert withdraw(home, "wrong.json")["final_days"] == [DAY]
    assert kwh_of_a_run(home, "DR") == "48.000"
    send_as(home, "dispute.csv", table("disputes", f"DA1,{MPAN},{DAY},{DAY}"))
    assert kwh_of_a_run(home, "DR") == "9.600"
    withdraw(home, "dispute.csv")
    assert kwh_of_a_run(home, "DF") == "48.000"


def test_a_day_past_its_rf_date_moves_only_under_a_dispute(home):
    home.send(register(OTHER_MPAN), readings(mpan=OTHER_MPAN))
    members = {
        "readings.xml": xml(readings(kwh="3.000"), readings(kwh="3.000", mpan=OTHER_MPAN, sent=LATER)),
        "switch.json": json.dumps([change_supplier("BRAV", at("00:00"))]),
        "factors": loss_factor("1.500"),
    }
    send_as(home, "wrong.zip", zipped(members))
    home.send(table("calendar", f"{DAY},RF,{LATER[:10]}"))
    before = published(home)

    assert withdraw(home, "wrong.zip")["final_days"] == [DAY]
    assert published(home) == before
    assert kwh_of_a_run(home, "RF") == kwh_of_a_run(home, "DR") == "144.000"
    assert explained(home)["withdrawals"][0]["reason"] == "a mistake"
    home.send(table("disputes", f"DA1,{OTHER_MPAN},{DAY},{DAY}"))
    assert (kwh_of_a_run(home, "DF"), explained(home, mpan=OTHER_MPAN)["kwh"]) == ("144.000", "48.000")
    assert {cause for each in home.json("diff", 4, 5)["classes"] for cause in each["causes_kwh"]} == {"withdrawal"}
    assert home.json("check")["problems"] == []


def test_a_withdrawal_before_the_rf_date_counts_after_it(home):
    home.send(table("calendar", f"{DAY},RF,{NOW[:10]}"))
    send_as(home, "wrong.json", [readings()])
    assert withdraw(home, "wrong.json")["final_days"] == []
    home.run(DAY, "RF", now=at("09:00", "2026-12-16"))
    assert explained(home)["kwh"] == "9.600"


def test_a_withdrawn_calendar_opens_its_days(home):
    send_as(home, "wrong.json", [readings(kwh="3.000", sent=LATER)])
    send_as(home, "calendar.csv", table("calendar", f"{DAY},RF,{MORROW}"))
    withdraw(home, "wrong.json")
    day = [readings()]
    assert send_as(home, "day.json", day)["rejected_periods"] == 48
    assert withdraw(home, "calendar.csv")["final_days"] == []
    assert send_as(home, "day.json", day)["accepted"] == 1
    assert kwh_of_a_run(home) == "48.000"


def test_a_pruned_file_can_be_withdrawn_and_leaves_nothing_behind(home):
    send_as(home, "old.json", [altered(readings(kwh="-1.000"), environmentTag="PRD"), readings()])
    home.run(DAY, "RF")
    home.json("prune", "--before", MORROW, "--yes")
    with Site.open(home.config, None).reading() as db:
        assert db.execute("select * from unfinished").fetchall() == []
    facts = withdraw(home, "old.json")
    assert facts["days"] == [] and "were pruned" in facts["notes"][-1]
    assert home.json("check")["problems"] == []


def test_the_daemon_makes_no_first_run_of_a_day_whose_readings_are_all_withdrawn(home):
    for name in "abc":
        home.drop(name, [readings()])
    home.ingest()
    for name, due in (("a", 1), ("c", 1), ("b", 0)):
        withdraw(home, name)
        with Site.open(home.config, None).reading() as db:
            assert len(schedule.changed_days(db)) == len(schedule.annual(db, date(2026, 12, 15), 1)) == due


def test_a_withdrawn_final_run_opens_the_day_but_still_binds_the_runs_made_under_it(home):
    home.send(readings(day="2026-01-13"), table("calendar", f"{DAY},RF,{NOW[:10]}"))
    home.run(DAY, "RF")
    home.send(load_shape(kwh="0.500", sent=LATER))
    assert kwh_of_a_run(home, "DR") == "9.600"
    withdraw(home, "--run", 1)
    with Site.open(home.config, None).reading() as db:
        assert schedule.on_calendar(db, date.fromisoformat(NOW[:10])) == [(date.fromisoformat(DAY), "RF")]
    assert kwh_of_a_run(home) == "24.000"
    withdraw(home, "--run", 3)
    assert (explained(home)["run"], explained(home)["kwh"]) == (2, "9.600")
    assert [run["status"] for run in home.json("runs")] == ["withdrawn", "complete", "withdrawn"]
    assert explained(home, 1)["withdrawals"][0]["reason"] == "a mistake"
    assert home.json("check")["problems"] == []


def test_the_daemon_sees_the_day_as_changed_and_annual_consumption_follows(home):
    home.send(annual_total("3000.000"))
    send_as(home, "wrong.json", [readings()])
    home.run()
    withdraw(home, "wrong.json")
    with Site.open(home.config, None).reading() as db:
        assert schedule.changed_days(db) == [(date.fromisoformat(DAY), "II")]
    home.cli("annual-consumption", MORROW)
    [sent] = home.outbox.glob("ALFA/IF-040*")
    assert '"3000.000"' in sent.read_text()


def test_what_cannot_be_withdrawn_is_refused_with_the_reason(home):
    def refusal(*what):
        result = home.cli("withdraw", *what, "--reason", "why")
        assert result.status == 1
        return result.stderr

    day = [readings()]
    send_as(home, "day.json", day)
    entry = withdraw(home, "day.json", "--dry-run")["entry"]
    send_as(home, "day.json", day)
    assert f"entry {entry}," in refusal("day.json") and f"entry {entry + 1}," in refusal("day.json")
    assert "brought nothing" in refusal(entry + 1)
    assert "no file" in refusal("night.json") and "no run 1" in refusal("--run", 1)
    withdraw(home, entry)
    assert "already withdrawn" in refusal(entry)
