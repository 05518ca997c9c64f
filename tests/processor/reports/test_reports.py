"""Storage demand, the DUoS reports, REP-006 and REP-008."""

import json

import pytest
from jsonschema import Draft7Validator

from tests.support.files import distributors, loss_factor, loss_factor_classes, table
from tests.support.market import EVE, MPAN, OTHER_MPAN, mpan
from tests.support.messages import load_shape, readings
from tests.support.outbox import unpacked
from tests.support.paths import SHARED
from tests.support.registration import register
from tests.support.site import Site, mds

OFFICIAL = SHARED / "dip" / "schemas"
UNIT = "2__CALFA000"
EMBEDDED = mpan(1, 27)


def summary(tariff, periods):
    """A tariff's id, direction and domestic flag; its first period's volume and counts; and its daily totals."""
    return *tariff["R010"].values(), *list(tariff[periods][0].values())[2:], *tariff["R0105"].values()


def supplier_tariffs(run, supplier="ALFA"):
    return [
        (network["R027"]["distributorID"], *summary(tariff, "REP002-R011"))
        for report in run.reports("REP-002", supplier)
        for network in report["REP002-R027"]
        for group in network["REP002-R013"]
        for tariff in group["REP002-R010"]
    ]


def test_storage_is_the_metered_import_of_the_mpans_on_the_register_that_day(site):
    exporter, unmetered, lapsed = mpan(3), mpan(4), mpan(5)
    rows = [f"{each},Battery,2020-01-01," for each in (MPAN, exporter, unmetered)] + [f"{lapsed},Old,2020-01-01,{EVE}"]
    run = site.settle(
        table("storage", *rows),
        loss_factor("1.100"),
        *map(register, (MPAN, OTHER_MPAN, lapsed)),
        register(exporter, direction="E"),
        register(unmetered, segment="U", connection="U"),
        *(readings(mpan=each) for each in (MPAN, OTHER_MPAN, unmetered, lapsed)),
        readings(mpan=exporter, quantity="AE"),
    )
    assert run.rows("storage") == [
        (UNIT, ccc, n, mwh) for ccc, mwh in ((108, "0.001000"), (109, "0.000100")) for n in range(1, 49)
    ]


def test_duos_totals_are_split_into_actual_and_estimated_and_by_domestic_flag(site):
    run = site.settle(
        loss_factor_classes({"101": "A"}),
        register(),
        register(OTHER_MPAN, domestic=False),
        load_shape(),
        readings("1-10"),
        readings("11-20", "2.000", "E2"),
        readings(mpan=OTHER_MPAN),
    )
    assert supplier_tariffs(run) == [
        ("LOND", "101", "I", False, "0.001000", 1, 0, "0.048000", "0.000000"),
        ("LOND", "101", "I", True, "0.001000", 1, 0, "0.010000", "0.025600"),  # 10 x 2 kWh and 28 x 0.2 kWh
    ]


def test_only_general_tariffs_are_reported_and_an_unknown_one_is_an_exception(site):
    tariffs = {mpan(1): "001", mpan(2): "2", mpan(3): "3", mpan(4): "3"}
    meters = [item for each, tariff in tariffs.items() for item in (register(each, tariff=tariff), readings(mpan=each))]
    run = site.settle(loss_factor_classes({"1": "A", "2": "B"}), *meters)
    assert [row[1] for row in supplier_tariffs(run)] == ["1"]
    assert run.exceptions(but=("no-base-bm-unit", "no-loss-factor")) == [("unknown-tariff", mpan(3))]


def test_an_embedded_network_is_reported_to_its_host_with_every_de_energised_mpan_counted(site):
    second = mpan(2, 27)
    run = site.settle(
        distributors(ETCL="27"),
        loss_factor_classes({"101": "A"}, "ETCL"),
        register(EMBEDDED, energisation="D"),
        register(second, energisation="D", supplier="BRAV"),
        readings("1", mpan=EMBEDDED),
        readings("1", "2.000", "E2", mpan=second),
    )
    [hosted], [own] = run.reports("REP-002A", "LOND"), run.reports("REP-002B", "ETCL")
    [network] = hosted["REP002A-R006"]
    assert network["R006"] == {"embeddedLDSOID": "ETCL"}
    assert summary(network["REP002A-R010"][0], "REP002A-R012")[3:] == ("0.003000", 0, 2, "0.001000", "0.002000")
    assert [
        (s["R009"]["supplierMPID"], *summary(s["REP002B-R010"][0], "REP002B-R011")[3:6]) for s in own["REP002B-R009"]
    ] == [
        ("ALFA", "0.001000", 0, 1),
        ("BRAV", "0.002000", 0, 0),  # E2 is settled, but §18 does not count it
    ]
    assert [row[4] for row in supplier_tariffs(run, "BRAV")] == ["0.002000"]
    assert run.files("REP-002B", "LOND") == []


def test_rep_006_rounds_a_daily_total_once(site):
    [report] = site.settle(register(), readings(kwh="0.010"), loss_factor("1.040")).reports("REP-006", "ALFA")
    used, lost = report["REP006-R015"][0]["REP006-R032"][0]["REP006-R003"]
    assert list(used["REP006-R033"][0].values()) == [1, 1, "0.000010", None]
    assert list(lost["REP006-R033"][0].values()) == [1, 1, None, "0.000000"]
    assert (list(used["R034"].values()), list(lost["R034"].values())) == (["0.000480", None], [None, "0.000019"])


def test_rep_008_tells_the_distributor_which_factors_were_needed_and_missing(site):
    idle = register(OTHER_MPAN, tariff="102", energisation="D")
    [report] = site.settle(register(), idle, readings(), loss_factor("1.050", periods="1-40")).reports("REP-008", "*")
    assert (report["R027"], report["R013"]) == ({"distributorID": "LOND"}, {"GSPGroupID": "_C"})
    assert report["R039"]["detailsofDefaultLLFDataUsed"] == "LLF id 101: 1.000 was used in periods 41-48"
    assert site.settle(loss_factor("1.050", created="20260101000000")).files("REP-008") == []


@pytest.mark.skipif(not OFFICIAL.exists(), reason="Elexon's schemas are not beside the checkout")
def test_every_kind_of_outbound_message_satisfies_elexons_schema(tmp_path):
    assert mds("demo", tmp_path).status == 0
    site = Site(tmp_path)
    for refused in list(site.quarantine.iterdir()):
        refused.unlink()
    site.send(register(tariff="999"), readings(day="2026-10-24"), readings(day="2026-10-25"))
    site.run("2026-10-25")
    assert site.cli("annual-consumption", "2026-11-01").status == 0
    for kind in ("IF-013", "IF-014", "IF-040", "REP-002", "REP-002A", "REP-002B", "REP-006", "REP-008"):
        schema = json.loads((OFFICIAL / f"{kind}.json").read_text())
        payload = json.loads(min(site.outbox.glob(f"*/{kind}_*")).read_text())[-1]["payload"]
        errors = list(Draft7Validator(schema).iter_errors(payload))
        if inner := schema["properties"]["CustomBlock"]["properties"].get("schema"):
            errors += Draft7Validator(inner).iter_errors(unpacked(payload["CustomBlock"]))
        assert [error.message for error in errors if not str(error.instance).startswith("-")] == [], kind
