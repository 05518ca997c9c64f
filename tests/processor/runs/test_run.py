"""The reading that a run settles, and the files that it publishes."""

from tests.support.cases import cases
from tests.support.files import bm_units
from tests.support.market import (
    DAY,
    EVE,
    LATER,
    MPAN,
    NOW,
    OTHER_MPAN,
    at,
    mpan,
)
from tests.support.messages import block, consumption, load_shape, readings, series
from tests.support.registration import (
    change_energisation,
    register,
)

BASE = "2__CALFA000"
ADDITIONAL = "2__CALFA001"
UNITS = bm_units(BASE, ADDITIONAL, "2__AALFA001", "2__CBRAV000")


# Which reading is settled


@cases(
    "deliveries, settled",
    {
        "sent last, though it arrived first": (
            [[readings(kwh="2.000", sent=LATER)], [readings()]],
            {(108, "0.002000"): "1-48"},
        ),
        "sent last, by the instant and not the text": (
            [[readings(kwh="2.000"), readings(sent="2026-12-10T09:30:00+01:00")]],
            {(108, "0.002000"): "1-48"},
        ),
        "sent last, though it is an estimate": (
            [[readings(), readings(kwh="2.000", flag="E2", sent=LATER)]],
            {(112, "0.002000"): "1-48"},
        ),
        "later in the file, on a tie": ([[readings(kwh="2.000"), readings()]], {(108, "0.001000"): "1-48"}),
        "delivered later, on a tie": ([[readings(kwh="2.000")], [readings()]], {(108, "0.001000"): "1-48"}),
        "latest for that period alone": (
            [[readings(), readings("10-12", "3.000", sent=LATER)], [readings("12-13", "2.000")]],
            {(108, "0.001000"): "1-9 14-48", (108, "0.003000"): "10-12", (108, "0.002000"): "13"},
        ),
    },
)
def test_the_reading_settled_is_the_one(site, deliveries, settled):
    site.send(register())
    for messages in deliveries:
        site.send(*messages)

    volumes = site.run().by("ccc", "mwh")

    assert {key: periods for key, periods in volumes.items() if key[1] != "0.000000"} == settled


def test_readings_of_the_other_quantity_are_an_exception_and_are_not_settled(site):
    other = readings(kwh="9.000", quantity="AE", sent=LATER)

    run = site.settle(UNITS, register(), load_shape(), readings("1-24"), other)

    assert run.by("mwh", ccc=108) == {"0.001000": "1-24"}
    assert run.by("mwh", ccc=114) == {"0.000200": "25-48"}
    assert run.exceptions() == [("other-quantity", MPAN)]


def test_a_de_energised_mpan_settles_only_non_zero_readings_with_a_flag_that_is_allowed(site):
    periods = series("1") + series("2", "0.000") + series("3", flag="E2") + series("4", flag="E4")
    site.send(register(), consumption(block(periods)))

    run = site.settle(change_energisation("D", at("00:00")))

    assert run.by("ccc") == {108: "1", 109: "1", 112: "3", 115: "3"}
    [notice] = run.notices("ALFA")
    assert notice.kind == "de-energised"
    assert notice.periods == {(108, DAY, "1.000", "A"): "1", (112, DAY, "1.000", "A"): "3"}


# Runs and their files


def test_the_consumption_table_has_its_header_and_is_sorted_by_its_key(site):
    run = site.settle(
        register(supplier="BRAV"),
        register(OTHER_MPAN),
        register(mpan(3), supplier="BRAV", gsp_group="_A"),
        load_shape(),
        readings("9-11"),
    )

    [path] = run.files("consumption", "VAS")
    assert path.read_text().splitlines()[:2] == [
        "settlement_date,run_type,run_number,gsp_group,bm_unit,ccc,period,mwh,mpan_count",
        f"{DAY},SF,1,_A,2__ABRAV000,114,1,0.000200,1",
    ]
    keys = [(row["gsp_group"], row["bm_unit"], row["ccc"], row["period"]) for row in run.table("consumption", "VAS")]
    assert keys == sorted(set(keys))


def test_a_correction_is_a_new_run_published_in_full_and_the_first_is_untouched(site):
    first = site.settle(register(), load_shape(), readings("1-40"))
    before = {path: path.read_bytes() for path in first.files()}

    second = site.settle(readings("41-48", "2.000"))

    assert second.by("mwh", ccc=108) == {"0.001000": "1-40", "0.002000": "41-48"}
    assert second.notices() == []
    assert {path: path.read_bytes() for path in first.files()} == before


def test_runs_are_numbered_from_one_across_days_and_types(site):
    site.send(register(), readings(), readings(day=EVE))
    made = [
        (EVE if index % 2 else DAY, kind) for index, kind in enumerate(["II", "SF", "R1", "R2", "R3", "RF", "DR", "DF"])
    ]

    for day, run_type in made:
        assert site.run(day, run_type).files("consumption", "VAS")

    listed = [(run["number"], run["settlement_date"], run["run_type"]) for run in site.json("runs")]
    assert sorted(listed) == [(number, *run) for number, run in enumerate(made, 1)]
    assert {(run["status"], run["started"]) for run in site.json("runs")} == {("complete", NOW)}


def test_the_number_of_workers_changes_no_result(site):
    meters = [mpan(serial) for serial in range(1, 41)]
    site.send(*map(register, meters), load_shape(), *(readings("1-40", mpan=meter) for meter in meters))

    for workers in (1, 2):
        site.configure("machine", "workers", workers)
        run = site.run()

        assert run.by("mwh", ccc=108) == {"0.040000": "1-40"}
        assert sorted(notice.mpan for notice in run.notices("ALFA")) == meters


@cases(
    "args",
    {
        "an unknown run type": [DAY, "--type", "R9"],
        "a date that does not exist": ["2026-02-30", "--type", "SF"],
        "no date": ["--type", "SF"],
    },
)
def test_a_run_is_wrong_usage_with(site, args):
    assert site.cli("run", *args).status == 2
    assert site.json("runs") == []
