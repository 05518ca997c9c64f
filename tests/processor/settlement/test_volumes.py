"""Classes, BM Units and losses."""

import pytest

from tests.support.cases import cases
from tests.support.files import bm_units, d0265, loss_factor, table
from tests.support.market import (
    DAY,
    EVE,
    MORROW,
    MPAN,
    at,
    end_of,
    mpan,
)
from tests.support.messages import block, consumption, load_shape, reading, readings
from tests.support.registration import (
    change_energisation,
    change_supplier,
    register,
)

NOON = at("12:00")  # the start of period 25
BASE = "2__CALFA000"
ADDITIONAL = "2__CALFA001"
UNITS = bm_units(BASE, ADDITIONAL, "2__AALFA001", "2__CBRAV000")
QUANTITIES = {"I": "AI", "E": "AE"}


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
    exception = run.table("exceptions", "OPS")[0]
    assert run.exceptions() == [("no-base-bm-unit", "")]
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
