"""The run: readings, defaults, classes, BM Units and losses (method statement sections 4 to 13)."""

import pytest
from support.cases import cases
from support.files import bm_units, d0265, loss_factor, table
from support.market import (
    DAY,
    DIP_IDS,
    EARLIER,
    EVE,
    LATER,
    MORROW,
    MPAN,
    NOW,
    OTHER_MPAN,
    SUMMER_DAY,
    SUMMER_EVE,
    at,
    end_of,
    mpan,
)
from support.messages import altered, block, consumption, load_shape, reading, readings, series
from support.registration import (
    change_connection,
    change_energisation,
    change_segment,
    change_supplier,
    initial_registration,
    register,
    start_appointment,
)

NOON = at("12:00")  # the start of period 25
BASE = "2__CALFA000"
ADDITIONAL = "2__CALFA001"
UNITS = bm_units(BASE, ADDITIONAL, "2__AALFA001", "2__CBRAV000")
QUANTITIES = {"I": "AI", "E": "AE"}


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


# Defaults


@pytest.mark.parametrize(
    "segment, connection, direction, flag, classes, kwh, shape_flag",
    [
        ("S", "W", "I", "E8", (114, 117), "0.200", "E"),
        ("S", "W", "E", "ZE1", (118, 119), "0.000", "D"),
        ("A", "L", "I", "EA12", (150, 153), "0.200", "E"),
        ("A", "E", "E", "EAE1", (180, 183), "0.000", "D"),
        ("U", "U", "I", "E", (104, 105), "0.200", "E"),
        ("U", "U", "E", "E", (106, 107), "0.000", "D"),
    ],
)
def test_a_missing_import_takes_the_load_shape_and_a_missing_export_takes_zero(
    site, segment, connection, direction, flag, classes, kwh, shape_flag
):
    category = {"segment": segment, "connection": connection}
    shape = load_shape(flag="E", quantity=QUANTITIES[direction], **category)

    run = site.settle(register(direction=direction, **category), shape)

    assert run.by("ccc", "mpan_count") == {(ccc, 1): "1-48" for ccc in classes}
    [notice] = run.notices("ALFA")
    assert notice.periods == {(classes[0], DAY, kwh, shape_flag): "1-48"}
    assert flag in notice.text


@cases(
    "shapes, settled",
    {
        "most specific with a value for the period, GSP Group first": (
            [
                load_shape("1-10", "0.001", gsp_group="_C", domestic="T"),
                load_shape("1-20", "0.002", gsp_group="_C"),
                load_shape("1-30", "0.003", domestic="T"),
                load_shape("1-48", "0.004", sent=LATER),
            ],
            {"0.000001": "1-10", "0.000002": "11-20", "0.000003": "21-30", "0.000004": "31-48"},
        ),
        "of the MPAN's own category": (
            [
                load_shape(),
                load_shape(kwh="9.000", gsp_group="_A"),
                load_shape(kwh="9.000", domestic="F"),
                load_shape(kwh="9.000", segment="A"),
                load_shape(kwh="9.000", connection="L"),
                load_shape(kwh="9.000", quantity="AE"),
                load_shape(kwh="9.000", day=EVE),
            ],
            {"0.000200": "1-48"},
        ),
        "sent last, period by period": (
            [load_shape("1-10", "0.300", sent=LATER), load_shape(), load_shape(kwh="9.000", sent=EARLIER)],
            {"0.000300": "1-10", "0.000200": "11-48"},
        ),
        "most specific, even when it is zero": (
            [load_shape(kwh="0.000", gsp_group="_C"), load_shape()],
            {"0.000000": "1-48"},
        ),
    },
)
def test_the_load_shape_used_is_the_one(site, shapes, settled):
    assert site.settle(register(), *shapes).by("mwh", ccc=114) == settled


def test_a_missing_load_shape_fails_the_run_names_the_gap_and_publishes_nothing(site):
    complete = register(OTHER_MPAN), readings(mpan=OTHER_MPAN)
    site.send(register(gsp_group="_M"), *complete, load_shape("1-36 38-48"))

    result = site.cli("run", DAY, "--type", "SF")

    assert result.status == 1
    assert site.published() == []
    [run] = site.json("runs")
    assert (run["number"], run["status"]) == (1, "failed")
    for text in (result.stderr, run["detail"]):
        assert "_M" in text
        assert "37" in text


def test_a_run_succeeds_under_the_next_number_once_the_missing_shape_arrives(site):
    site.send(register())
    assert site.cli("run", DAY, "--type", "SF").status == 1

    run = site.settle(load_shape())

    assert (run.number, run.by("mwh", ccc=114)) == (2, {"0.000200": "1-48"})


def test_a_site_can_choose_to_settle_zero_for_a_missing_load_shape(site):
    site.configure("settlement", "missing_load_shape", "zero")

    run = site.settle(register(), load_shape("1-40"))

    assert run.by("mwh", "mpan_count", ccc=114) == {("0.000200", 1): "1-40", ("0.000000", 1): "41-48"}
    [notice] = run.notices("ALFA")
    assert notice.periods == {(114, DAY, "0.200", "A"): "1-40", (114, DAY, "0.000", "B"): "41-48"}


# IF-013


def test_if_013_describes_the_run_the_parties_and_the_class(site):
    [notice] = site.settle(register(), load_shape(), readings("1-47")).notices("ALFA")

    assert (notice.mpan, notice.event) == (MPAN, "[ActivePowerDefaulted]")
    assert notice.custom["B043"] == {
        "settlementImpactedDataServiceDIPID": DIP_IDS["DSVA"],
        "settlementImpactedSupplierDIPID": DIP_IDS["ALFA"],
    }
    assert notice.custom["B049"] == {
        "settlementRunExecutionDate": NOW,
        "settlementCode": "SF",
        "runNumber": 1,
    }
    assert [entry["MQID"] for entry in notice.custom["B920List"]] == [
        {
            "measurementQuantityID": "AI",
            "marketSegmentIndicator": "S",
            "domesticPremiseIndicator": True,
            "consumptionComponentClassID": 114,
            "consumptionComponentIndicator": "C",
        }
    ]


def test_one_if_013_holds_all_of_an_mpans_defaults_by_class_and_utc_day(site):
    shapes = [load_shape(day=day, segment=segment) for day in (SUMMER_EVE, SUMMER_DAY) for segment in "SA"]

    run = site.settle(register(), change_segment("A", at("12:00", SUMMER_DAY)), *shapes, day=SUMMER_DAY)

    [notice] = run.notices("ALFA")
    assert len(notice.custom["B920List"]) == 2
    assert notice.periods == {
        (114, SUMMER_EVE, "0.200", "A"): "47-48",
        (114, SUMMER_DAY, "0.200", "A"): "1-24",
        (138, SUMMER_DAY, "0.200", "A"): "25-46",
    }


def test_if_013_names_the_data_service_and_connection_of_the_last_period_reported(site):
    changes = start_appointment("DSVB", NOON), change_connection("L", NOON)

    run = site.settle(register(), *changes, load_shape(), load_shape(connection="L"))

    assert [notice.recipient for notice in run.notices()] == ["ALFA", "DSVB"]
    connection = {"connectionTypeIndicator": "L", "connectionTypeEffectiveFromDate": NOON}
    assert run.notices("ALFA")[0].custom["B067"] == connection


def test_if_013_goes_to_the_supplier_alone_when_there_never_was_a_data_service(site):
    [notice] = site.settle(initial_registration(), load_shape()).notices()

    assert notice.recipient == "ALFA"
    assert notice.custom["B043"]["settlementImpactedDataServiceDIPID"] == "0000000000"


def test_an_unknown_domestic_flag_is_false_on_if_013(site):
    registration = altered(register(), domesticPremiseIndicatorEffectiveFromDate=at("00:00", MORROW))

    [notice] = site.settle(registration, load_shape()).notices("ALFA")

    assert notice.custom["B920List"][0]["MQID"]["domesticPremiseIndicator"] is False


def test_each_recipient_of_if_013_sees_only_its_own_mpans(site):
    run = site.settle(register(), register(OTHER_MPAN, supplier="BRAV", service="DSVB"), load_shape())

    assert [(notice.recipient, notice.mpan) for notice in run.notices()] == [
        ("ALFA", MPAN),
        ("BRAV", OTHER_MPAN),
        ("DSVA", MPAN),
        ("DSVB", OTHER_MPAN),
    ]


# Classes

ACTUAL = "A A1 A2 A3"
EA_FIRST, EA_SECOND, EA_THIRD = "EA1 EA2 EA3 EA4 EA5", "EA7 EA8 EA9", "EA6 EA10 EA11 EA12 EA13"
AAE, EAE = "AAE1 AAE2", "EAE1 EAE2 EAE3"

# Appendix 1, as {(segment, connection type, direction): {flags: (class, losses class)}}.
APPENDIX = {
    "UUI": {"A": (100, 101), "E ZE": (104, 105)},
    "UUE": {"A": (102, 103), "E ZE": (106, 107)},
    "SWI": {
        "A": (108, 109),
        "E0 E1 E2 E3 E6": (112, 115),
        "E4 E5 E7": (113, 116),
        "E8 E9 ZE2 ZE3": (114, 117),
    },
    "SWE": {"A": (110, 111), "E0 E1 E2 E3 E6 ZE1 ZE2 ZE3": (118, 119)},
    "AWI": {
        ACTUAL: (120, 121),
        f"{EA_FIRST} E2 E3": (136, 139),
        f"{EA_SECOND} E4 E5 E6": (137, 140),  # the appendix prints E6 twice, and no E5
        f"{EA_THIRD} E7 E8 E9": (138, 141),
    },
    "AWE": {ACTUAL: (122, 123), AAE: (142, 145), "AAE3": (143, 146), EAE: (144, 147)},
    "ALI": {ACTUAL: (124, 125), EA_FIRST: (148, 151), EA_SECOND: (149, 152), EA_THIRD: (150, 153)},
    "ALE": {ACTUAL: (126, 127), AAE: (154, 157), "AAE3": (155, 158), EAE: (156, 159)},
    "AHI": {ACTUAL: (128, 129), EA_FIRST: (160, 163), EA_SECOND: (161, 164), EA_THIRD: (162, 165)},
    "AHE": {ACTUAL: (130, 131), AAE: (166, 169), "AAE3": (167, 170), EAE: (168, 171)},
    "AEI": {ACTUAL: (132, 133), EA_FIRST: (172, 175), EA_SECOND: (173, 176), EA_THIRD: (174, 177)},
    "AEE": {ACTUAL: (134, 135), AAE: (178, 181), "AAE3": (179, 182), EAE: (180, 183)},
}
# Connection type matters only in the Advanced segment, where U counts as W.
CLASSES = APPENDIX | {"SHI": APPENDIX["SWI"], "ULE": APPENDIX["UUE"], "AUI": APPENDIX["AWI"]}


@pytest.mark.parametrize("kind", CLASSES)
def test_each_flag_goes_to_its_class_and_its_losses_to_the_twin(site, kind):
    segment, connection, direction = kind
    listed = [(flag, classes) for flags, classes in CLASSES[kind].items() for flag in flags.split()]
    periods = [reading(end_of(period), "0.000", flag) for period, (flag, _) in enumerate(listed, 1)]

    run = site.settle(
        UNITS,
        register(segment=segment, connection=connection, direction=direction),
        change_energisation("D", end_of(len(listed))),
        consumption(block(periods), quantity=QUANTITIES[direction]),
    )

    expected = sorted((ccc, period) for period, (_, classes) in enumerate(listed, 1) for ccc in classes)
    assert [(row["ccc"], row["period"]) for row in run.table("consumption", "VAS")] == expected
    assert run.exceptions() == []


@pytest.mark.parametrize("kind, flag, ccc", [("SWE", "E4", 118), ("SWI", "A1", 114), ("AHI", "E2", 162)])
def test_a_flag_with_no_class_keeps_its_value_in_the_class_of_the_default_flag(site, kind, flag, ccc):
    segment, connection, direction = kind
    registration = register(segment=segment, connection=connection, direction=direction)

    run = site.settle(UNITS, registration, readings(flag=flag, quantity=QUANTITIES[direction]))

    assert run.by("ccc", mwh="0.001000") == {ccc: "1-48"}
    assert run.exceptions() == [("flag-without-class", MPAN)]
    assert run.notices() == []


@cases(
    "rows, since, classes",
    {
        "adds a class": (["200,S,AI,C,W,A1 A2", "201,S,AI,L,W,A1 A2"], DAY, {108: "1-24", 200: "25-48"}),
        "replaces a class": (["108,S,AI,C,W,A A1", "109,S,AI,L,W,A A1"], DAY, {108: "1-48"}),
        "waits for its date": (
            ["108,S,AI,C,W,A A1", "109,S,AI,L,W,A A1"],
            MORROW,
            {108: "1-24", 114: "25-48"},
        ),
    },
)
def test_a_classes_table(site, rows, since, classes):
    overlay = table("classes", *(f"{row},{since}" for row in rows))

    run = site.settle(overlay, loss_factor("1.100"), register(), readings("1-24"), readings("25-48", flag="A1"))

    twins = {108: 109, 114: 117, 200: 201}
    assert run.by("ccc", mwh="0.001000") == classes
    assert run.by("ccc", mwh="0.000100") == {twins[ccc]: periods for ccc, periods in classes.items()}


# BM Units


def mapping(unit=ADDITIONAL, since="2026-01-01", until=""):
    return table("additional_bm_units", f"{MPAN},{unit},{since},{until}")


@cases(
    "items, unit, kinds",
    {
        "with no mapping": ([UNITS], BASE, []),
        "with an open mapping": ([UNITS, mapping()], ADDITIONAL, []),
        "mapped for that day alone": ([UNITS, mapping(since=DAY, until=DAY)], ADDITIONAL, []),
        "mapped until the day before": ([UNITS, mapping(until=EVE)], BASE, []),
        "mapped from the day after": ([UNITS, mapping(since=MORROW)], BASE, []),
        "whose mapping a later row has ended": ([UNITS, mapping(), mapping(until=EVE)], BASE, []),
        "mapped to an unknown unit": ([UNITS, mapping("2__CALFA009")], BASE, ["mapping-not-held"]),
        "mapped into another GSP Group": ([UNITS, mapping("2__AALFA001")], BASE, ["mapping-not-held"]),
        "mapped to a unit that has ended": (
            [UNITS.replace(f"{ADDITIONAL},2020-01-01,", f"{ADDITIONAL},2020-01-01,{EVE}"), mapping()],
            BASE,
            ["mapping-not-held"],
        ),
        "mapped before a change of Supplier": (
            [UNITS, mapping(), change_supplier("BRAV", NOON)],
            "2__CBRAV000",
            ["mapping-not-held"],
        ),
        "whose Base BM Unit has an unconventional id": (
            [UNITS.replace(BASE, "2__CPAST000")],
            "2__CPAST000",
            [],
        ),
    },
)
def test_the_bm_unit_of_an_mpan(site, items, unit, kinds):
    run = site.settle(register(), *items, readings())

    assert run.by("bm_unit") == {unit: "1-48"}
    assert run.exceptions() == [(kind, MPAN) for kind in kinds]


def test_a_missing_base_bm_unit_is_named_by_convention_and_reported_once(site):
    run = site.settle(*(register(mpan(serial)) for serial in range(1, 6)), load_shape())

    assert run.by("bm_unit") == {BASE: "1-48"}
    [exception] = run.table("exceptions", "OPS")
    assert (exception["kind"], exception["mpan"]) == ("no-base-bm-unit", "")
    assert BASE in exception["detail"]


# Losses

NEWER = "20251202120000"


@cases(
    "items, losses",
    {
        "is 1 where none is published": ([loss_factor("1.100", "102")], {"0.000000": "1-48"}),
        "is 1 in the periods left out": (
            [loss_factor("1.100", periods="1-40")],
            {"0.000100": "1-40", "0.000000": "41-48"},
        ),
        "is not another day's": ([loss_factor("1.100", day=EVE)], {"0.000000": "1-48"}),
        "is not another distributor's": ([loss_factor("1.100", distributor="EELC")], {"0.000000": "1-48"}),
        "can be below 1": ([loss_factor("0.900")], {"-0.000100": "1-48"}),
        "is found when the tariff has leading zeros": (
            [loss_factor("1.100", "7"), register(tariff="007")],
            {"0.000100": "1-48"},
        ),
        "comes from the newer file, though it arrived first": (
            [loss_factor("1.200", created=NEWER), loss_factor("1.100")],
            {"0.000200": "1-48"},
        ),
        "comes from the newer file for the whole of a day that it lists": (
            [loss_factor("1.100"), loss_factor("1.200", periods="1-40", created=NEWER)],
            {"0.000200": "1-40", "0.000000": "41-48"},
        ),
        "outlasts a newer file of other ids and days": (
            [
                loss_factor("1.100"),
                d0265({("101", EVE): {"1-48": "1.200"}, ("102", DAY): {"1-48": "1.200"}}, created=NEWER),
            ],
            {"0.000100": "1-48"},
        ),
    },
)
def test_the_loss_factor(site, items, losses):
    run = site.settle(UNITS, register(), *items, readings())

    assert run.by("mwh", ccc=109) == losses
    assert run.exceptions() == []


@cases(
    "rows, losses",
    {
        "maps the tariff": ([f"LOND,101,2,{DAY}"], "0.000200"),
        "ignores leading zeros": ([f"LOND,101,002,{DAY}"], "0.000200"),
        "uses its latest row in force": (
            [f"LOND,101,3,{EVE}", "LOND,101,2,2025-01-01", f"LOND,101,2,{MORROW}"],
            "0.000300",
        ),
        "leaves other distributors alone": ([f"EELC,101,2,{DAY}"], "0.000100"),
    },
)
def test_an_llf_ids_table(site, rows, losses):
    factors = {"101": "1.100", "2": "1.200", "3": "1.300"}
    published = d0265({(llf_id, DAY): {"1-48": factor} for llf_id, factor in factors.items()})

    run = site.settle(published, table("llf_ids", *rows), register(), readings())

    assert run.by("mwh", ccc=109) == {losses: "1-48"}


def test_losses_are_summed_exactly_and_then_rounded_once_half_away_from_zero(site):
    """Five MPANs of 10 Wh. Each one's own losses are at most half a watt-hour."""
    meters = [mpan(serial) for serial in range(1, 6)]
    factors = {"1": "1.009", "2": "1.010", "3": "1.050", "4": "0.990", "5": "0.950", "6-48": "0.991"}

    run = site.settle(
        d0265({("101", DAY): factors}),
        *map(register, meters),
        *(readings(kwh="0.010", mpan=meter) for meter in meters),
    )

    assert run.by("mwh", ccc=109, mpan_count=5) == {
        "0.000000": "1 6-48",  # 0.45 Wh and -0.45 Wh
        "0.000001": "2",
        "0.000003": "3",
        "-0.000001": "4",
        "-0.000003": "5",
    }


def test_the_largest_readings_add_up_to_the_watt_hour(site):
    meters = [mpan(serial) for serial in range(1, 101)]
    messages = [readings(kwh="249999.999", mpan=meter) for meter in meters]

    run = site.settle(loss_factor("1.999"), *map(register, meters), *messages)

    assert run.by("ccc", "mwh", "mpan_count") == {
        (108, "24999.999900", 100): "1-48",
        (109, "24974.999900", 100): "1-48",  # 0.999 x 24,999,999,900 Wh = 24,974,999,900.1 Wh
    }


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
