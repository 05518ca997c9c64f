"""Dated registration, as seen in what a run settles and whose readings are accepted."""

from tests.support.cases import cases
from tests.support.files import bm_units, d0265, distributors, loss_factor
from tests.support.market import (
    DAY,
    EARLIER,
    EVE,
    LATER,
    LONG_AGO,
    MORROW,
    MPAN,
    OTHER_MPAN,
    SUMMER_DAY,
    SUMMER_EVE,
    at,
    mpan,
)
from tests.support.messages import altered, load_shape, readings
from tests.support.registration import (
    appoint_metering_service,
    change_connection,
    change_direction,
    change_domestic,
    change_energisation,
    change_gsp_group,
    change_segment,
    change_supplier,
    change_tariff,
    deregister,
    disconnect,
    end_appointment,
    enrol_with_dcc,
    initial_registration,
    migrate_back,
    reconnect,
    register,
    start_appointment,
)

NOON = at("12:00")  # the start of period 25
ALFA = "2__CALFA000"
BRAV = "2__CBRAV000"


@cases(
    "messages, units",
    {
        "an initial registration": ([initial_registration("BRAV")], {BRAV: "1-48"}),
        "a Data Service's appointment": ([register()], {ALFA: "1-48"}),
        "an appointment that starts the next day": ([register(since=at("00:00", MORROW))], {}),
        "not a Metering Service's appointment": (
            [register(), appoint_metering_service(at("00:00", EVE), supplier="BRAV")],
            {ALFA: "1-48"},
        ),
        "a change at midnight": ([register(), change_supplier("BRAV", at("00:00"))], {BRAV: "1-48"}),
        "a change late in the day": ([register(), change_supplier("BRAV", at("23:59"))], {BRAV: "1-48"}),
        "a change the next day": ([register(), change_supplier("BRAV", at("00:00", MORROW))], {ALFA: "1-48"}),
        "a de-appointment that names the next Supplier": (
            [register(), end_appointment("DSVA", NOON, incoming_supplier="BRAV")],
            {BRAV: "1-48"},
        ),
        "a de-registration during the day": ([register(), deregister(NOON)], {}),
        "a de-registration the next day": ([register(), deregister(at("00:00", MORROW))], {ALFA: "1-48"}),
        "a reverse migration during the day": ([register(), migrate_back(NOON)], {}),
        "a new Supplier after a de-registration": (
            [register(), deregister(at("00:00", EVE)), change_supplier("BRAV", NOON)],
            {BRAV: "1-48"},
        ),
        "a block that states nothing needed": ([register(), enrol_with_dcc()], {ALFA: "1-48"}),
    },
)
def test_the_supplier_of_a_whole_settlement_day_follows_from(site, messages, units):
    assert site.settle(*messages, load_shape()).by("bm_unit") == units


@cases("day, unit", {"the UTC day of the change": (SUMMER_EVE, ALFA), "the next": (SUMMER_DAY, BRAV)})
def test_a_change_of_supplier_in_summer_belongs_to_the_local_day(site, day, unit):
    site.configure("settlement", "missing_load_shape", "zero")

    run = site.settle(register(), change_supplier("BRAV", at("23:00", SUMMER_EVE)), day=day)

    assert run.by("bm_unit") == {unit: "1-48"}


@cases(
    "changes, periods",
    {
        "de-energised as a period starts": ([change_energisation("D", NOON)], "1-24"),
        "de-energised a second before it ends": ([change_energisation("D", f"{DAY}T12:29:59+00:00")], "1-24"),
        "de-energised at a time with an offset": (
            [change_energisation("D", f"{DAY}T13:00:00+01:00")],
            "1-24",
        ),
        "de-energised at a time with Z": ([change_energisation("D", f"{DAY}T12:00:00Z")], "1-24"),
        "energisation U": ([change_energisation("U", NOON)], "1-24"),
        "a change that was rejected": ([change_energisation("D", NOON, response="R")], "1-48"),
        "a change that lapsed": ([change_energisation("D", NOON, response="L")], "1-48"),
        "a change accepted with a warning": ([change_energisation("D", NOON, response="W")], "1-24"),
        "the later date wins, though sent first": (
            [change_energisation("E", at("18:00"), sent=EARLIER), change_energisation("D", NOON, sent=LATER)],
            "1-24 37-48",
        ),
        "the later date wins inside one period": (
            [change_energisation("E", at("12:20"), sent=EARLIER), change_energisation("D", at("12:10"))],
            "1-48",
        ),
        "on one date, the later sent wins": (
            [change_energisation("D", NOON, sent=LATER), change_energisation("E", NOON, sent=EARLIER)],
            "1-24",
        ),
        "sent together, the later to arrive wins": (
            [change_energisation("D", NOON), change_energisation("E", NOON)],
            "1-48",
        ),
        "disconnected inside a period": ([disconnect(at("12:10"))], "1-24"),
        "disconnected and reconnected": ([disconnect(NOON), reconnect(at("18:10"))], "1-24 37-48"),
        "reconnected, heard of before the disconnection": ([reconnect(NOON), disconnect(LONG_AGO)], "25-48"),
    },
)
def test_an_mpan_is_defaulted_only_while_live_and_energised(site, changes, periods):
    assert site.settle(register(), *changes, load_shape()).by("ccc") == {114: periods, 117: periods}


def test_a_later_delivery_wins_a_tie_with_an_earlier_one(site):
    site.send(register(), change_energisation("E", NOON), load_shape())

    assert site.settle(change_energisation("D", NOON)).by("bm_unit") == {ALFA: "1-24"}


def test_a_reading_is_not_settled_once_registration_says_the_mpan_was_disconnected(site):
    site.send(register(), readings())

    assert site.settle(disconnect(NOON)).by("ccc") == {108: "1-24", 109: "1-24"}


def test_the_class_follows_changes_of_segment_and_connection_type_within_the_day(site):
    changes = change_segment("A", NOON, connection="L"), change_connection("H", at("18:00"))

    run = site.settle(register(), *changes, readings())

    assert run.by("ccc", mwh="0.001000") == {108: "1-24", 124: "25-36", 128: "37-48"}


def test_the_loss_factor_follows_a_change_of_tariff_within_the_day(site):
    factors = d0265({("101", DAY): {"1-48": "1.100"}, ("H02", DAY): {"1-48": "1.200"}})

    run = site.settle(factors, register(), change_tariff("H02", NOON), readings())

    assert run.by("mwh", ccc=109) == {"0.000100": "1-24", "0.000200": "25-48"}


@cases("first", {"an IF-036": register(), "an IF-001": initial_registration()})
def test_the_load_shape_follows_a_change_of_the_domestic_flag_first_stated_by(site, first):
    shapes = load_shape(kwh="0.100", domestic="T"), load_shape(kwh="0.700", domestic="F")

    run = site.settle(first, change_domestic(False, NOON), *shapes)

    assert run.by("mwh", ccc=114) == {"0.000100": "1-24", "0.000700": "25-48"}


@cases(
    "change, default_class",
    {
        "sent later, though dated after the day": (
            change_direction("E", at("00:00", MORROW), sent=LATER),
            118,
        ),
        "not one sent earlier": (change_direction("E", at("00:00", EVE), sent=EARLIER), 114),
    },
)
def test_the_energy_direction_of_every_day_is_that_of_the_latest_message(site, change, default_class):
    assert min(site.settle(register(), change, load_shape()).by("ccc")) == default_class


@cases(
    "messages, groups",
    {
        "the message, not the MPAN's digits": ([register(gsp_group="_P")], {"_P": "1-48"}),
        "the earliest message": (
            [change_tariff("102", NOON, gsp_group="_A", sent=LATER), register(sent=EARLIER)],
            {"_C": "1-48"},
        ),
        "a change, from its date": (
            [register(), change_gsp_group("_A", at("12:10"), sent=LATER)],
            {"_C": "1-24", "_A": "25-48"},
        ),
    },
)
def test_the_gsp_group_comes_from(site, messages, groups):
    run = site.settle(*messages, readings())

    assert run.by("gsp_group") == groups
    assert run.by("bm_unit") == {f"2_{group}ALFA000": periods for group, periods in groups.items()}


def test_the_hosts_short_codes_are_known_without_standing_data(site):
    hosts = "EELC EMEB LOND MANW MIDE NEEB NORW HYDE SPOW SEEB SOUT SWAE SWEB YELG"
    items = [bm_units(ALFA)]
    for period, host in enumerate(hosts.split(), 1):
        meter = mpan(1, short_code=9 + period)
        items += [loss_factor("1.100", periods=period, distributor=host), register(meter)]

    run = site.settle(*items, load_shape())

    assert run.by("mwh", ccc=117) == {"0.000020": "1-14", "0.000000": "15-48"}
    assert run.exceptions() == []


@cases(
    "standing_data, losses, kinds",
    {
        "named by MDD": ([distributors(EMBD="25")], "0.000100", []),
        "unknown without MDD": ([], "0.000000", ["unknown-distributor"]),
        "unknown if the code is another role's": (
            [distributors(role="X", EMBD="25")],
            "0.000000",
            ["unknown-distributor"],
        ),
    },
)
def test_any_other_distributor_is(site, standing_data, losses, kinds):
    meter = mpan(1, short_code=25)
    factors = loss_factor("1.100", distributor="EMBD"), loss_factor("1.500", distributor="LOND")

    run = site.settle(*standing_data, bm_units(ALFA), *factors, register(meter), readings(mpan=meter))

    assert run.by("ccc", "mwh") == {(108, "0.001000"): "1-48", (109, losses): "1-48"}
    assert run.exceptions() == [(kind, meter) for kind in kinds]


@cases(
    "changes, appointed",
    {
        "a successor from midnight": ([start_appointment("DSVB", at("00:00"))], {"DSVB"}),
        "a successor during the day": ([start_appointment("DSVB", at("23:59"))], {"DSVA", "DSVB"}),
        "a successor from the next day": ([start_appointment("DSVB", at("00:00", MORROW))], {"DSVA"}),
        "a successor named by an IF-036": ([register(service="DSVB", since=at("00:00", EVE))], {"DSVB"}),
        "an end as the day starts": ([end_appointment("DSVA", at("00:00"))], {"DSVA"}),
        "an end the day before": ([end_appointment("DSVA", at("23:59", EVE))], set()),
        "an end of another service": ([end_appointment("DSVB", at("12:00", EVE))], {"DSVA"}),
        "an end and then a new appointment": (
            [start_appointment("DSVA", at("12:00", EVE)), end_appointment("DSVA", at("06:00", EVE))],
            {"DSVA"},
        ),
        "a successor whose own appointment has ended": (
            [start_appointment("DSVB", at("06:00", EVE)), end_appointment("DSVB", at("12:00", EVE))],
            set(),
        ),
    },
)
def test_the_services_appointed_for_a_utc_day_after(site, changes, appointed):
    services = {"DSVA", "DSVB"}
    messages = [readings("1", sender=service) for service in sorted(services)]

    site.send(register(), register(OTHER_MPAN, service="DSVB"), *changes, *messages)

    refused = {answer.recipient: answer.codes for answer in site.answers("DSV?")}
    assert refused == {service: ["ECS1001"] for service in services - appointed}


@cases(
    "date_key",
    {
        "segment": "marketSegmentIndicatorEffectiveFromDate",
        "connection type": "connectionTypeEffectiveFromDate",
        "energisation": "energisationStatusEffectiveFromDate",
    },
)
def test_a_live_mpan_is_an_exception_and_is_not_settled_until_it_has_a(site, date_key):
    run = site.settle(bm_units(ALFA), altered(register(), **{date_key: NOON}), load_shape())

    assert run.by("bm_unit") == {ALFA: "25-48"}
    assert run.exceptions() == [("incomplete-registration", MPAN)]


def test_an_mpan_that_is_not_live_is_no_exception_however_little_is_known(site):
    run = site.settle(bm_units(ALFA), register(), change_tariff("101", LONG_AGO, mpan=OTHER_MPAN), readings())

    assert run.by("mpan_count") == {1: "1-48"}
    assert run.exceptions() == []
