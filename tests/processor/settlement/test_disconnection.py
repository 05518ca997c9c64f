"""Demand disconnection. Unless a test says otherwise, an MPAN uses 1 kWh a period, and 3 kWh on the Reference Day."""

from itertools import permutations

import pytest

from tests.support.cases import cases
from tests.support.files import bm_units, loss_factor, table
from tests.support.market import DAY, LATER, MORROW, MPAN, OTHER_MPAN, at, end_of, mpan
from tests.support.messages import block, consumption, load_shape, reading, readings
from tests.support.notices import WEEK_BEFORE, disconnection, event, impacted, reference_days, stor
from tests.support.registration import change_energisation, register

UNIT = "2__CALFA000"
START, END = at("17:10"), at("18:00")  # periods 35 and 36
USUAL = [bm_units(UNIT), readings(), readings(kwh="3.000", day=WEEK_BEFORE)]
CORRECTIONS = [
    table("correction_factors", f"_C,{DAY},35,1.1,0.8", *(f"_C,{DAY},{n},1,1" for n in range(1, 49) if n != 35)),
    table("scaling_weights", *(f"{ccc},0.5,2020-01-01" for ccc in range(100, 162))),
]


def volumes(run, name="E1"):
    """{period: MWh} of the consumption classes. Losses are zero where no factor is loaded."""
    rows = run.table("disconnection", "VAS")
    return {row["period"]: row["mwh"] for row in rows if row["event"] == name and row["mwh"] != "0.000000"}


def numbered(day):
    """A UTC day on which period n uses n kWh."""
    return consumption(block([reading(end_of(n, day), f"{n}.000") for n in range(1, 49)], day=day))


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_volume_is_the_reference_less_what_was_settled_whatever_order_the_notices_come_in(site, order):
    site.send(register(), *USUAL)
    for index in order:
        site.send(disconnection(START, END)[index])
    assert volumes(site.run()) == {35: "0.002000", 36: "0.002000"}


@cases(
    "segment, extra, expected",
    {
        "less STOR on an Advanced MPAN": ("A", [stor(35, "0.500")], {35: "0.001500", 36: "0.002000"}),
        "not less STOR on a Smart one": ("S", [stor(35, "0.500")], {35: "0.002000", 36: "0.002000"}),
        "never below zero": ("A", [stor(35, "9.000")], {36: "0.002000"}),
        "that of the amended list": ("S", [impacted(at("17:30"), END, sent=LATER)], {36: "0.002000"}),
        "nothing once the list is emptied": ("S", [impacted(START, END, (), sent=LATER)], {}),
        "kept when another sender lists others": (
            "S",
            [impacted(START, END, (), sender="MTRS", sent=LATER)],
            {35: "0.002000", 36: "0.002000"},
        ),
    },
)
def test_the_volume_is(site, segment, extra, expected):
    assert volumes(site.settle(register(segment=segment), *USUAL, *extra, *disconnection(START, END))) == expected


def test_the_reference_includes_defaults_and_fails_the_run_only_for_a_shape_that_it_needs(site):
    site.send(register(), readings(), load_shape("35", "1.400", day=WEEK_BEFORE), *disconnection(START, END))
    assert f"in periods 36 of the Reference Day {WEEK_BEFORE}" in site.cli("run", DAY).stderr
    assert volumes(site.settle(load_shape("36", "1.700", day=WEEK_BEFORE))) == {35: "0.000400", 36: "0.000700"}


def test_a_period_that_is_not_settled_is_not_impacted(site):
    off = [change_energisation("D", at("17:30")), readings("1-35"), readings(kwh="3.000", day=WEEK_BEFORE)]
    assert volumes(site.settle(register(), *off, *disconnection(START, END))) == {35: "0.002000"}


def test_the_event_that_starts_first_takes_a_period(site):
    run = site.settle(
        register(), *USUAL, *disconnection(at("17:40"), at("18:30"), name="A"), *disconnection(START, END)
    )
    assert (volumes(run), volumes(run, "A")) == ({35: "0.002000", 36: "0.002000"}, {37: "0.002000"})


def test_an_event_over_midnight_takes_each_days_own_reference(site):
    notices = disconnection(at("23:30"), at("00:20", MORROW), days={DAY: WEEK_BEFORE, MORROW: "2026-01-08"})
    site.send(register(), *USUAL, readings(day=MORROW), readings(kwh="6.000", day="2026-01-08"), *notices)
    assert (volumes(site.run()), volumes(site.run(MORROW))) == ({48: "0.002000"}, {1: "0.005000"})


@cases(
    "day, reference, start, end, expected",
    {
        # 01:00 and 01:30 BST on 18 October are UTC periods 1 and 2, and 02:00 is period 3.
        "both passes of a repeated hour": (
            "2026-10-25",
            "2026-10-18",
            "00:00",
            "02:30",
            {3: 1, 4: 2, 5: 1, 6: 2, 7: 3},
        ),
        # The first 01:00 of 25 October is UTC period 1, and its 02:00 is period 5.
        "the first pass of a long Reference Day": ("2026-11-01", "2026-10-25", "01:00", "02:30", {3: 1, 4: 2, 5: 5}),
        # 29 March has no 01:00 or 01:30, and its 02:00 is UTC period 3.
        "zero for an hour that the Reference Day lacks": ("2026-03-22", "2026-03-29", "00:30", "02:30", {2: 2, 5: 3}),
        "the hour after the one that a short day lacks": ("2026-03-29", "2026-03-22", "00:30", "01:30", {2: 2, 3: 5}),
    },
)
def test_periods_are_matched_by_the_clock(site, day, reference, start, end, expected):
    site.configure("settlement", "missing_load_shape", "zero")
    notices = disconnection(at(start, day), at(end, day), days={day: reference})
    run = site.settle(register(), numbered(reference), *notices, day=day)
    assert volumes(run) == {period: f"0.00{kwh}000" for period, kwh in expected.items()}


def test_totals_are_corrected_and_then_netted_by_bm_unit(site):
    exporter = [
        register(OTHER_MPAN, direction="E", tariff="9"),
        readings("35", "0.500", mpan=OTHER_MPAN, quantity="AE", day=WEEK_BEFORE),
    ]
    notices = disconnection(START, at("17:30"), (MPAN, OTHER_MPAN))
    run = site.settle(register(), *USUAL, *exporter, loss_factor("1.055"), *CORRECTIONS, *notices)
    # Import is scaled by 1 + 0.1 x 0.5, so its 110 Wh of losses become 115.5. Export is scaled by 1 - 0.2 x 0.5.
    assert [row[5:] for row in run.rows("disconnection") if row[5] != "0.000000"] == [
        ("0.002000", "0.002100"),
        ("0.000110", "0.000116"),
        ("0.000500", "0.000450"),
    ]
    assert run.rows("allocated-disconnection", "SAA") == [(UNIT, 35, "0.001766")]  # 2100 + 115.5 - 450
    assert run.exceptions() == []


@pytest.mark.parametrize(("segment", "prefix", "other"), [("A", "Advanced", "BMUnit"), ("S", "BMUnit", "Advanced")])
def test_rep_006_carries_an_event_under_its_segments_keys(site, segment, prefix, other):
    run = site.settle(register(segment=segment), *USUAL, loss_factor("1.100"), *CORRECTIONS, *disconnection(START, END))
    [report] = run.reports("REP-006", "ALFA")
    [carried] = report["REP006-R015"][0]["REP006-R032"][0]["REP006-R051"]
    assert carried["R051"] == {"demandDisconnectionEventID": "E1", "DDEStartDate": START, "DDEEndDate": END}
    assert carried["R107"] == {
        f"daily{prefix}DemandDisconnectionVolume": "0.004000",
        f"daily{prefix}DemandDisconnectionVolumeLosses": "0.000400",
        f"daily{other}DemandDisconnectionVolume": "0.000000",
        f"daily{other}DemandDisconnectionVolumeLosses": "0.000000",
    }
    name = {"A": "supplierAdvanced", "S": "BMUnit"}[segment] + "DemandDisconnectionVolume"
    assert [(row["settlementPeriodID"], row[name], row[name + "Losses"]) for row in carried["REP006-R106"]] == [
        (35, "0.002000", "0.000000"),
        (36, "0.002000", "0.000000"),
        (35, "0.000000", "0.000200"),
        (36, "0.000000", "0.000200"),
    ]


WHOLE = disconnection(START, END)


@cases(
    "notices, exceptions, is_used",
    {
        "no Event notice": (WHOLE[1:], [("incomplete-event", "")], False),
        "no Reference Day": (WHOLE[:2], [("incomplete-event", "")], False),
        "an unknown MPAN": (disconnection(START, END, (MPAN, mpan(7))), [("unknown-mpan", mpan(7))], True),
        "another Supplier": ([*WHOLE, impacted(START, END, supplier="BRAV")], [("supplier-contradicted", MPAN)], True),
        # The event is on Wednesday 14 January. Five Business Days end on the 21st, and 25 on 18 February.
        "a list on its last day": ([*WHOLE, impacted(START, END, sent=at("23:59", "2026-01-21"))], [], True),
        "a list a day late": (
            [*WHOLE, impacted(START, END, sent=at("00:00", "2026-01-22"))],
            [("late-notice", "")],
            True,
        ),
        "STOR on its last day": ([*WHOLE, stor(1, "1.000", sent=at("12:00", "2026-02-18"))], [], True),
        "STOR a day late": ([*WHOLE, stor(1, "1.000", sent=at("12:00", "2026-02-19"))], [("late-notice", "")], True),
        "a bank holiday for a working day": (
            [*WHOLE[:2], reference_days({DAY: "2026-01-01"}), readings(kwh="3.000", day="2026-01-01")],
            [("reference-day-type", "")],
            True,
        ),
        "an event of another day": ([event(at("10:00", MORROW), at("11:00", MORROW))], [], False),
    },
)
def test_the_exceptions_of(site, notices, exceptions, is_used):
    run = site.settle(register(), *USUAL, *CORRECTIONS, *notices)
    assert (run.exceptions(), bool(volumes(run))) == (exceptions, is_used)


def test_a_missing_factor_is_one_and_a_missing_weight_is_zero(site):
    factors, weights = table("correction_factors", f"_C,{DAY},35,1.5,1.5"), table("scaling_weights", "109,1,2020-01-01")
    run = site.settle(register(), *USUAL, factors, weights, *WHOLE)
    assert run.rows("allocated-disconnection", "SAA") == [(UNIT, 35, "0.002000"), (UNIT, 36, "0.002000")]
    assert run.exceptions() == [("no-correction-factor", ""), ("no-scaling-weight", "")]


@cases(
    "notice, cause",
    {
        "ends before it starts": (event(END, START), "is before its start"),
        "names a period that the day lacks": (stor(49, "1.000"), "there is no period 49"),
        "names no real date": (reference_days({DAY: "2026-02-30"}), "'2026-02-30' is not a real date"),
    },
)
def test_a_notice_is_refused_if_it(site, notice, cause):
    site.deliver(notice)
    assert site.ingest().status == 1
    [reason] = site.quarantined().values()
    assert cause in reason
