"""The ECS checks on consumption, and the IF-014 messages that answer it (method statement section 2.1)."""

from datetime import date

import pytest

from tests.support.cases import cases
from tests.support.market import (
    DAY,
    DIP_IDS,
    EVE,
    MORROW,
    MPAN,
    OTHER_MPAN,
    SUMMER_DAY,
    SUMMER_EVE,
    at,
    end_of,
)
from tests.support.messages import ACTUAL_FLAGS, altered, block, consumption, load_shape, reading, readings, series
from tests.support.registration import (
    change_energisation,
    deregister,
    disconnect,
    register,
    start_appointment,
)

NOON = at("12:00")  # the end of period 24
DE_ENERGISED = change_energisation("D", at("00:00"))


def one(*args, **options):
    """An IF-021 whose only period ends at noon."""
    return consumption(block([reading(NOON, *args, **options)]))


def ending(*ends):
    return consumption(block([reading(end) for end in ends]))


# For each check, messages whose last fails that check and no other. ECS1003 and ECS1007 come later.
FAULTS = {
    "ECS1001": [start_appointment("DSVB", at("00:00")), one()],
    "ECS1002": [readings("24", quantity="RI")],
    "ECS1004": [readings("48", minutes=15)],
    "ECS1005": [ending(at("12:10"))],
    "ECS1006": [ending(NOON, NOON)],
    "ECS1008": [DE_ENERGISED, one(flag="E4")],
    "ECS1009": [disconnect(at("00:00")), one()],
    "ECS1010": [one("-0.001")],
    "ECS1011": [one("0.001", "ZE2")],
    "ECS1012": [one("250000.001")],
    "ECS1013": [altered(one(), connectionTypeEffectiveFromDate=at("12:01"))],
    "ECS1014": [altered(one(), settlementDayDate=at("01:00"))],
    "ECS1015": [one(flag="E2", e=None)],
    "ECS1016": [one(flag="E2", e="9")],
}


@pytest.mark.parametrize("code", FAULTS)
def test_a_period_that_fails_one_check_is_rejected_with_that_code(site, code):
    site.send(register(), *FAULTS[code])

    [answer] = site.answers("DSVA")
    assert (answer.mpan, answer.event, answer.response) == (MPAN, "[ActivePowerRejected]", "R")
    assert answer.codes == [code]
    assert answer.custom == FAULTS[code][-1]["payload"]["CustomBlock"]


@pytest.mark.parametrize("code", FAULTS)
def test_a_check_that_is_switched_off_rejects_nothing_and_the_day_still_runs(site, code):
    site.configure("validation", "disabled", [code])

    site.settle(register(), load_shape(), *FAULTS[code])

    assert [answer.codes for answer in site.answers() if answer.response == "R"] == []


def test_switching_off_one_check_stores_its_periods_and_leaves_the_others_on(site):
    site.configure("validation", "disabled", ["ECS1012"])
    periods = [*series("1", "300000.000"), *series("2", "-1.000")]

    run = site.settle(register(), load_shape(), consumption(block(periods)))

    assert [(answer.codes, answer.ends) for answer in site.answers("DSVA")] == [(["ECS1010"], [end_of(2)])]
    assert run.by("mwh", ccc=108) == {"300.000000": "1"}


@cases(
    "messages",
    {
        "zero": [one("0.000")],
        "exactly the maximum": [one("250000.000")],
        "the first and last periods of the UTC day": [ending(at("00:30"), at("00:00", MORROW))],
        "periods out of order": [ending(at("13:00"), NOON, at("12:30"))],
        "timestamps with Z or an offset": [ending(f"{DAY}T12:00:00Z", f"{DAY}T18:00:00+05:30")],
        "midnight UTC written with an offset": [altered(one(), settlementDayDate=f"{DAY}T01:00:00+01:00")],
        "a period that ends as the connection starts": [altered(one(), connectionTypeEffectiveFromDate=NOON)],
        "zero estimates of zero": [readings("1", "0.000", flag) for flag in ("ZE", "ZE1", "ZE2", "ZE3")],
        "actuals with no estimation reason": [readings("1", flag=flag) for flag in ACTUAL_FLAGS],
        "reason 9 with an amendment reason": [one(flag="E2", e="9", arc="M")],
        "the same period in two messages": [one(), one("2.000")],
        "two UTC days in one message": [consumption(block(series("1-48", day=EVE), day=EVE), block(series("1-48")))],
        "the quantity that the MPAN does not measure": [readings(quantity="AE")],
    },
)
def test_sound_consumption_is_not_answered(site, messages):
    site.send(register(), *messages)

    assert site.published() == []


@cases(
    "messages, codes, ends",
    {
        "the midnight that starts the UTC day": (
            [ending(at("00:00"), at("00:30"))],
            ["ECS1005"],
            [at("00:00")],
        ),
        "a 49th period": ([readings("1-49")], ["ECS1005"], [at("00:30", MORROW)]),
        "a repeat beside a sound period": ([ending(NOON, at("12:30"), NOON)], ["ECS1006"], [NOON, NOON]),
        "a repeat in another block": (
            [consumption(block(series("23-24")), block(series("24-25")))],
            ["ECS1006"],
            [NOON, NOON],
        ),
        "a repeat written with another offset": (
            [ending(NOON, f"{DAY}T13:00:00+01:00")],
            ["ECS1006"],
            [NOON, NOON],
        ),
        "two periods that partly overlap": (
            [ending(NOON, at("12:15"), at("13:00"))],
            ["ECS1005", "ECS1007"],
            [NOON, at("12:15")],
        ),
        "a quarter hour inside a half hour": (
            [consumption(block(series("24-25")), block([reading(at("11:45"))], minutes=15))],
            ["ECS1004", "ECS1007"],
            [at("11:45"), NOON],
        ),
        "the periods from a disconnection on": (
            [disconnect(at("23:10")), readings()],
            ["ECS1009"],
            [end_of(47), end_of(48)],
        ),
        "an MPAN with no Supplier": ([deregister(at("18:00")), one()], ["ECS1009"], [NOON]),
        "each zero flag with a value": (
            [consumption(block([reading(end_of(n), flag=f"ZE{n}") for n in (1, 2, 3)] + series(4, flag="ZE")))],
            ["ECS1011"],
            [end_of(n) for n in (1, 2, 3, 4)],
        ),
        "one period with three faults": (
            [one("-1.000", "ZE", e=None)],
            ["ECS1010", "ECS1011", "ECS1015"],
            [NOON],
        ),
        "several periods with different faults": (
            [consumption(block(series("1-2", "-1.000") + series("3-47") + series("48", "999999.000")))],
            ["ECS1010", "ECS1012"],
            [end_of(1), end_of(2), end_of(48)],
        ),
    },
)
def test_one_answer_lists_only_the_rejected_periods_and_each_code_once(site, messages, codes, ends):
    site.send(register(), *messages)

    assert [(answer.codes, answer.ends) for answer in site.answers("DSVA")] == [(codes, ends)]


def test_an_overlap_is_allowed_when_its_check_is_off(site):
    site.configure("validation", "disabled", ["ECS1007"])

    site.send(register(), ending(NOON, at("12:15")))

    assert [(answer.codes, answer.ends) for answer in site.answers("DSVA")] == [(["ECS1005"], [at("12:15")])]


def test_the_other_periods_of_a_message_are_settled_and_the_rejected_one_is_defaulted(site):
    message = consumption(block(series("1-47") + series("48", "-1.000")))

    run = site.settle(register(), load_shape(), message)

    assert run.by("mwh", ccc=108) == {"0.001000": "1-47"}
    assert run.by("mwh", ccc=114) == {"0.000200": "48"}


def test_a_rejected_period_does_not_displace_the_reading_already_held(site):
    site.send(register(), readings())

    assert site.settle(one("-1.000")).by("mwh", ccc=108) == {"0.001000": "1-48"}


def test_the_maximum_can_be_configured(site):
    site.configure("validation", "max_kwh", 10)

    site.send(register(), consumption(block(series("1", "10.000") + series("2", "10.001"))))

    assert [(answer.codes, answer.ends) for answer in site.answers("DSVA")] == [(["ECS1012"], [end_of(2)])]


def test_the_period_length_in_force_is_that_of_the_blocks_own_day(site):
    site.configure("settlement", "period_lengths", [{"from": date.fromisoformat(DAY), "minutes": 15}])

    site.send(register(), readings(day=EVE), readings("1-96", minutes=15), one())

    assert [(answer.codes, answer.ends) for answer in site.answers("DSVA")] == [(["ECS1004"], [NOON])]


def test_only_the_periods_of_a_day_that_has_had_its_final_run_are_rejected(site):
    site.send(register(), load_shape(day=SUMMER_EVE), load_shape(day=SUMMER_DAY))
    site.run(SUMMER_DAY, "RF")

    blocks = [block(series("46-47", day=day), day=day) for day in (SUMMER_EVE, SUMMER_DAY)]
    site.send(consumption(*blocks))

    [answer] = site.answers("DSVA")
    assert (answer.codes, answer.ends) == (["ECS1003"], [end_of(47, SUMMER_EVE), end_of(46, SUMMER_DAY)])


@cases(
    "run_type, shapes, disabled",
    {
        "after a run that is not final": ("R3", [load_shape()], []),
        "after a final run that failed": ("RF", [], []),
        "when the check is off": ("RF", [load_shape()], ["ECS1003"]),
    },
)
def test_a_day_stays_open_to_readings(site, run_type, shapes, disabled):
    site.configure("validation", "disabled", disabled)
    site.send(register(), *shapes)
    assert site.cli("run", DAY, "--type", run_type).status == (0 if shapes else 1)

    site.send(one())

    assert site.answers() == []


def test_an_mpan_never_registered_gets_one_code_and_the_answer_goes_to_the_senders_dip_id(site):
    site.send(one(flag="E4"))

    assert [(answer.recipient, answer.codes) for answer in site.answers()] == [(DIP_IDS["DSVA"], ["ECS1009"])]


def test_a_rejection_goes_to_the_sender_and_the_supplier_and_no_one_else(site):
    site.send(register(), register(OTHER_MPAN, supplier="BRAV", service="DSVB"), readings("1", sender="DSVB"))

    assert [(answer.recipient, answer.codes) for answer in site.answers()] == [
        ("ALFA", ["ECS1001"]),
        ("DSVB", ["ECS1001"]),
    ]


def test_consumption_on_a_de_energised_mpan_is_accepted_with_a_warning_to_sender_and_supplier(site):
    flags = (*ACTUAL_FLAGS, "E2", "E6")
    consumed = [reading(end_of(period), flag=flag) for period, flag in enumerate(flags, 1)]

    site.send(register(), DE_ENERGISED, consumption(block(consumed + series("20-48", "0.000"))))

    assert [(answer.recipient, answer.event, answer.response, answer.readings) for answer in site.answers()] == [
        ("ALFA", "[ConsumptionOnDeEnergisedMPAN]", "W", consumed),
        ("DSVA", "[ConsumptionOnDeEnergisedMPAN]", "W", consumed),
    ]


def test_zeros_on_a_de_energised_mpan_are_not_answered(site):
    site.send(register(), DE_ENERGISED, readings(kwh="0.000"))

    assert site.published() == []


def test_one_message_can_earn_both_a_rejection_and_a_warning(site):
    site.send(register(), DE_ENERGISED, consumption(block(series("1") + series("2", "-1.000"))))

    found = sorted((answer.response, answer.ends) for answer in site.answers("DSVA"))
    assert found == [("R", [end_of(2)]), ("W", [end_of(1)])]


def test_reactive_power_is_neither_answered_nor_settled(site):
    faulty = readings(kwh="-1.000", quantity="RI", event="ReactivePower", sender="DSVB")

    run = site.settle(register(), load_shape(), faulty, readings(event="ReactivePower"))

    assert site.answers() == []
    assert run.by("ccc") == {114: "1-48", 117: "1-48"}


FAULTY = one("-1.000")


@cases(
    "first, second",
    {
        "the same file": ([FAULTY], [FAULTY]),
        "the same message in another file": ([FAULTY], [readings("1"), FAULTY]),
        "the same message twice in one file": ([FAULTY, FAULTY], []),
    },
)
def test_a_repeated_delivery_is_not_answered_again(site, first, second):
    site.send(register(), *first)
    site.send(*second)

    assert len(site.answers("DSVA")) == 1
    assert site.waiting() == []


def test_the_same_fault_under_a_new_reference_is_answered_again(site):
    site.send(register(), one("-1.000"))
    site.send(one("-1.000"))

    assert len(site.answers("DSVA")) == 2


def test_a_repeated_message_does_not_become_the_latest_to_arrive(site):
    original = readings()
    site.send(register(), original)
    site.send(readings(kwh="2.000"))

    assert site.settle(original, readings(day=EVE)).by("mwh", ccc=108) == {"0.002000": "1-48"}


def test_new_content_under_an_old_reference_is_not_a_repeat(site):
    original = readings()
    site.send(register(), original)

    assert site.settle(altered(original, v="2.000")).by("mwh", ccc=108) == {"0.002000": "1-48"}
