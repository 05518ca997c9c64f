"""Explanations add up to what was published, and causes to what changed."""

import base64
import csv
import json
import zlib
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.support.cases import cases
from tests.support.files import bm_units, loss_factor, loss_factor_classes, table
from tests.support.market import DAY, EARLIER, EVE, LATER, MPAN, OTHER_MPAN, SUMMER_DAY, at
from tests.support.messages import load_shape, readings
from tests.support.notices import WEEK_BEFORE, disconnection
from tests.support.outbox import unpacked
from tests.support.registration import change_energisation, change_supplier, register
from tests.support.site import mds


def rounded(kwh):
    return str((kwh / 1000).quantize(Decimal("0.000001"), ROUND_HALF_UP) + 0)


def test_each_period_says_where_its_figure_came_from_and_what_lost(site):
    site.send(register(), change_energisation("D", at("23:30")), load_shape(kwh="0.200"), loss_factor("1.105"))
    site.drop("DSVA/a.json", [readings("1-2", "2.000", "E2", sent=LATER), readings("3", "-1.000")])
    site.drop("DSVA/b.json", [readings("1", "7.000", sent=EARLIER), readings("4", quantity="AE")])
    site.settle()
    site.send(readings("2", "9.000", sent=LATER))
    periods = site.json("explain", MPAN, DAY)["periods"]

    def fates(period):
        return [(other["outcome"], other["kwh"]) for other in periods[period - 1]["other_readings"]]

    first = {"period": 1, "kwh": "2.000", "flag": "E2", "ccc": 112, "bm_unit": "2__CALFA000", "losses_kwh": "0.210000"}
    assert first.items() <= periods[0].items() and periods[0]["registration"]["supplier"] == "ALFA"
    assert (periods[0]["reading"]["file"], periods[0]["reading"]["message"]) == ("DSVA/a.json", 1)
    assert [fates(n) for n in (1, 2, 3, 4)] == [
        [("superseded", "7.000")],
        [("not seen", "9.000")],
        [("rejected", "-1.000")],
        [("not used", "1.000")],
    ]
    assert "ECS1010" in periods[2]["other_readings"][0]["why"]
    assert (periods[2]["kwh"], periods[2]["flag"]) == ("0.200", "E8") and "any" in periods[2]["default"]["load_shape"]
    assert (periods[47]["kwh"], periods[47]["ccc"]) == (None, None) and "de-energised" in periods[47]["not_settled"]

    site.run()
    assert [site.json("explain", MPAN, DAY, *run)["periods"][1]["kwh"] for run in ([], ["--run", 1])] == [
        "9.000",
        "2.000",
    ]
    assert "superseded: 7.000 kWh" in site.cli("explain", MPAN, DAY).stdout


def test_disconnection_and_delivered_volumes_are_explained(site):
    pair = (
        table("msid_pairs", f"{MPAN},{OTHER_MPAN},T,T,{DAY},"),
        table("delivered_volumes", f"{MPAN},{DAY},21,absvd,0.005"),
    )
    meters = register(), register(OTHER_MPAN, direction="E"), readings(), readings(kwh="3.000", day=WEEK_BEFORE)
    site.settle(
        *meters, readings(kwh="2.000", mpan=OTHER_MPAN, quantity="AE"), *pair, *disconnection(at("10:00"), at("10:30"))
    )
    period = site.json("explain", MPAN, DAY)["periods"][20]
    assert (period["disconnection"]["reference_kwh"], period["disconnection"]["kwh"]) == ("3.000", "2.000")
    assert period["d0387"]["absvd_kwh"] == "3.000000"  # of 5 kWh, the export MPAN takes its 2


@cases(
    ("arguments", "status", "reason"),
    {
        "a day with no run": ((MPAN, EVE), 1, "no completed run of 2026-01-13"),
        "an unknown MPAN": ((OTHER_MPAN, DAY), 1, "had not been registered"),
        "half a figure": (("--bm-unit", "2__CALFA000"), 2, "--bm-unit and --period"),
        "a period that the day lacks": (("--bm-unit", "2__CALFA000", "--ccc", 108, "--period", 49), 1, "no period 49"),
    },
)
def test_there_is_no_explanation_of(site, arguments, status, reason):
    site.settle(register(), readings())
    result = site.cli("explain", *arguments)
    assert result.status == status and reason in result.stderr


def generate(site, *options):
    mds("generate", site.inbox, "--date", SUMMER_DAY, "--mpans", 60, "--gsp-groups", 1, "--silent", 0.1, *options)
    return site.settle(day=SUMMER_DAY)


def test_explanations_add_up_to_every_published_figure(site):
    published, sums = generate(site, "--changed", 0.1).table("consumption", "VAS"), Counter()
    for mpan in {row["mpan"] for row in csv.DictReader(site.cli("export", 1, "mpans").stdout.splitlines())}:
        for p in (period for period in site.json("explain", mpan, SUMMER_DAY)["periods"] if period["kwh"]):
            sums[p["bm_unit"], p["ccc"], p["period"]] += Decimal(p["kwh"])
            sums[p["bm_unit"], p["losses_ccc"], p["period"]] += Decimal(p["losses_kwh"])
    assert {key: rounded(kwh) for key, kwh in sums.items()} == {
        (r["bm_unit"], r["ccc"], r["period"]): r["mwh"] for r in published
    }
    for row in published[::97]:
        found = site.json(
            "explain", "--run", 1, "--bm-unit", row["bm_unit"], "--ccc", row["ccc"], "--period", row["period"]
        )
        assert rounded(sum(Decimal(each["kwh"]) for each in found["mpans"])) == row["mwh"] == found["published_mwh"]
        assert len(found["mpans"]) == row["mpan_count"]


BASE, EXTRA = "2__CALFA000", "2__CALFA001"


@cases(
    ("change", "movements"),
    {
        "a new reading": (
            [readings("1", "3.000", sent=LATER)],
            {(BASE, 108, "new reading"): 2, (BASE, 109, "new reading"): "0.2"},
        ),
        "a default replaced": (
            [readings("48", "1.000")],
            {
                (BASE, ccc, "default replaced"): kwh
                for ccc, kwh in {108: 1, 109: "0.1", 114: "-0.2", 117: "-0.02"}.items()
            },
        ),
        "a load shape": (
            [load_shape(kwh="0.500", sent=LATER)],
            {(BASE, 114, "load shape"): "0.3", (BASE, 117, "load shape"): "0.03"},
        ),
        "a reading and a loss factor together": (
            [readings("1", "3.000", sent=LATER), loss_factor("1.200", created="20251202120000")],
            {(BASE, 108, "new reading"): 2, (BASE, 109, "new reading"): "0.2"}
            | {(BASE, 109, "loss factor"): "4.9", (BASE, 117, "loss factor"): "0.02"},
        ),
        **{
            cause: (
                [item],
                {
                    (unit, ccc, cause): sign * Decimal(kwh)
                    for unit, sign in ((BASE, -1), (target, 1))
                    for ccc, kwh in {108: "47", 109: "4.7", 114: "0.2", 117: "0.02"}.items()
                },
            )
            for cause, item, target in (
                ("mapping", table("additional_bm_units", f"{MPAN},{EXTRA},{DAY},"), EXTRA),
                ("registration", change_supplier("BRAV", at("00:00")), "2__CBRAV000"),
            )
        },
        "nothing": ([], {}),
    },
)
def test_a_diff_names_as_its_cause(site, change, movements):
    site.settle(register(), readings("1-47"), load_shape(kwh="0.200"), loss_factor("1.100"), bm_units(BASE, EXTRA))
    site.settle(*change)
    found = {
        (row["bm_unit"], row["ccc"], row["cause"]): Decimal(row["change_kwh"])
        for row in site.json("diff", 1, 2)["mpans"]
    }
    assert found == {key: Decimal(kwh) for key, kwh in movements.items()}


def test_the_causes_of_a_diff_add_up_to_the_whole_change(site):
    first, second = generate(site, "--changed", 0), generate(site, "--changed", 0.3, "--silent", 0.02, "--resent", 0.5)
    change, by_mpan, found = Counter(), Counter(), site.json("diff", 1, 2)
    for sign, run in ((-1000, first), (1000, second)):
        for row in run.table("consumption", "VAS"):
            change[row["bm_unit"], row["ccc"]] += sign * Decimal(row["mwh"])
    for row in found["mpans"]:
        by_mpan[row["bm_unit"], row["ccc"], row["cause"]] += Decimal(row["change_kwh"])
    assert {cause for _, _, cause in by_mpan} >= {"new reading", "default replaced", "registration"}
    for row in found["classes"]:
        causes = {name: Decimal(kwh) for name, kwh in row["causes_kwh"].items()}
        assert sum(causes.values()) == change.pop((row["bm_unit"], row["ccc"]))
        assert abs(causes.pop("rounding", 0)) <= Decimal("0.048")  # half a watt-hour a period, in each run
        assert causes == {name: by_mpan[row["bm_unit"], row["ccc"], name] for name in causes}
    assert not any(change.values())


@pytest.mark.parametrize("kind", ["REP-006", "REP-002", "D0387"])
def test_a_run_reconciles_with_its_own_files_and_not_with_a_later_runs(site, kind):
    pair = table("msid_pairs", f"{MPAN},,T,F,{DAY},"), table("delivered_volumes", f"{MPAN},{DAY},1,absvd,0.1")
    first = site.settle(register(), readings(), loss_factor_classes({"101": "A"}), *pair)
    second = site.settle(readings("1", "3.000", sent=LATER), table("delivered_volumes", f"{MPAN},{DAY},1,absvd,0.102"))
    assert site.json("reconcile", 1, *first.files(kind))["differences"] == []
    result = site.cli("reconcile", 1, *second.files(kind), "--tolerance", "0.0019", "--json")
    found = json.loads(result.stdout)["differences"]
    assert result.status == 1 and {Decimal(row["difference"]) for row in found} == {Decimal("-0.002")}
    assert [row["where"].rpartition(", ")[2] for row in found].count("period 1") == 1
    assert site.cli("reconcile", 1, *second.files(kind), "--tolerance", "0.002").status == 0
    assert "contradicts" in site.cli("reconcile", 1, *second.files(kind), *first.files(kind)).stderr


def test_reconciling_sees_a_missing_class_and_refuses_another_day(site, tmp_path):
    [path] = site.settle(register(), readings()).files("REP-006")
    [message] = json.loads(path.read_text())
    report = unpacked(message["payload"]["CustomBlock"])

    def theirs():
        packed = base64.b64encode(zlib.compress(json.dumps(report).encode())).decode()
        message["payload"]["CustomBlock"]["P03"]["compressedReport"] = packed
        (tmp_path / "theirs").write_text(json.dumps([message]))
        return site.cli("reconcile", "latest", tmp_path / "theirs", "--json")

    del report["REP006-R015"][0]["REP006-R032"][0]["REP006-R003"][0]
    assert {(row["theirs"], "ccc 108" in row["where"]) for row in json.loads(theirs().stdout)["differences"]} == {
        (None, True)
    }
    report["R002"]["settlementDate"] = EVE
    assert "it is for '2026-01-13', but run 1 is of 2026-01-14" in theirs().stderr
