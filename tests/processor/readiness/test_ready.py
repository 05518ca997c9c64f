"""What a run would lack, on the command line, in Python and in the metrics."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

import mds
from flows.periods import parse_timestamp
from processor.console.server import create_app
from processor.readiness import checks
from processor.runs import plan
from processor.site import Site
from tests.support.files import loss_factor, table
from tests.support.market import DAY, EVE, MORROW, MPAN, NOW, OTHER_MPAN, SUMMER_DAY, SUMMER_EVE, mpan
from tests.support.messages import load_shape, readings
from tests.support.registration import register
from tests.support.site import contents

SILENT = mpan(3)


@pytest.fixture
def short(site):
    """One MPAN has all its readings, one lacks eight, and another Supplier's has none."""
    meters = register(), register(OTHER_MPAN), register(SILENT, supplier="BRAV", service="DSVB")
    site.send(*meters, readings(), readings("1-40", mpan=OTHER_MPAN))
    return site


def ready(site, *arguments, status=0, now=NOW):
    result = site.cli("ready", *arguments, "--json", now=now)
    assert result.status == status, result.output
    return json.loads(result.stdout)


def gauges(site):
    client = create_app(Site.open(site.config, parse_timestamp(NOW))).test_client()
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples if sample.name.startswith("mds_ready_"))
    return {sample.name.removeprefix("mds_ready_"): sample.value for sample in samples}


@pytest.mark.parametrize("mpans_a_share", [1, 100])
def test_it_counts_what_is_held_and_gives_the_runs_own_reason(short, monkeypatch, mpans_a_share):
    monkeypatch.setattr(plan, "MPANS_A_SHARE", mpans_a_share)
    before = contents(short.archive), short.published()
    found = ready(short, DAY, status=1)
    assert (contents(short.archive), short.published()) == before
    assert [found[key] for key in ("mpans", "mpans_with_gaps", "periods_due", "periods_held")] == [3, 2, 144, 88]
    assert [list(row.values()) for row in found["held"]] == [
        ["ALFA", "DSVA", 2, 1, 96, 88],
        ["BRAV", "DSVB", 1, 1, 48, 0],
    ]
    assert [(gap["mpan"], gap["periods"]) for gap in found["first_gaps"]] == [(OTHER_MPAN, "41-48"), (SILENT, "1-48")]
    assert [shape["suppliers"] for shape in found["missing_shapes"]] == [["ALFA", "BRAV"]]
    assert [(each["llf_id"], each["periods"]) for each in found["missing_loss_factors"]] == [("101", "1-48")]
    short.cli("run", DAY)
    assert found["problems"] == [short.json("runs")[0]["detail"]]


def test_the_verdict_follows_what_arrives(short):
    assert f"The II run of {DAY} would fail." in short.cli("ready", DAY).stdout
    short.send(load_shape(), loss_factor("1.050"))
    assert "would succeed, but is incomplete (MPANs with gaps: 2)." in short.cli("ready", DAY).stdout
    short.send(readings("41-48", mpan=OTHER_MPAN))
    assert ready(short, DAY, "--supplier", "alfa")["verdict"] == "ready"
    assert ready(short, DAY, "--supplier", "BRAV")["verdict"] == "incomplete"
    assert "Those that have: ALFA, BRAV" in short.cli("ready", DAY, "--supplier", "NONE").stderr
    short.drop("late.json", [readings(mpan=SILENT, sender="DSVB")])
    assert "1 file still in the inbox" in short.cli("ready", DAY).stderr
    short.ingest()
    assert [each["verdict"] for each in mds.Site(short.root).ready(DAY)] == ["ready"]


def test_a_summer_day_needs_two_utc_days(site):
    site.send(register(), readings(day=SUMMER_DAY))
    assert ready(site, SUMMER_DAY, status=1)["first_gaps"][0]["periods"] == "1-2"
    site.send(readings(day=SUMMER_EVE))
    assert ready(site, SUMMER_DAY)["mpans_with_gaps"] == 0


def test_shapes_that_can_be_derived_are_no_problem(short):
    short.configure("settlement", "missing_load_shape", "derive")
    short.configure("settlement", "fewest_shape_mpans", 1)
    assert ready(short, DAY)["exceptions"]["derived-load-shape"] == 2


def test_only_the_days_own_quarantined_files_are_named(short):
    short.drop("today.json", [readings(kwh=1.0, mpan=SILENT)])
    short.drop("tomorrow.json", [readings(kwh=1.0, mpan=MPAN, day=MORROW)])
    short.ingest()
    found = ready(short, DAY, status=1)
    [file] = found["quarantined"]
    assert ("today" in file["name"], file["mpans"], found["other_quarantined"]) == (True, 1, 1)


def test_an_rf_run_has_problems_of_its_own(site):
    assert ready(site, DAY)["verdict"] == "incomplete"
    assert "no MPAN" in ready(site, DAY, "--type", "RF", status=1)["problems"][0]
    site.send(register(), load_shape())
    assert "has not ended" in ready(site, DAY, "--type", "RF", status=1, now=f"{DAY}T12:00:00Z")["problems"][0]


def test_with_no_date_it_checks_the_runs_that_are_next(site):
    def next_runs(**options):
        return [(each["settlement_date"], each["run_type"], each["verdict"]) for each in ready(site, **options)]

    site.send(register(), readings(day=EVE), loss_factor("1.050", day=EVE))
    assert next_runs() == [(EVE, "II", "ready")]
    site.run(EVE, "II")
    assert next_runs() == []
    site.send(table("calendar", f"{EVE},SF,2026-12-15", f"{DAY},SF,2026-12-16", f"{EVE},R1,2026-12-17"))
    assert next_runs(status=1) == [(EVE, "SF", "ready"), (DAY, "SF", "would fail")]
    assert site.cli("ready").stdout.startswith("2 runs to come: 1 would fail, 1 ready.")


def test_a_small_sites_metrics_are_always_current(short):
    found = gauges(short)
    assert [found[name] for name in ("current", "would_fail", "mpans_with_gaps", "periods_held")] == [1, 1, 2, 88]
    short.configure("settlement", "missing_load_shape", "zero")
    assert gauges(short)["would_fail"] == 0


def test_a_large_sites_metrics_give_the_last_check_and_say_when_it_is_old(short, monkeypatch):
    monkeypatch.setattr(checks, "_MPANS_A_GLANCE", 0)
    assert gauges(short) == {"current": 0}
    ready(short, status=1)
    short.send(load_shape(day=MORROW))
    assert (gauges(short)["current"], gauges(short)["would_fail"]) == (1, 1)
    short.send(load_shape())
    assert (gauges(short)["current"], gauges(short)["would_fail"]) == (0, 1)
    (short.root / "data" / "readiness" / f"{DAY}.json").write_text("{")
    assert gauges(short) == {"current": 0}


def test_the_daemon_warns_the_day_before(short, watch, monkeypatch):
    monkeypatch.setattr(checks, "_MPANS_A_GLANCE", 0)
    short.send(table("calendar", f"{DAY},SF,2026-12-16"))
    daemon = watch(ready_seconds=0.05)
    daemon.wait_until(lambda: "a run would fail" in daemon.output)
    assert (gauges(short)["would_fail"], short.json("runs")) == (1, [])


def test_off_the_calendar_a_day_is_checked_as_its_last_run_was_made(site):
    site.send(register(), readings())
    assert ready(site, DAY)["run_type"] == "II"
    site.run(DAY, "SF")
    assert ready(site, DAY)["run_type"] == "SF"


def test_the_first_hour_of_a_summer_day_does_not_make_the_day_before_one_to_run(site):
    def reading_at(clock):
        site.send(f"mpan,period_end,kwh\n{MPAN},{SUMMER_EVE}T{clock}:00Z,1\n")
        return [each["settlement_date"] for each in json.loads(site.cli("ready", "--json").stdout)]

    site.send(register(), f"mpan,period_end,kwh\n{MPAN},{SUMMER_DAY}T12:00:00Z,1\n")
    assert reading_at("23:30") == [SUMMER_DAY]
    assert reading_at("23:00") == [SUMMER_EVE, SUMMER_DAY]
