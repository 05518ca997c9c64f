"""Looking into corrected runs, and taking a REP-003 back in."""

import base64
import json
import zlib
from decimal import Decimal

import pytest

import mds
from tests.support.correction import EXPORTER, UNIT, factors, takes, weights
from tests.support.files import bm_units, loss_factor
from tests.support.market import DAY, LATER, MORROW, MPAN, OTHER_MPAN
from tests.support.messages import readings
from tests.support.outbox import Run
from tests.support.registration import register
from tests.support.site import Site


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Import is 1,000 Wh a period with 55 of losses, and export 500.

    Run 1 is not corrected. Run 2 derives factors of 1.1 and 0.9. For run 3, import doubles in period 1, its weight
    halves, and the factors are 1.2 and 1. Run 4 is of the next day, and is not corrected.
    """
    site = Site.init(tmp_path_factory.mktemp("allocation") / "site")
    site.settle(register(), *EXPORTER, bm_units(UNIT), readings(), loss_factor("1.055"), weights())
    site.settle(takes("0.000691"))
    site.settle(readings("1", "2.000", sent=LATER), weights("0.5"), factors("1.2", "1"))
    site.settle(readings(day=MORROW), day=MORROW)
    return site


def report_of(site, number):
    [path] = Run(site.outbox, DAY, "SF", number).files("REP-003")
    return path


def test_an_mpan_is_explained_with_its_share_of_the_allocation(runs):
    day = runs.json("explain", MPAN, DAY, "--run", 2)
    assert day["allocated_kwh"] == "55.968000"  # 48 x (1.1 + 0.066)
    assert day["periods"][0]["correction"] == {
        "factor": "1.100000000",
        "factor_source": "derived",
        "factor_run_type": None,
        "derivation": {"take_mwh": "0.000691", "net_mwh": "0.000555", "weighted_mwh": "0.001360000000"},
        "weight": "1",
        "losses_weight": "2",
        "allocated_kwh": "1.166000",
    }
    assert runs.json("explain", OTHER_MPAN, DAY, "--run", 2)["allocated_kwh"] == "-22.800000"
    assert runs.json("explain", MPAN, DAY, "--run", 1)["allocated_kwh"] is None
    assert "derived from the GSP Group Take" in runs.cli("explain", MPAN, DAY, "--run", 2).stdout


def test_an_allocated_figure_is_explained_by_its_classes(runs):
    figure = ("explain", "--bm-unit", UNIT, "--period", 3)
    found = runs.json(*figure, "--run", 2)
    assert (found["allocated_mwh"], found["uncorrected_mwh"]) == ("0.000691", "0.000555")
    assert [each["corrected_mwh"] for each in found["classes"]] == ["0.001100", "0.000066", "0.000475", "0.000000"]
    assert runs.json(*figure, "--run", 2, "--ccc", 108)["correction"]["corrected_mwh"] == "0.001100"
    assert "the take is 0.000691" in runs.cli(*figure, "--run", 2).stdout
    assert "allocated nothing" in runs.cli(*figure, "--run", 1).stderr


def test_a_change_of_allocation_is_split_by_cause(runs):
    """1,166 Wh come with the reading. 49 kWh then lose 0.05 to the weight, and gain it from the factor.

    The factor also adds 0.2 to 2,695 Wh of losses, and 25 Wh to each period's export.
    """
    [moved] = runs.json("diff", 2, 3)["allocated"]
    assert moved["causes_kwh"] == {"volume": "1.166000", "scaling weight": "-2.450000", "correction factor": "1.789000"}
    assert moved["change_mwh"] == "0.000505"
    assert runs.json("diff", 2, 2)["allocated"] == runs.json("diff", 2, 3, "--ccc", 108)["allocated"] == []
    [begun] = runs.json("diff", 1, 2)["allocated"]
    assert (begun["before_mwh"], begun["after_mwh"], begun["change_mwh"]) == (None, "0.033168", None)
    assert "Nothing moved before correction" in runs.cli("diff", 1, 2).stdout


def test_a_summary_has_an_allocated_volume_only_if_every_day_has(runs):
    [row] = runs.json("summary", 2)
    assert (row["correction_mwh"], row["allocated_mwh"]) == ("0.006528", "0.033168")
    both = runs.cli("summary", f"{DAY}..{MORROW}", "--json")
    assert json.loads(both.stdout)[0]["allocated_mwh"] is None
    assert "Nothing is allocated in GSP Group _C" in both.stderr


def test_the_tables_are_exported_and_reach_python(runs):
    assert "Nothing is allocated" in runs.cli("export", 1, "allocated").stderr
    assert "only by --gsp-group" in runs.cli("export", 2, "correction-factors", "--supplier", "ALFA").stderr
    _, second, third, _ = sorted(mds.Site(runs.root).runs(), key=lambda run: run.number)
    assert set(second.table("allocated")["mwh"].to_pylist()) == {Decimal("0.000691")}
    assert second.table("corrected").to_pylist()[0]["corrected_mwh"] == Decimal("0.0011")
    assert third.table("correction-factors").to_pylist()[0]["source"] == "given"
    assert second.explain(MPAN)["periods"][0]["correction"]["factor"] == Decimal("1.1")
    assert second.diff(third)["allocated"][0]["change_mwh"] == Decimal("0.000505")


def test_a_rep_003_is_reconciled_and_a_tolerance_hides_no_factor_or_weight(runs):
    assert runs.json("reconcile", 2, report_of(runs, 2))["differences"] == []

    def differing(*options):
        result = runs.cli("reconcile", 2, report_of(runs, 3), "--json", *options)
        return {each["figure"] for each in json.loads(result.stdout)["differences"]}

    ratios = {"groupCorrectionFactorImport", "groupCorrectionFactorExport", "GSPGroupCorrectionScalingWeight"}
    assert differing("--tolerance", 1) == ratios
    assert differing() > {"correctedComponentLosses", "dailyPeriodBMUnitTotalAllocatedVolume"}


def test_an_import_takes_the_factors_and_weights_of_a_rep_003_and_a_feed_does_not(runs, site):
    site.send(register(), bm_units(UNIT), readings())
    assert "`mds import` takes its factors" in site.cli("ingest", report_of(runs, 3)).output
    assert site.run().files("allocated") == []

    def imported():
        [receipt] = site.json("import", report_of(runs, 3))
        return receipt["accepted"]

    assert (imported(), imported()) == (48 + 4, 0)
    assert {row[2] for row in site.run().rows("allocated", "SAA")} == {"0.001100"}  # 1 + 0.2 x 0.5
    site.send(weights("3", since=DAY))
    assert imported() == 48 + 4
    assert site.cli("check").status == 0


def test_a_bad_rep_003_is_refused_by_place_and_a_retry_is_still_an_import(runs, site, tmp_path):
    [message] = json.loads(report_of(runs, 3).read_text())
    [report] = Run(runs.outbox, DAY, "SF", 3).reports("REP-003", "ALFA")
    report["REP003-R024"][4]["groupCorrectionFactorExport"] = "high"
    packed = base64.b64encode(zlib.compress(json.dumps(report).encode())).decode()
    message["payload"]["CustomBlock"]["P03"]["compressedReport"] = packed
    (tmp_path / "bad.json").write_text(json.dumps([message]))
    assert site.cli("import", tmp_path / "bad.json").status == 1
    [(name, reason)] = site.quarantined().items()
    assert "message 1: the export factor of period 5: 'high' is not a number" in reason

    (site.quarantine / name).write_bytes(report_of(runs, 3).read_bytes())
    assert site.json("quarantine", "retry", "--all")[0]["accepted"] == 48 + 4
