"""A summary adds up what was published, and says why each default was taken."""

import csv
import io
import sqlite3
from contextlib import closing
from decimal import Decimal

import openpyxl
import pytest

import mds
from tests.support.files import loss_factor
from tests.support.market import DAY, EVE, MORROW, MPAN, OTHER_MPAN, SUMMER_DAY, SUMMER_EVE, at, mpan
from tests.support.messages import load_shape, readings
from tests.support.registration import change_tariff, register
from tests.support.site import Site

EXPORTER, ELSEWHERE = mpan(3), mpan(4)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """ALFA has a home that reads 1 kWh a period, a silent one and an export. Only DAY has loss factors."""
    site = Site.init(tmp_path_factory.mktemp("summary"))
    site.send(register(), register(OTHER_MPAN), register(EXPORTER, direction="E"), register(ELSEWHERE, supplier="BRAV"))
    site.send(loss_factor("1.105"))
    for day in (DAY, MORROW):
        site.send(
            readings("1-40", day=day),
            readings("41-48", flag="E2", day=day),
            readings(kwh="0.500", mpan=EXPORTER, quantity="AE", day=day),
            readings(mpan=ELSEWHERE, day=day),
            load_shape(kwh="0.100", day=day),
        )
        site.run(day)
    return site


def test_a_bm_units_day_keeps_import_export_and_losses_apart(market):
    assert market.json("summary", 1, "--supplier", "alfa") == [
        {
            "bm_unit": "2__CALFA000",
            "supplier": "ALFA",
            "gsp_group": "_C",
            "first_date": DAY,
            "last_date": DAY,
            "days": 1,
            "import_mwh": "0.052800",
            "export_mwh": "0.024000",
            # 105 Wh, and 10.5 and 52.5 Wh which are published as 11 and 53, in each of 48 periods.
            "import_losses_mwh": "0.005568",
            "export_losses_mwh": "0.002544",
            "actual_mwh": "0.064000",
            "estimated_mwh": "0.008000",
            "defaulted_mwh": "0.004800",
            "actual_percent": "83.33",
            "estimated_percent": "10.42",
            "defaulted_percent": "6.25",
            "defaulted_mpans": 1,
            "correction_mwh": None,
            "allocated_mwh": None,
        }
    ]
    text = market.cli("summary", 1).stdout
    assert text.startswith(f"Run 1 (SF) of {DAY} settled 0.100800 MWh of import and 0.024000 MWh of export.")
    assert OTHER_MPAN in text and "nothing sent (1-48)" in text


def test_a_range_adds_its_days_and_names_those_that_it_lacks(market):
    days = f"{EVE}..{MORROW}"
    alfa, brav = market.json("summary", days)
    assert (alfa["days"], alfa["import_mwh"], alfa["defaulted_mpans"]) == (2, "0.105600", 1)
    assert (brav["import_mwh"], brav["defaulted_mpans"]) == ("0.096000", 0)
    by_day = market.json("summary", days, "--by-day", "--supplier", "BRAV")
    assert [(row["first_date"], row["import_mwh"]) for row in by_day] == [(DAY, "0.048000"), (MORROW, "0.048000")]
    assert EVE in market.cli("summary", days).stderr
    with pytest.warns(UserWarning, match=EVE):
        [row] = mds.Site(market.config).summary(EVE, MORROW, supplier="alfa")
    assert (row["first_date"], row["defaulted_mwh"]) == (DAY, Decimal("0.0096"))


def test_it_is_written_as_a_workbook_of_two_sheets_or_as_csv(market, tmp_path):
    assert market.cli("summary", 1, "-o", tmp_path / "day.xlsx").status == 0
    units, defaulted = (list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "day.xlsx"))
    assert dict(zip(units[0], units[1], strict=True))["import_mwh"] == 0.0528
    assert dict(zip(*defaulted, strict=True))["mpan"] == OTHER_MPAN
    [row] = csv.DictReader(io.StringIO(market.cli("summary", 1, "--defaulted", "--format", "csv").stdout))
    assert (row["mpan"], row["kwh"]) == (OTHER_MPAN, "4.800")
    assert market.cli("summary", 1, "-o", tmp_path / "day.ods").status == 2


@pytest.mark.parametrize("command", [("summary", 1), ("diff", 1, 1)])
def test_a_supplier_with_nothing_settled_is_refused(market, command):
    result = market.cli(*command, "--supplier", "ALFB")
    assert (result.status, result.stdout) == (1, "") and "ALFA or BRAV" in result.stderr


def test_explain_opens_with_the_day_and_marks_a_missing_loss_factor(market):
    with_factors, without = (market.cli("explain", MPAN, day).stdout for day in (DAY, MORROW))
    assert with_factors.splitlines()[0].endswith(
        "imported 48.000 kWh, with losses of 5.040000 kWh: of its 48 periods, 40 are actual and 8 are estimated."
    )
    assert "missing" not in with_factors
    assert "missing in periods 1-48" in without.splitlines()[0] and without.count(" missing  ") == 48


def test_each_defaulted_period_has_its_cause(site):
    """In summer, UTC period 1 is Settlement Period 3. The change of tariff gives the MPAN two spells."""
    summer = {"day": SUMMER_DAY}
    site.send(register(), change_tariff("102", at("12:00", SUMMER_DAY)), register(OTHER_MPAN))
    site.send(load_shape(day=SUMMER_EVE), load_shape(**summer), readings("10-45", **summer))
    site.send(readings("1-2", "-1.000", **summer), readings("3", quantity="AE", **summer))
    site.drop("wrong.json", [readings("4-5", **summer)])
    site.send()
    site.json("withdraw", "wrong.json", "--reason", "a mistake")
    site.run(SUMMER_DAY)
    site.send(readings("2 6", **summer))
    site.drop("unquoted.json", [readings(kwh=1.0, mpan=OTHER_MPAN, **summer)])
    site.ingest()
    own, other = mds.Site(site.config).runs()[0].defaulted()
    assert own["causes"].split("; ") == [
        "nothing sent (1-2, 9-11, 48)",
        "rejected by ECS1010 (3)",
        "came after the run (4, 8)",
        "other quantity (5)",
        "withdrawn (6-7)",
    ]
    assert (own["periods"], own["kwh"], other["causes"]) == (12, Decimal("2.4"), "in quarantine (1-48)")
    assert "unquoted" in site.json("explain", OTHER_MPAN, SUMMER_DAY)["quarantined"][0]["file"]


def test_a_run_of_the_first_revision_is_settled_again_while_its_readings_are_held(site):
    site.send(register(), readings("1-40"), load_shape())
    site.run(DAY, "RF")
    stored = site.json("summary")
    with closing(sqlite3.connect(site.root / "data" / "mds.sqlite")) as db, db:
        db.execute("update runs set revision = 1")
        db.execute("delete from run_results where name in ('unit-profiles', 'defaulted')")
    assert site.json("summary") == stored and stored[0]["defaulted_mwh"] == "0.001600"

    site.json("prune", "--before", MORROW, "--yes")
    [row] = site.json("summary")
    assert (row["import_mwh"], row["defaulted_mwh"]) == ("0.041600", None)
    assert "pruned" in site.cli("summary").stderr


def test_diff_opens_with_the_total_of_each_cause(site):
    site.settle(register(), register(ELSEWHERE, supplier="BRAV"), readings(mpan=ELSEWHERE), load_shape(kwh="0.200"))
    site.settle(readings("1-10"), loss_factor("1.100"))

    def causes(*options):
        rows = site.json("diff", 1, 2, *options)["causes"]
        return [(row["cause"], Decimal(row["import_kwh"]), Decimal(row["import_losses_kwh"])) for row in rows]

    # ALFA's home goes from 9.6 kWh to 17.6, and BRAV's stays at 48.
    losses = Decimal("1.76")
    assert causes("--supplier", "ALFA") == [
        ("default replaced", 8, 0),
        ("loss factor", 0, losses),
        ("total", 8, losses),
    ]
    assert causes()[-1] == ("total", 8, Decimal("6.56"))
    assert site.cli("diff", 1, 2).stdout.splitlines()[3].split()[:3] == ["default", "replaced", "8.000"]
