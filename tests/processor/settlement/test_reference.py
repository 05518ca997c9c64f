"""The reference of an MPAN that is disconnected in periods 35 and 36, when its Reference Day is not plain."""

from datetime import date

from tests.support.cases import cases
from tests.support.files import bm_units
from tests.support.market import DAY, EVE, MPAN, OTHER_MPAN, at
from tests.support.messages import load_shape, readings
from tests.support.notices import WEEK_BEFORE, disconnection, stor
from tests.support.registration import change_supplier, deregister, register

EVENT = [bm_units("2__CALFA000"), *disconnection(at("17:00"), at("18:00"))]
UNLOADED = ("unknown-tariff", "no-loss-factor", "no-correction-factor", "no-scaling-weight")
SHAPE = load_shape(kwh="3.000", day=WEEK_BEFORE)


def references(site):
    periods = site.json("explain", MPAN, DAY)["periods"]
    return [period["disconnection"]["reference_kwh"] for period in periods if period["disconnection"]]


def test_a_newcomer_takes_the_load_shape_or_else_zero_and_an_exception(site):
    run = site.settle(register(since=at("00:00", EVE)), readings(), *EVENT)
    assert (references(site), run.exceptions(but=UNLOADED)) == (["0.000"] * 2, [("no-reference-shape", MPAN)])
    run = site.settle(SHAPE)
    assert (references(site), run.exceptions(but=UNLOADED)) == (["3.000"] * 2, [])


def test_one_that_had_joined_and_had_no_supplier_that_day_has_no_reference(site):
    away = deregister(at("00:00", "2026-01-01")), change_supplier("ALFA", at("00:00", EVE))
    site.settle(register(), *away, readings(), SHAPE, *EVENT)
    assert references(site) == ["0.000"] * 2


@cases(
    "minutes, expected",
    {"split": (15, ["1.501", "1.500"] * 2), "summed": (60, ["6.002"]), "both": (20, ["2.001", "2.001", "2.000"])},
)
def test_half_hours_serve_a_day_of_other_periods(site, minutes, expected):
    site.configure("settlement", "period_lengths", [{"from": date.fromisoformat(DAY), "minutes": minutes}])
    today = readings(f"1-{1440 // minutes}", minutes=minutes)
    site.settle(register(), today, readings(kwh="3.001", day=WEEK_BEFORE), *EVENT)
    assert references(site) == expected


def test_stor_of_an_unknown_mpan_is_an_exception(site):
    run = site.settle(register(), readings(), SHAPE, *EVENT, stor(35, "1.000", OTHER_MPAN))
    assert run.exceptions(but=UNLOADED) == [("unknown-mpan", OTHER_MPAN)]
