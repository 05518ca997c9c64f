"""DUoS charges. Every expected figure is worked out here from the rates below and the rules."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest
from openpyxl import load_workbook

import mds
from flows.charges.records import EhvSite, Rate, Schedule, Span, Tariff, TimeBands
from processor.analysis.charges import day as one_day
from processor.cli.charges import GROUPINGS
from processor.settlement.charges import bill
from processor.store import database, schedules
from tests.support.market import DAY, MORROW, MPAN, SUMMER_DAY, SUMMER_EVE, at, end_of, mpan
from tests.support.messages import load_shape, readings
from tests.support.registration import change_energisation, change_tariff, register
from tests.support.site import Site

FRIDAY, SATURDAY, SUNDAY = DAYS = "2026-01-30", "2026-01-31", "2026-02-01"
HOME, SOLAR, WORKS, TWIN, OTHER_TWIN, EHV, OTHER_EHV, NO_PRICE, NO_CAPACITY, WRONG_WAY = map(mpan, range(1, 11))
CAPACITY = "mpan,effective_from,kva,site\n"

YEAR, WEEK = tuple(range(1, 13)), tuple(range(5))
RED = Span("red", YEAR, WEEK, 32, 38)  # 16:00 to 19:00
BANDS = TimeBands(
    (RED, Span("amber", YEAR, WEEK, 38, 48), Span("green", YEAR, WEEK, 0, 32), Span("green", YEAR, (5, 6), 0, 48))
)


def rate(pence, cell="A1"):
    return Rate(Decimal(pence), "rates.xlsx", "Annex 1", cell)


def units(*pence):
    return tuple(zip(("red", "amber", "green"), map(rate, pence, ("D13", "E13", "F13")), strict=True))


TARIFFS = {
    "1": Tariff("Domestic", BANDS, units("10.001", "2", "0"), rate("5", "G13")),
    "2": Tariff("Business", BANDS, units("20", "3", "1"), rate("7")),
    "6": Tariff("Generation", BANDS, units("-8", "-1", "-0.1"), is_export=True),
    "71": Tariff("Site", BANDS, units("4", "1", "0.1"), *map(rate, ("30", "2", "3", "0.5")), is_site_specific=True),
}
SUPER_RED = TimeBands((Span("super-red", YEAR, WEEK, 32, 38),))
FOUNDRY = Tariff("Foundry", SUPER_RED, (("super-red", rate("0.5")),), *map(rate, ("9000", "1", "1")), None, False, True)


def load_rates(site):
    first, last = date(2026, 1, 1), date(2026, 12, 31)
    schedule = Schedule("LOND", "_C", first, last, TARIFFS, (EhvSite((int(EHV), int(OTHER_EHV)), first, FOUNDRY),))
    with database.writing(site.root / "data") as db, database.transaction(db):
        schedules.append(db, 1, schedule)


def meters(*rows):
    lines = (
        f"{core},{since},{supplier},A,L,{direction},{tariff}\n" for core, since, supplier, direction, tariff in rows
    )
    return "mpan,effective_from,supplier,segment,connection_type,direction,duos_tariff\n" + "".join(lines)


def steady(core, kwh, days=DAYS, quantity="", periods=range(1, 49)):
    return "".join(f"{core},{end_of(n, day)},{quantity},{kwh}\n" for day in days for n in periods)


def readings_table(*parts):
    return "mpan,period_end,quantity,kwh\n" + "".join(parts)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    site = Site.init(tmp_path_factory.mktemp("charges") / "site")
    site.configure("machine", "workers", 1)
    since = "2025-01-01"
    site.send(
        meters(
            (HOME, since, "ALFA", "I", 1),
            (SOLAR, since, "ALFA", "E", 6),
            (WORKS, since, "ALFA", "I", 71),
            (WORKS, SATURDAY, "BRAV", "I", 71),
            (TWIN, since, "ALFA", "I", 71),
            (OTHER_TWIN, since, "ALFA", "I", 71),
            (EHV, since, "ALFA", "I", 1),  # An EHV site is priced by its MPAN, whatever its tariff.
            (OTHER_EHV, since, "ALFA", "I", 1),
            (NO_PRICE, since, "CHAR", "I", 771),
            (NO_CAPACITY, since, "CHAR", "I", 71),
            (WRONG_WAY, since, "CHAR", "I", 6),
        ),
        CAPACITY
        + f"{WORKS},{since},150,\n{TWIN},{since},90,Mill\n{OTHER_TWIN},{since},90,MILL\n{OTHER_EHV},{since},400,\n",
        readings_table(
            *(steady(core, "1.000") for core in (HOME, SOLAR, NO_PRICE, NO_CAPACITY, WRONG_WAY)),
            steady(WORKS, "100.000", [FRIDAY]),
            steady(WORKS, "75.000", [FRIDAY], "RI"),
            steady(WORKS, "10.000", [FRIDAY], "RE"),
            steady(WORKS, "0.000", [SATURDAY]),
            steady(WORKS, "500.000", [SATURDAY], "RI"),  # It counts for nothing, with no active energy.
            steady(WORKS, "76.000", [SUNDAY]),
            *(steady(core, "20.000") for core in (TWIN, OTHER_TWIN)),
            steady(TWIN, "30.000", quantity="RI"),
            steady(OTHER_TWIN, "25.000", quantity="RE"),
            *(steady(core, "95.000") for core in (EHV, OTHER_EHV)),
        ),
    )
    assert site.cli("run", FRIDAY, SUNDAY).status == 0
    load_rates(site)
    return site


def figures(found):
    """{charge: (quantity, rate)}, once each line has been checked against the total."""
    lines = found["lines"]
    assert all(Decimal(line["pence"]) == Decimal(line["quantity"]) * Decimal(line["rate"]) for line in lines)
    assert Decimal(found["total_pence"]) == sum(Decimal(line["pence"]) for line in lines)
    by_charge = {line["charge"]: (Decimal(line["quantity"]), line["rate"]) for line in lines}
    assert len(by_charge) == len(lines)
    return by_charge


def test_units_go_by_band_and_zero_is_a_rate(market):
    found = market.json("charges", FRIDAY, SUNDAY, "--mpan", HOME)
    assert figures(found) == {"red": (6, "10.001"), "amber": (10, "2"), "green": (32 + 96, "0"), "fixed": (3, "5")}
    assert (found["total_pence"], found["total_pounds"]) == ("95.006", "0.95")
    red = found["lines"][0]
    assert (red["file"], red["sheet"], red["cell"], red["name"]) == ("rates.xlsx", "Annex 1", "D13", "Domestic")


def test_export_is_a_credit(market):
    assert "a credit of £0.61" in market.cli("charges", FRIDAY, "--mpan", SOLAR).stdout  # 6 x 8 + 10 + 32 x 0.1


def test_each_month_has_its_own_greatest_excess(market):
    """Friday's 2 x hypot(100, 75) is 100 kVA over, for Saturday too. Sunday's 2 x 76 / 0.95 is 10 over, in February."""
    found = market.json("charges", FRIDAY, SUNDAY, "--mpan", WORKS)
    assert figures(found) == {
        "red": (600, "4"),
        "amber": (1000, "1"),
        "green": (3200 + 48 * 76, "0.1"),
        "fixed": (3, "30"),
        "capacity": (450, "2"),
        "exceeded capacity": (2 * 100 + 10, "3"),
        "reactive": (48 * (75 - 33), "0.5"),
    }
    assert found["partial_months"] == ["2026-01", "2026-02"]
    assumed, partial = found["notes"]
    assert assumed.startswith("48 periods") and "part of 2026-01 and 2026-02" in partial


def test_a_new_supplier_pays_the_sites_excess_for_its_own_days(market):
    found = market.json("charges", FRIDAY, SATURDAY, "--supplier", "brav")
    assert figures(found) == {"fixed": (1, "30"), "capacity": (150, "2"), "exceeded capacity": (100, "3")}


def test_a_sites_mpans_are_summed_first_and_pay_once(market):
    """Together they have 40 kWh, and the greater of 30 and 25 kVArh: 100 kVA."""
    found = market.json("charges", SATURDAY, "--mpan", OTHER_TWIN)
    assert figures(found) == {
        "green": (48 * 40, "0.1"),
        "fixed": (1, "30"),
        "capacity": (90, "2"),
        "exceeded capacity": (10, "3"),
        "reactive": (48 * (30 - Decimal("13.2")), "0.5"),
    }
    assert TWIN in found["notes"][0]


def test_a_supplier_never_pays_for_the_excess_of_anothers_mpan(site):
    """2 x 95 / 0.95 is 110 kVA over, and 2 x 19 / 0.95 is within the 90."""
    site.send(
        meters((TWIN, FRIDAY, "ALFA", "I", 71), (OTHER_TWIN, FRIDAY, "BRAV", "I", 71)),
        f"{CAPACITY}{TWIN},{FRIDAY},90,Mill\n{OTHER_TWIN},{FRIDAY},90,Mill\n",
        readings_table(steady(TWIN, "95.000", [FRIDAY]), steady(OTHER_TWIN, "19.000", [FRIDAY])),
    )
    site.run(FRIDAY)
    load_rates(site)
    lines = site.json("charges", FRIDAY, "--by", "supplier")["lines"]
    exceeded = {line["supplier"]: line["quantity"] for line in lines if line["charge"] == "exceeded capacity"}
    assert exceeded == {"ALFA": "110.000"}


def test_an_ehv_site_pays_for_super_red_units_alone(market):
    found = market.json("charges", FRIDAY, "--mpan", EHV)
    assert figures(found) == {"super-red": (6 * 190, "0.5"), "fixed": (1, "9000"), "capacity": (400, "1")}


def test_what_has_no_price_is_listed_and_never_free(market):
    result = market.cli("charges", FRIDAY, SUNDAY, "--supplier", "CHAR", "--json")
    found = json.loads(result.stdout)
    assert (result.status, found["lines"], found["total_pence"]) == (1, [], "0")
    listed = [(each["tariff"], each["mpan"], each["kwh"], each["days"]) for each in found["unpriced"]]
    assert listed == [("6", "", "144.000", 3), ("771", "", "144.000", 3), ("71", NO_CAPACITY, "144.000", 3)]
    for words in ("its tariff is for export", "no such tariff", "no agreed capacity"):
        assert words in result.stderr


@pytest.mark.parametrize("share", [2, 25_000])
def test_every_grouping_comes_to_the_same_as_the_mpans_one_by_one(market, monkeypatch, share):
    monkeypatch.setattr("processor.runs.plan.MPANS_A_SHARE", share)
    monkeypatch.setattr(one_day, "MPANS_A_SHARE", share)
    site = mds.Site(market.root)
    assert GROUPINGS == bill.GROUPINGS
    with pytest.warns(UserWarning):
        alone = sum(site.charges(FRIDAY, SUNDAY, mpan=core)["total_pence"] for core in (HOME, SOLAR, WORKS, TWIN, EHV))
        for by in GROUPINGS:
            found = site.charges(FRIDAY, SUNDAY, by=by, by_day=share == 2)
            sums = [sum(row["pence"] for row in found[key]) for key in ("lines", "totals", "charges")]
            assert [found["total_pence"], *sums] == [alone] * 4
            assert sum(row["kwh"] for row in found["unpriced"]) == 3 * 144


def test_a_csv_and_a_workbook_have_the_lines_of_the_json(market, tmp_path):
    asked = "charges", f"{FRIDAY}..{SUNDAY}", "--by", "supplier"
    lines = json.loads(market.cli(*asked, "--json").stdout)["lines"]
    result = market.cli(*asked, "--format", "csv")
    assert list(csv.DictReader(io.StringIO(result.stdout))) == lines
    assert result.status == 1 and "771" in result.stderr
    market.cli(*asked, "--output", tmp_path / "bill.xlsx")
    book = load_workbook(tmp_path / "bill.xlsx")
    assert book.sheetnames == ["Lines", "Totals", "Charges", "Unpriced", "Notes"]
    assert (book["Lines"].max_row, book["Unpriced"].max_row) == (len(lines) + 1, 4)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ((FRIDAY, "2026-02-03"), 1, "no completed run of 2026-02-02..2026-02-03"),
        ((SUNDAY, FRIDAY), 2, "give the earlier day first"),
        ((FRIDAY, "--supplier", "ALPH"), 1, "ALFA or CHAR"),
        ((FRIDAY, "--distributor", "SPOW"), 1, "give LOND"),
        ((FRIDAY, "--mpan", mpan(99)), 1, "neither settled nor energised"),
    ],
)
def test_a_bill_that_would_mislead_is_refused(market, arguments, status, words):
    result = market.cli("charges", *arguments)
    assert (result.status, result.stdout) == (status, "")
    assert words in result.stderr


@pytest.mark.parametrize("by", ["tariff", "mpan"])
def test_the_day_is_paid_at_the_first_energised_tariff_and_defaults_are_priced(site, by):
    site.send(register(tariff="1", energisation="D"), register(mpan(2), tariff="1", energisation="D"))
    site.send(change_tariff("2", at("00:00")), change_energisation("E", at("12:00")), change_tariff("1", at("17:00")))
    site.settle(load_shape(kwh="0.200"))
    load_rates(site)
    found = site.json("charges", DAY, "--by", by)
    assert {(line["tariff"], line["charge"]): line["quantity"] for line in found["lines"]} == {
        ("2", "green"): "1.600",
        ("2", "red"): "0.400",
        ("2", "fixed"): "1",
        ("1", "red"): "0.800",
        ("1", "amber"): "2.000",
    }


def test_bands_follow_the_clock_and_readings_count_only_once_they_are_run(site):
    """16:00 BST is 15:00 UTC, when period 31 of the UTC day starts."""
    site.send(register(tariff="1"), readings(kwh="0.000", day=SUMMER_EVE), readings(kwh="0.000", day=SUMMER_DAY))
    site.send(readings_table(steady(MPAN, "1.000", [SUMMER_DAY], periods=range(31, 37))))
    site.run(SUMMER_DAY)
    load_rates(site)
    assert figures(site.json("charges", SUMMER_DAY)) == {"red": (6, "10.001"), "fixed": (1, "5")}

    site.send(readings_table(steady(MPAN, "2.000", [SUMMER_DAY])))
    later = site.json("charges", SUMMER_DAY)
    assert figures(later)["red"] == (6, "10.001") and "have changed since the runs" in later["notes"][0]


def test_a_run_that_kept_no_usage_is_settled_again(market, monkeypatch):
    before = market.cli("charges", FRIDAY, SUNDAY, "--json")
    monkeypatch.setattr(one_day, "kept_usage", lambda _db, _run: [])
    assert market.cli("charges", FRIDAY, SUNDAY, "--json") == before


def test_a_pruned_day_is_priced_from_what_its_run_kept(site):
    site.send(register(tariff="1"), readings())
    site.run(DAY, "RF")
    load_rates(site)
    site.json("prune", "--before", MORROW, "--yes")
    assert site.json("charges", DAY)["total_pence"] == "85.006"  # 6 x 10.001 + 10 x 2 + 5
    refused = site.cli("charges", DAY, "--by", "mpan")
    assert refused.status == 1 and "have been pruned" in refused.stderr
