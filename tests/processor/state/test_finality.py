"""What can still change once a day is final."""

from tests.support.cases import cases
from tests.support.files import loss_factor, table
from tests.support.market import DAY, EVE, LATER, MORROW, MPAN, OTHER_MPAN, at
from tests.support.messages import readings
from tests.support.registration import change_supplier, register

BOTH = (MPAN, OTHER_MPAN)


def finalise(site):
    site.send(*map(register, BOTH), *(readings(mpan=each) for each in BOTH))
    site.run(run_type="RF")


def figures(run):
    return set(run.by("bm_unit", "ccc", "mwh"))


@cases(
    "dispute, expected",
    {
        "nothing with no dispute": (None, {("2__CALFA000", 108, "0.002000"), ("2__CALFA000", 109, "0.000000")}),
        "nothing if the dispute is of another day": (
            f"D1,{MPAN},{EVE},{EVE}",
            {("2__CALFA000", 108, "0.002000"), ("2__CALFA000", 109, "0.000000")},
        ),
        "one MPAN's readings and registration, but no standing data": (
            f"D1,{MPAN},{DAY},{MORROW}",
            {
                ("2__CALFA000", 108, "0.001000"),
                ("2__CALFA000", 109, "0.000000"),
                ("2__CBRAV000", 108, "0.005000"),
                ("2__CBRAV000", 109, "0.000000"),
            },
        ),
        "everything under a dispute of the whole day": (
            f"D1,,{DAY},{DAY}",
            {("2__CBRAV000", 108, "0.010000"), ("2__CBRAV000", 109, "0.001000")},
        ),
    },
)
def test_a_run_after_rf_admits(site, dispute, expected):
    finalise(site)
    later = [
        item
        for each in BOTH
        for item in (change_supplier("BRAV", at("00:00"), mpan=each), readings(kwh="5.000", mpan=each, sent=LATER))
    ]
    site.send(*([table("disputes", dispute)] if dispute else []), loss_factor("1.100"), *later)
    assert figures(site.run(run_type="DF")) == expected


def test_a_dispute_that_is_withdrawn_takes_its_readings_with_it(site):
    finalise(site)
    site.send(table("disputes", f"D1,{MPAN},{DAY},"), readings(kwh="5.000", sent=LATER))
    assert site.run(run_type="DR").by("mwh", ccc=108) == {"0.006000": "1-48"}
    site.send(table("disputes", f"D1,{MPAN},{EVE},{EVE}"))
    assert site.run(run_type="DF").by("mwh", ccc=108) == {"0.002000": "1-48"}


def test_a_dispute_opens_a_final_day_to_its_own_mpan_only(site):
    finalise(site)
    site.send(table("disputes", f"D1,{MPAN},{DAY},{DAY}"), *(readings(mpan=each, sent=LATER) for each in BOTH))
    assert [(answer.mpan, answer.codes) for answer in site.answers("DSVA")] == [(OTHER_MPAN, ["ECS1003"])]


def test_a_day_is_final_from_the_day_after_its_rf_date(site):
    site.send(table("calendar", f"{DAY},RF,2026-12-15"), register(), readings(), now=at("23:59", "2026-12-15"))
    assert site.answers() == []
    site.send(readings(), now=at("00:00", "2026-12-16"))
    assert [answer.codes for answer in site.answers("DSVA")] == [["ECS1003"]]
