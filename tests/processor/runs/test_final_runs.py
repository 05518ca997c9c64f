"""What an RF run must not make final."""

from datetime import date

from flows.vocabulary import ECS_CODES
from processor.daemon import schedule
from processor.site import Site
from tests.support.files import table
from tests.support.market import DAY, MORROW, SUMMER_DAY, SUMMER_EVE
from tests.support.messages import readings
from tests.support.registration import register


def due(site, today):
    with Site.open(site.config).reading() as db:
        return [each.run_type for each in schedule.on_calendar(db, date.fromisoformat(today))]


def test_an_rf_run_is_refused_until_midnight_in_london(site):
    site.send(register(), readings(day=SUMMER_EVE), readings(day=SUMMER_DAY))
    result = site.cli("run", SUMMER_DAY, "--type", "RF", now=f"{SUMMER_DAY}T22:59:59Z")
    assert (result.status, site.json("runs")) == (1, []) and "has not ended" in result.stderr
    assert site.run(SUMMER_DAY, "RF", now=f"{SUMMER_DAY}T23:00:00Z").number == 1


def test_settling_nothing_fails_an_rf_run_and_is_an_exception_in_another(site):
    assert site.run().exceptions() == [("nothing-settled", "")]
    result = site.cli("run", DAY, "--type", "RF")
    assert result.status == 1 and "it would settle no MPAN" in result.stderr
    assert site.settle(register(), readings()).by("mwh", ccc=108) == {"0.001000": "1-48"}


def test_the_daemon_waits_for_the_day_to_end_and_then_for_something_to_settle(site):
    site.configure("validation", "disabled", list(ECS_CODES))  # So the site has data, but no MPAN is registered.
    site.send(readings(), table("calendar", f"{DAY},RF,{DAY}"))
    assert (due(site, DAY), due(site, MORROW)) == ([], ["RF"])
    site.cli("run", DAY, "--type", "RF")
    assert due(site, MORROW) == []
    site.send(register())
    assert due(site, MORROW) == ["RF"]
