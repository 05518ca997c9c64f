"""A tiny set of standing data with every entity in it, which breaks no rule."""

from flows.standing.entities import ENTITIES

OPENED = "2010-01-01"
_USUAL = {
    **dict.fromkeys(["gsp_group"], "_C"),
    **{"participant": "LOND", "role": "R", "name": "A name", "description": "Some words", "region": "EW"},
    **{"address_1": "1 High Street", "post_code": "N1 1AA", "llfc": "10A", "indicator": "A", "version": "SMETS2"},
    **{"profile_class": "2", "ssc": "0393", "tpr": "00001", "switched_load": "T", "fraction": "0.4", "eac": "3100.5"},
    **{"weekday": "1", "start_day": "1", "start_month": "1", "end_day": "31", "end_month": "12"},
    **{"start_time": "00:30", "end_time": "07:30", "teleswitch_user": "1", "teleswitch_group": "2", "switch": "A"},
    **{
        "register_rule": "1",
        "contact": "A",
        "contact_rule": "1",
        "control": "C",
        "gmt": "Y",
        "lower": "-9",
        "upper": "9",
    },
    **{"mtc": "1", "common": "F", "related": "F", "meter_type": "UN", "payment_type": "CR", "preserved": "F"},
}
_SWITCHED = {"tpr": "00002"}
_DETAILS = {"meter_type": "UN", "payment_type": "CR", "description": "Words", "communication": "N"}
_ROWS = {
    1: [{}, {"participant": "ALFA", "trading_party": "ALFA"}, {"participant": "CAPG"}],
    3: [{"participant": "CAPG", "role": "G"}],
    4: [{"role": "P"}],
    12: [{}, _SWITCHED | {"fraction": "0.6"}],
    21: [{"role": role} for role in "RPGX"],
    29: [{}, _SWITCHED, {"ssc": "0500"}],
    32: [{"type": "I", "teleswitch_user": "1", "teleswitch_group": "2"}, {"ssc": "0500", "type": "E"}],
    33: [_SWITCHED],
    34: [_SWITCHED],
    35: [_SWITCHED],
    38: [{}, _SWITCHED | {"control": "S"}],
    39: [{}, _SWITCHED | {"switched_load": "F"}],
    45: [
        {"short_code": "12"},
        {"role": "P"},
        {"participant": "ALFA", "role": "X"},
        {"participant": "CAPG", "role": "G"},
    ],
    52: [{}, _DETAILS | {"mtc": "845", "common": "T", "type": "H"}, {"mtc": "400"}],
    53: [_DETAILS | {"type": "N"}, {"mtc": "845", "common": "T"}],
    55: [{"mtc": "845"}],
    61: [{"supplier": "ALFA", "role": "X", "bm_unit": "2__CALFA000"}],
}


def row_of(number, **values):
    """Mandatory fields have their usual values, and every date is the same."""
    usual = {f.name: _USUAL.get(f.name, OPENED) if f.mandatory else "" for f in ENTITIES[number].fields}
    return usual | values


def sound():
    return {number: [row_of(number, **values) for values in _ROWS.get(number, [{}])] for number in ENTITIES}


def form(number, *rows, heading=-1):
    """A CSV file with every column, under the first or last of the headings that each can have."""
    fields = ENTITIES[number].fields
    lines = [[field.headings[heading] for field in fields], *([row[field.name] for field in fields] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)
