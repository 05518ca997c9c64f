"""Messages that come again, references that are used again, and who is told of a rejection."""

import json

from tests.support.files import zipped
from tests.support.forms import xml
from tests.support.market import DAY, EVE, MPAN, OTHER_MPAN, SENT, SUMMER_DAY, end_of
from tests.support.messages import altered, block, consumption, load_shape, readings, series
from tests.support.registration import change_supplier, register


def counts(site, content):
    site.drop("file", content)
    [receipt] = json.loads(site.cli("ingest", "--json").stdout)
    return receipt["outcome"], receipt["accepted"], receipt["repeated"], receipt["refused"]


def live(message, reference="one"):
    return altered(message, environmentTag="PRD", senderUniqueReference=f"S-IF-021-1400000001-SDS-20261210-{reference}")


def test_rejected_periods_are_stored_once_when_they_come_to_pass(site):
    values = series("1-2", "-1.000", day=SUMMER_DAY) + series("3-4", "9.000", day=SUMMER_DAY)
    message = consumption(block(values + series("5-48", day=SUMMER_DAY), day=SUMMER_DAY))
    site.configure("validation", "max_kwh", 5)
    site.configure("settlement", "missing_load_shape", "zero")
    assert counts(site, [message, message]) == ("accepted", 1, 1, 0)
    site.send(register())
    assert "now passes, and was stored (44 times)" in site.cli("validate", site.drop("file", [message])).output
    assert counts(site, zipped({"a": json.dumps([message, message])})) == ("accepted", 1, 1, 0)
    assert counts(site, [message]) == ("repeated", 0, 1, 0)
    site.configure("validation", "max_kwh", 10)
    assert counts(site, [message]) == ("accepted", 1, 0, 0)
    assert len(site.answers()) == 1

    site.run(SUMMER_DAY)
    periods = site.json("explain", MPAN, SUMMER_DAY)["periods"]
    # In summer, UTC period 1 is Settlement Period 3.
    assert [period["kwh"] for period in periods[2:7]] == ["0.000", "0.000", "9.000", "9.000", "1.000"]
    assert json.dumps(periods[6]).count('"kwh"') == 3  # What was settled, one rejection and one reading.
    assert site.cli("check").status == 0


def test_small_files_that_come_again_together_store_one_copy(site):
    message = readings()
    site.send(message)
    site.send(register())
    for name in "abc":
        site.drop(name, [message])
    assert [file["outcome"] for file in site.json("ingest")] == ["accepted", "repeated", "repeated"]
    assert site.cli("check").status == 0


def test_a_live_reference_belongs_to_its_first_message(site):
    site.send(register(), register(OTHER_MPAN))
    first = live(readings())
    later = live(readings(kwh="9.000", sent="2026-12-12T09:00:00+00:00"))
    other = live(readings(mpan=OTHER_MPAN), "two")
    assert counts(site, [first, later, first, other]) == ("partly refused", 2, 1, 1)
    assert json.loads((site.quarantine / "file.reused.json").read_text()) == [later]
    assert "received as message 2): RCP1006" in site.quarantined()["file.reused.json"]
    assert "RCP1006" in site.cli("validate", site.drop("file", [later])).output
    assert counts(site, zipped({"a": json.dumps([other]), "b": json.dumps([later])})) == ("partly refused", 0, 1, 1)
    assert counts(site, [live(load_shape())]) == ("accepted", 1, 0, 0)  # It is another sender's.
    assert counts(site, [live(load_shape(kwh="0.300"))]) == ("refused", 0, 0, 1)
    assert counts(site, [altered(later, environmentTag="SIT")]) == ("accepted", 1, 0, 0)
    site.configure("validation", "disabled", ["RCP1006"])
    assert counts(site, [later]) == ("accepted", 1, 0, 0)
    assert site.cli("check").status == 0


def test_a_reference_used_again_among_small_files_is_refused_in_its_own(site):
    for name, kwh in (("a", "1.000"), ("b", "2.000"), ("c", "1.000")):
        site.drop(name, [live(readings(kwh=kwh))])
    outcomes = [file["outcome"] for file in json.loads(site.cli("ingest", "--json").stdout)]
    assert outcomes == ["accepted", "refused", "repeated"]
    assert list(site.quarantined()) == ["b.reused.json"]


def test_a_message_refused_in_xml_is_quarantined_as_xml_that_can_be_mended(site):
    site.send(register())
    assert counts(site, xml(live(readings()), live(readings(kwh="2.000")))) == ("partly refused", 1, 0, 1)
    mended = (site.quarantine / "file.reused.xml").read_text().replace("20261210-one", "20261210-two")
    assert counts(site, mended) == ("accepted", 1, 0, 0)


def test_each_supplier_is_told_only_of_its_own_days(site):
    site.send(register(), change_supplier("BRAV", end_of(0)))
    site.send(consumption(block(series("48", "-1.000", day=EVE), day=EVE), block(series("1", "-1.000"))))
    told = {answer.recipient: answer.ends for answer in site.answers()}
    assert told == {"ALFA": [end_of(0, DAY)], "BRAV": [end_of(1)], "DSVA": [end_of(0), end_of(1)]}


def test_a_period_over_a_day_after_its_message_is_rejected(site):
    day = "2026-12-11"
    site.send(register(), readings("18-19", day=day, sent=SENT))  # It is sent at 09:00 on the day before.
    assert [(answer.codes, answer.ends) for answer in site.answers("DSVA")] == [(["ECS1005"], [end_of(19, day)])]
