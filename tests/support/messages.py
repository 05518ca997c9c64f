"""Builders of the envelope, and of valid consumption (IF-021) and load shape (IF-022) messages."""

from itertools import count

from tests.support.market import DAY, DIP_IDS, LONG_AGO, MPAN, SENT, at, end_of, expand

ACTUAL_FLAGS = ("A", "A1", "A2", "A3", "AAE1", "AAE2", "AAE3")

_references = count(1)


def message(interface, event, blocks, *, sender, role, mpan=None, gsp_group="_C", sent=SENT):
    """A message with a sender's reference of its own."""
    common = {
        "S0": {"interfaceID": interface, "schemaVersion": "011", "eventCode": f"[{event}]"},
        "S1": {
            "environmentTag": "SIT",
            "subText": None,
            "senderUniqueReference": f"S-{interface}-{DIP_IDS[sender]}-{role}-20261210-{next(_references)}",
            "senderTimestamp": sent,
            "senderDIPID": DIP_IDS[sender],
            "senderRoleID": role,
            "senderCorrelationID": None,
            "DIPConnectionProviderID": None,
        },
    }
    if mpan:
        common["M0"] = {"MPANCore": mpan, "distributorDIPID": f"25000000{mpan[:2]}", "GSPGroupID": gsp_group}
    return {"payload": {"CommonBlock": common, "CustomBlock": blocks}}


def altered(node, **values):
    """A copy of a message with new values for these keys, wherever they are. `...` removes a key."""
    if isinstance(node, list):
        return [altered(item, **values) for item in node]
    if isinstance(node, dict):
        changed = {key: values.get(key, altered(value, **values)) for key, value in node.items()}
        return {key: value for key, value in changed.items() if value is not ...}
    return node


def reading(end, kwh="1.000", flag="A", **overrides):
    """One period. An estimate is given a reason, unless `e` says otherwise."""
    return {
        "sp": end,
        "v": kwh,
        "q": flag,
        "e": None if flag in ACTUAL_FLAGS else "2",
        "arc": None,
    } | overrides


def series(periods, kwh="1.000", flag="A", *, day=DAY, minutes=30):
    """The same reading in each of some periods of a UTC day, such as "1-48"."""
    return [reading(end_of(period, day, minutes), kwh, flag) for period in expand(periods)]


def block(periods, *, day=DAY, minutes=30):
    return {
        "settlementDay": {"settlementDayDate": at("00:00", day), "periodDuration": minutes},
        "consumptionPeriods": periods,
    }


def consumption(*blocks, mpan=MPAN, quantity="AI", event="ActivePower", sender="DSVA", **envelope):
    """An IF-021 of any blocks."""
    content = {
        "B044": {"issuingDataServiceDIPID": DIP_IDS[sender]},
        "B067": {"connectionTypeIndicator": "W", "connectionTypeEffectiveFromDate": LONG_AGO},
        "B900": {
            "MQID": {"measurementQuantityID": quantity},
            "settlementDayConsumptionPeriods": list(blocks),
        },
    }
    return message("IF-021", event, content, sender=sender, role="SDS", mpan=mpan, **envelope)


def readings(periods="1-48", kwh="1.000", flag="A", *, day=DAY, minutes=30, **options):
    """An IF-021 with the same reading in each of some periods of one UTC day."""
    values = series(periods, kwh, flag, day=day, minutes=minutes)
    return consumption(block(values, day=day, minutes=minutes), **options)


def load_shape(
    periods="1-48",
    kwh="0.200",
    flag="A",
    *,
    day=DAY,
    minutes=30,
    segment="S",
    connection="W",
    quantity="AI",
    gsp_group=None,
    domestic=None,
    sent=SENT,
):
    """An IF-022 with the same value in each of some periods of one UTC day, for one category."""
    category = {
        "loadShapeGSPGroupID": gsp_group,
        "connectionTypeIndicator": connection,
        "marketSegmentIndicator": segment,
        "loadShapeDomesticPremiseIndicator": domestic,
        "measurementQuantityID": quantity,
    }
    values = [
        {"sp": end_of(period, day, minutes), "loadShapePeriodValue": kwh, "defaultLoadShapeFlag": flag}
        for period in expand(periods)
    ]
    entry = {
        "settlementDay": {"settlementDayDate": at("00:00", day), "periodDuration": minutes},
        "LSGSettlementPeriods": [{"LSGroup": category, "LSGroupSettlementPeriods": values}],
    }
    return message("IF-022", "LSSPeriodData", {"B903List": [entry]}, sender="LSSV", role="LSS", sent=sent)


def annual_total(kwh, *, day=DAY, gsp_group=None):
    """An IF-023 for Smart import."""
    [group] = load_shape(gsp_group=gsp_group)["payload"]["CustomBlock"]["B903List"][0]["LSGSettlementPeriods"]
    totals = {"LSGroup": group["LSGroup"], "LSAnnualConsumption": {"annualLoadShapeTotal": kwh}}
    entry = {"settlementDay": block([], day=day)["settlementDay"], "LSGTotals": [totals]}
    return message("IF-023", "LSSTotalsData", {"B912List": [entry]}, sender="LSSV", role="LSS")
