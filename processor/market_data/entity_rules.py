"""The rules that the handbook states for one entity alone."""

from collections import Counter
from decimal import Decimal

from flows.standing.declaration import FROM, Row
from flows.standing.editions import SUPPLIER_UNIT
from flows.vocabulary import is_base
from processor.market_data.rules import Data, Faults, Rule, end_of, rules_in

RULES: list[Rule] = []
rule = rules_in(RULES)
MTC_DETAILS = ("meter_type", "payment_type", "description", "communication", "type")
RESERVED_MTCS = range(400, 500)
_MARKET_OPENED = {"EW": "2001-03-27", "S": "2005-04-01"}
_SCOTLAND = ("_N", "_P")


@rule(1, "role", 45)
def _has_role(data: Data) -> Faults:
    """A participant has at least one role."""
    return ((row, "it has none") for row in data[1] if not data.find(45, participant=row["participant"]))


@rule(1, "trading-party", 45)
def _trading_party(data: Data) -> Faults:
    """Only a Supplier has a Trading Party Id."""
    for row in data[1]:
        if row["trading_party"] and not data.find(45, participant=row["participant"], role="X"):
            yield row, f"it has {row['trading_party']}, but has never had role X"


@rule(45, "trading-party", 1)
def _supplier_is_trading_party(data: Data) -> Faults:
    """A Supplier has a Trading Party Id."""
    for row in data.find(45, role="X"):
        if any(not participant["trading_party"] for participant in data.linked(45, row, 1)):
            yield row, "it has none"


@rule(45, "pair")
def _roles_in_pairs(data: Data) -> Faults:
    """A participant with role R has role P too, and the reverse (also 3.2 and 3.4)."""
    for own, other in ("RP", "PR"):
        for row in data.find(45, role=own):
            if not data.find(45, participant=row["participant"], role=other):
                yield row, f"it has no role {other}"


@rule(45, "short-code")
def _short_code(data: Data) -> Faults:
    """Role R has a Distributor Short Code, and no other role has."""
    for row in data[45]:
        if (row["role"] == "R") != bool(row["short_code"]):
            yield row, f"it has {row['short_code'] or 'none'}"


def _paired_appointment(own: int, other: int, text: str) -> Rule:
    def check(data: Data) -> Faults:
        for row in data[own]:
            if not data.find(other, gsp_group=row["gsp_group"], participant=row["participant"]):
                yield row, "it is not"

    return Rule(own, "pair", text, check, (other,), "3.9")


RULES.append(_paired_appointment(2, 4, "A GSP Group's distributor is appointed its SMR Agent too."))
RULES.append(_paired_appointment(4, 2, "A GSP Group's SMR Agent is its distributor too."))


@rule(12, "sum")
def _fractions(data: Data) -> Faults:
    """The fractions of a set add up to 1."""
    for rows in data.groups(12, "gsp_group", "profile_class", "ssc", "vscpc_from", "set_from").values():
        total = sum(Decimal(row["fraction"] or 0) for row in rows)
        if total != 1:
            yield rows[0], f"those of its set add up to {total}"


@rule(27, "times")
def _times(data: Data) -> Faults:
    """An interval starts before it ends."""
    return ((row, "it does not") for row in data[27] if row["start_time"] >= row["end_time"])


@rule(27, "clock", 38)
def _only_clocks(data: Data) -> Faults:
    """Only a clock's Time Pattern Regime has intervals (also 3.19)."""
    return ((row, "it is teleswitched") for row in data[27] if data.find(38, tpr=row["tpr"], control="S"))


@rule(33, "teleswitch", 38)
def _only_teleswitches(data: Data) -> Faults:
    """A clock's Time Pattern Regime is not teleswitched too (3.19)."""
    return ((row, "it is a clock's") for row in data[33] if data.find(38, tpr=row["tpr"], control="C"))


@rule(38, "clock", 27)
def _clock_has_intervals(data: Data) -> Faults:
    """A clock's regime has a Clock Interval."""
    return ((row, "it has none") for row in data.find(38, control="C") if not data.find(27, tpr=row["tpr"]))


@rule(38, "teleswitch", 33)
def _teleswitch_has_details(data: Data) -> Faults:
    """A teleswitched regime has a Teleswitch Time Pattern Regime."""
    return ((row, "it has none") for row in data.find(38, control="S") if not data.find(33, tpr=row["tpr"]))


@rule(32, "teleswitch", 29, 38)
def _teleswitched_configuration(data: Data) -> Faults:
    """A configuration with a teleswitched regime names its Teleswitch Group."""
    for row in data[32]:
        switched = [
            each["tpr"] for each in data.find(29, ssc=row["ssc"]) if data.find(38, tpr=each["tpr"], control="S")
        ]
        if switched and not (row["teleswitch_user"] and row["teleswitch_group"]):
            yield row, f"it names none, and regime {switched[0]} is teleswitched"


def _requirements(data: Data, row: Row) -> list[Row]:
    return data.find(39, profile_class=row["profile_class"], ssc=row["ssc"], vscpc_from=row[FROM])


@rule(40, "requirements", 29, 39)
def _every_requirement(data: Data) -> Faults:
    """Each Measurement Requirement of the configuration is made valid for the Profile Class (3.20)."""
    for row in data[40]:
        valid = {each["tpr"] for each in _requirements(data, row)}
        yield from ((row, f"regime {r['tpr']} is not") for r in data.find(29, ssc=row["ssc"]) if r["tpr"] not in valid)


@rule(40, "switched-load", 31, 39)
def _has_switched_load(data: Data) -> Faults:
    """A Profile Class for switched load has a Measurement Requirement with switched load (3.20)."""
    for row in data[40]:
        is_switched = data.find(31, profile_class=row["profile_class"], switched_load="T")
        if is_switched and not any(each["switched_load"] == "T" for each in _requirements(data, row)):
            yield row, "it has none"


@rule(39, "switched-load", 31)
def _may_have_switched_load(data: Data) -> Faults:
    """Only a Profile Class for switched load has a Measurement Requirement with switched load."""
    for row in data.find(39, switched_load="T"):
        if data.find(31, profile_class=row["profile_class"], switched_load="F"):
            yield row, "its Profile Class is not for switched load"


def mtc_number(row: Row) -> int:
    return int(row["mtc"]) if row["mtc"].isdigit() else -1


def _by_range(data: Data, name: str, true: list[range], false: list[range]) -> Faults:
    for row in data[52]:
        for wanted, ranges in (("T", true), ("F", false)):
            if row[name] != wanted and any(mtc_number(row) in each for each in ranges):
                yield row, f"it is {row[name] or 'blank'}, and must be {wanted}"


@rule(52, "common-range")
def _common_range(data: Data) -> Faults:
    """The Common Code Indicator is T for 500 to 509 and 800 to 999, and F for 0 to 399 and 510 to 799."""
    return _by_range(data, "common", [range(500, 510), range(800, 1000)], [range(400), range(510, 800)])


@rule(52, "related-range")
def _related_range(data: Data) -> Faults:
    """The Related Metering System Indicator is T for 500 to 799, and F for 0 to 399 and 800 to 899."""
    return _by_range(data, "related", [range(500, 800)], [range(400), range(800, 900)])


def _details(row: Row, *, are_wanted: bool) -> Faults:
    wrong = [name for name in MTC_DETAILS if bool(row[name]) != are_wanted]
    if wrong:
        yield row, f"it {'lacks' if are_wanted else 'gives'} {', '.join(wrong)}"


@rule(52, "details")
def _common_details(data: Data) -> Faults:
    """A common class gives its meter type, payment type, description and two indicators, and any other does not."""
    return (fault for row in data[52] for fault in _details(row, are_wanted=row["common"] == "T"))


@rule(53, "details", 52)
def _specific_details(data: Data) -> Faults:
    """It gives those five details if, and only if, its class is not common."""
    for row in data[53]:
        for parent in data.linked(53, row, 52)[:1]:
            yield from _details(row, are_wanted=parent["common"] != "T")


def _metering(entity: int, wanted: str, kind: str) -> Rule:
    def check(data: Data) -> Faults:
        for row in data[entity]:
            areas = data.linked(entity, row, 53)
            types = {own["type"] or parent["type"] for own in areas for parent in data.linked(53, own, 52)}
            if types and wanted not in types:
                yield row, f"its type indicator is {min(types) or 'blank'}"

    return Rule(entity, "type", f"Its Meter Timeswitch Class is {kind} ({wanted}).", check, (52, 53))


def _direction(entity: int) -> Rule:
    def check(data: Data) -> Faults:
        for row in data[entity]:
            indicators = {llfc["indicator"] for llfc in data.linked(entity, row, 17)}
            for ssc in data.find(32, ssc=row["ssc"])[:1] if indicators else ():
                if {"I": "A", "E": "C"}.get(ssc["type"]) not in indicators:
                    yield row, f"the SSC's type is {ssc['type']}, and the LLFC's indicator {min(indicators)}"

    return Rule(
        entity, "direction", "An import SSC has an LLFC with indicator A, and an export one C.", check, (17, 32)
    )


RULES += [_metering(55, "H", "half-hourly"), *(_metering(number, "N", "not half-hourly") for number in (54, 56, 63))]
RULES += [_direction(56), _direction(63)]


@rule(54, "requirements", 29)
def _same_requirements(data: Data) -> Faults:
    """All the SSCs of one class and distributor have the same number of Measurement Requirements."""
    for rows in data.groups(54, "mtc", "participant", "area_from").values():
        counts = [len(data.find(29, ssc=row["ssc"])) for row in rows]
        [(usual, _)] = Counter(counts).most_common(1)
        for row, count in zip(rows, counts, strict=True):
            if count != usual:
                yield row, f"it has {count}, and others have {usual}"


@rule(61, "name")
def _unit_name(data: Data) -> Faults:
    """A BM Unit's id is 2_ or C_, its GSP Group, its Supplier and three digits."""
    for row in data[61]:
        match = SUPPLIER_UNIT.fullmatch(row["bm_unit"])
        if not match or not match.groupdict().items() <= row.items():
            yield row, f"it should start 2_{row['gsp_group']}{row['supplier']}"


@rule(61, "opening")
def _opening(data: Data) -> Faults:
    """A Base BM Unit starts no earlier than 27 March 2001, or 1 April 2005 in Scotland."""
    for row in data[61]:
        if is_base(row["bm_unit"]) and row[FROM] < _MARKET_OPENED["S" if row["gsp_group"] in _SCOTLAND else "EW"]:
            yield row, f"it starts on {row[FROM]}"


@rule(45, "base-units", 18, 61)
def _base_units(data: Data) -> Faults:
    """A Supplier has one Base BM Unit in each GSP Group, for as long as its role lasts (3.1 and 3.31)."""
    for row in (row for row in data.find(45, role="X") if not row["effective_to"]):
        lacking = []
        for group in (each["gsp_group"] for each in data[18]):
            units = data.find(61, gsp_group=group, supplier=row["participant"])
            if sum(is_base(unit["bm_unit"]) and end_of(unit) == end_of(row) for unit in units) != 1:
                lacking.append(group)
        if lacking:
            yield row, f"it has not, in {', '.join(lacking)}"
