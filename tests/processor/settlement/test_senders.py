"""Readings from a Data Service whose appointment is ended in retrospect."""

from tests.support.cases import cases
from tests.support.market import DAY, DIP_IDS, EVE, LATER, MPAN, SUMMER_DAY, SUMMER_EVE, at
from tests.support.messages import readings
from tests.support.registration import end_appointment, register, start_appointment

ENDED = end_appointment("DSVA", at("00:00", EVE))
SHARED_DAY = [register(), start_appointment("DSVB", at("12:00"))]


def blamed(site, day=DAY, run=1):
    exceptions = site.json("explain", MPAN, day, "--run", run)["exceptions"]
    details = [each["detail"] for each in exceptions if each["kind"] == "sender-not-appointed"]
    return [mpid for mpid, dip_id in DIP_IDS.items() for detail in details if dip_id in detail]


@cases(
    "before, after, services",
    {
        "ended on the day itself": ([register(), readings()], end_appointment("DSVA", at("00:00")), []),
        "replaced from the day's start": ([register(), readings()], start_appointment("DSVB", at("00:00")), ["DSVA"]),
        "the other of two that share the day": ([*SHARED_DAY, readings(sender="DSVB")], ENDED, []),
        "one of two that share the day": (
            [*SHARED_DAY, readings("1-24"), readings("25-48", sender="DSVB")],
            ENDED,
            ["DSVA"],
        ),
        "its readings were replaced": ([*SHARED_DAY, readings(), readings(sender="DSVB", sent=LATER)], ENDED, []),
    },
)
def test_only_the_sender_of_a_settled_reading_is_an_exception(site, before, after, services):
    site.send(*before)

    assert site.settle(after).by("bm_unit") == {"2__CALFA000": "1-48"}
    assert blamed(site) == services


def test_in_summer_the_first_hour_is_judged_by_its_own_utc_day_and_earlier_runs_stand(site):
    site.configure("settlement", "missing_load_shape", "zero")
    site.send(register(), readings(day=SUMMER_EVE))
    site.run(SUMMER_DAY)
    site.settle(end_appointment("DSVA", at("12:00", SUMMER_EVE)), day=SUMMER_DAY)
    site.settle(end_appointment("DSVA", at("12:00", "2026-06-15")), day=SUMMER_DAY)

    assert [blamed(site, SUMMER_DAY, run) for run in (1, 2, 3)] == [[], [], ["DSVA"]]
