"""Defaults, and their report on IF-013."""

import pytest

from tests.support.cases import cases
from tests.support.market import (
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
)
from tests.support.messages import altered, load_shape, readings
from tests.support.registration import (
    change_connection,
    change_segment,
    initial_registration,
    register,
    start_appointment,
)

NOON = at("12:00")  # the start of period 25
QUANTITIES = {"I": "AI", "E": "AE"}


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
