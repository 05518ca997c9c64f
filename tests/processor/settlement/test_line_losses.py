"""Loss factors that are missing, or that count in other periods than the site's."""

from datetime import date

from tests.support.cases import cases
from tests.support.files import bm_units, d0265, loss_factor
from tests.support.market import DAY, MPAN, OTHER_MPAN, at
from tests.support.messages import readings
from tests.support.registration import disconnect, register


def use_periods_of(site, minutes):
    site.configure("settlement", "period_lengths", [{"from": date.fromisoformat(DAY), "minutes": minutes}])


def test_only_an_mpan_settled_in_a_period_with_no_factor_is_an_exception(site):
    site.send(register(), register(OTHER_MPAN), readings(), readings(mpan=OTHER_MPAN), bm_units("2__CALFA000"))
    run = site.settle(disconnect(at("12:00"), mpan=OTHER_MPAN), loss_factor("1.100", periods="1-46"))
    assert run.exceptions(but=["unknown-tariff"]) == [("no-loss-factor", MPAN)]
    assert "LLF id 101 of LOND has no factor in periods 47-48" in str(run.table("exceptions", "OPS"))


@cases(
    "minutes, given, expected",
    {
        "an hour takes the mean": (60, {"1": "1.100", "2-48": "1.103"}, ["1.102", "1.103", "1.103"]),
        "an hour with one half has none": (60, {"1-3": "1.100"}, ["1.100", "1.000", "1.000"]),
        "exactly the site's hours": (60, {"1": "1.100", "2-24": "1.200"}, ["1.100", "1.200", "1.200"]),
        "part of a day is in half hours": (15, {"1": "1.100", "2": "1.200"}, ["1.100", "1.100", "1.200"]),
        "exactly the site's quarters": (15, {"1": "1.100", "2-96": "1.200"}, ["1.100", "1.200", "1.200"]),
    },
)
def test_a_d0265_at_another_period_length(site, minutes, given, expected):
    use_periods_of(site, minutes)
    site.settle(register(), readings(f"1-{1440 // minutes}", minutes=minutes), d0265({("101", DAY): given}))
    assert [period["loss_factor"] for period in site.json("explain", MPAN, DAY)["periods"][:3]] == expected


def test_a_day_that_is_neither_half_hours_nor_all_the_sites_periods_is_refused(site):
    use_periods_of(site, 15)
    site.deliver(loss_factor("1.100", periods="1-95"))
    assert "lists 95 of this site's 96 periods" in site.ingest().stdout
