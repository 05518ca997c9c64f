"""Load shapes that are derived from a run's own actual readings."""

import pytest

from flows.mpan import check_digit
from processor.runs import plan
from tests.support.market import DAY, LONG_AGO, MPAN, SUMMER_DAY, SUMMER_EVE, at
from tests.support.messages import load_shape, readings
from tests.support.notices import disconnection
from tests.support.registration import register

WEEK_BEFORE = "2026-01-07"
NEIGHBOURS = [f"{core}{check_digit(core)}" for core in (f"12000000{n}000" for n in range(1, 7))]
FIRST, SECOND, THIRD = NEIGHBOURS[:3]


@pytest.fixture
def site(site):
    site.configure("settlement", "missing_load_shape", "derive")
    site.configure("settlement", "fewest_shape_mpans", 2)
    return site


def said_of(run):
    return [mpan for kind, mpan, *_ in run.exceptions() if kind == "derived-load-shape"]


def explained(site, day=DAY):
    return site.json("explain", MPAN, day)["periods"]


def test_each_period_takes_a_sent_shape_or_its_categorys_mean_or_the_pools(site):
    meters = [register(), register(FIRST), register(SECOND), register(THIRD, domestic=False)]
    data = [
        readings("1-48", "1.000", mpan=FIRST),
        readings("1-20", "2.001", mpan=SECOND),
        readings("21-48", "9.000", "E2", mpan=SECOND),
        readings("1-48", "4.000", mpan=THIRD),
    ]
    run = site.settle(*meters, *data, load_shape("1-10", "0.200", "E"))

    # (1.000 + 2.001) / 2 while two of its own category have actual readings, and then (1.000 + 4.000) / 2.
    [notice] = run.notices("ALFA")
    expected = {("0.200", "E"): "1-10", ("1.501", "A"): "11-20", ("2.500", "D"): "21-48"}
    assert {key[2:]: periods for key, periods in notice.periods.items()} == expected
    assert said_of(run) == [MPAN]
    derived = [explained(site)[period]["default"].get("derived") for period in (0, 10, 20)]
    assert derived == [None, {"mpans": 2, "pooled": False}, {"mpans": 2, "pooled": True}]
    assert site.cli("replay", site.archive, "--into", site.root.parent / "again", "--compare", site.outbox).status == 0


def test_a_period_with_no_actual_reading_fails_the_run(site):
    site.send(register(), register(FIRST), readings("1-47", mpan=FIRST))
    result = site.cli("run", DAY, "--type", "SF")
    assert (result.status, site.published()) == (1, [])
    assert "48" in result.output


@pytest.mark.parametrize("eve, day, periods", [(SUMMER_EVE, SUMMER_DAY, 48), ("2026-10-24", "2026-10-25", 50)])
def test_a_day_that_starts_in_summer_time_draws_on_two_utc_days(site, eve, day, periods):
    data = [readings(kwh="1.000", mpan=FIRST, day=eve), readings(kwh="2.000", mpan=FIRST, day=day)]
    site.settle(register(), register(FIRST), *data, day=day)
    assert [period["kwh"] for period in explained(site, day)] == ["1.000"] * 2 + ["2.000"] * (periods - 2)


@pytest.mark.parametrize("since", [LONG_AGO, at("00:00")])
def test_a_reference_day_has_shapes_of_its_own(site, since):
    data = [readings(kwh="0.000"), readings(mpan=FIRST), readings(kwh="3.000", mpan=FIRST, day=WEEK_BEFORE)]
    notices = disconnection(at("17:00"), at("17:30"), days={DAY: WEEK_BEFORE})
    run = site.settle(register(since=since), register(FIRST), *data, *notices)
    assert explained(site)[34]["disconnection"]["reference_kwh"] == "3.000"
    assert said_of(run) == [""]
    assert "no-reference-shape" not in [row[0] for row in run.exceptions()]


def test_the_shares_make_no_difference(site, monkeypatch):
    site.configure("machine", "workers", 1)
    data = [readings(kwh=f"0.00{n}", mpan=mpan) for n, mpan in enumerate(NEIGHBOURS, 1)]
    site.send(register(), *map(register, NEIGHBOURS), *data)
    whole = site.run()
    monkeypatch.setattr(plan, "MPANS_A_SHARE", 1)
    shared = site.run()
    assert shared.rows("consumption") == whole.rows("consumption")
    assert explained(site)[0]["kwh"] == "0.004"  # 21 / 6
