"""The layouts, the schemas generated from them, and the explanations of messages that break them."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
import pytest
from jsonschema import Draft7Validator

from flows.messages.codecs.faults import explain
from flows.messages.layouts.common import Layout
from flows.messages.layouts.if021 import IF_021
from flows.messages.layouts.registration import REGISTRATION
from flows.messages.layouts.registry import INBOUND, LAYOUTS, OUTBOUND
from flows.messages.schema.json_schema import json_schema
from flows.messages.schema.schema_files import schema_files
from flows.periods import TIMESTAMP_PATTERN
from tests.support.paths import ROOT, SHARED

OFFICIAL = SHARED / "dip" / "schemas"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="Elexon's schemas and the acceptance cases are not beside the repository"
)
every_layout = pytest.mark.parametrize("layout", [*INBOUND, *OUTBOUND], ids=lambda layout: layout.name)

MIDNIGHT = "2026-10-24T00:00:00+00:00"
DAYS = "CustomBlock.B900.settlementDayConsumptionPeriods"
PERIOD = f"{DAYS}[0].consumptionPeriods[0]"
DURATION = f"{DAYS}[0].settlementDay.periodDuration"
ABSENT = object()


def message(layout: Layout, custom: dict[str, Any]) -> dict[str, Any]:
    common = {
        "S0": msgspec.to_builtins(layout.header()),
        "S1": {
            "environmentTag": "DEV",
            "subText": None,
            "senderUniqueReference": f"S-{layout.interface}-1400000001-SDS-20261027-1",
            "senderTimestamp": "2026-10-27T06:00:00Z",
            "senderDIPID": "1400000001",
            "senderRoleID": "SDS",
            "senderCorrelationID": None,
            "DIPConnectionProviderID": None,
        },
        "M0": {"MPANCore": "1200000000011", "distributorDIPID": "1200000001", "GSPGroupID": "_C"},
    }
    return {"payload": {"CommonBlock": common, "CustomBlock": custom}}


def consumption(periods: int = 1) -> dict[str, Any]:
    period = {"sp": "2026-10-24T00:30:00+00:00", "v": "0.125", "q": "A", "e": None, "arc": None}
    day = {
        "settlementDay": {"settlementDayDate": MIDNIGHT, "periodDuration": 30},
        "consumptionPeriods": [dict(period) for _ in range(periods)],
    }
    custom = {
        "B044": {"issuingDataServiceDIPID": "1400000001"},
        "B067": {"connectionTypeIndicator": "W", "connectionTypeEffectiveFromDate": MIDNIGHT},
        "B900": {"MQID": {"measurementQuantityID": "AI"}, "settlementDayConsumptionPeriods": [day]},
    }
    return message(IF_021, custom)


def change(value: dict[str, Any], path: str, new: object) -> dict[str, Any]:
    *parents, last = path.replace("[", ".").replace("]", "").split(".")
    place = value["payload"]
    for step in parents:
        place = place[int(step) if step.isdigit() else step]
    if new is ABSENT:
        del place[last]
    else:
        place[last] = new
    return value


def test_the_committed_schemas_are_those_that_the_layouts_generate() -> None:
    committed = {path.name: path.read_text() for path in (ROOT / "schemas").glob("[A-Z]*")}
    assert committed == schema_files(), "run `make schemas`"


def test_the_command_writes_every_schema(tmp_path: Path) -> None:
    subprocess.run([sys.executable, "-m", "flows.messages.schema.schema_files", tmp_path], check=True, cwd=ROOT)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == schema_files()


@every_layout
def test_each_schema_is_valid_draft_7(layout: Layout) -> None:
    Draft7Validator.check_schema(json_schema(layout))


@every_layout
def test_each_event_leads_to_its_own_layout(layout: Layout) -> None:
    assert all(LAYOUTS[layout.interface, event] is layout for event in layout.events)


def test_a_sound_message_decodes_fits_its_schema_and_has_no_faults() -> None:
    msgspec.convert(consumption(), IF_021.message_type)
    Draft7Validator(json_schema(IF_021)).validate(consumption()["payload"])
    assert explain(consumption(), IF_021) == []


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        ("CommonBlock.S0.schemaVersion", "010", "'010' is not '011'"),
        ("CommonBlock.S1.senderDIPID", "14", "'14' has 2 characters, but must have 10"),
        ("CommonBlock.S1.subText", "", "'' has 0 characters, but must have from 1 to 500"),
        ("CommonBlock.M0.MPANCore", "1200000000011\n", r"'1200000000011\n' is not an MPAN of 13 digits"),
        ("CommonBlock.M0.MPANCore", "9" * 99, f"'{'9' * 60}...' is not an MPAN of 13 digits"),
        ("CommonBlock.M0", [], "expected an object, not an array"),
        ("CustomBlock.B900.MQID.measurementQuantityID", "ai", "'ai' is not 'AE', 'AI', 'RE' or 'RI'"),
        (DAYS, [], "has 0 items, but must have from 1 to 200"),
        (DAYS, {}, "expected an array, not an object"),
        (f"{DAYS}[0].consumptionPeriods", [], "has 0 items, but must have at least 1"),
        (DURATION, "30", "expected a whole number, not the text '30'"),
        (DURATION, True, "expected a whole number, not true"),
        (DURATION, 30.5, "expected a whole number, not the number 30.5"),
        (DURATION, 100_000, "the number 100000 must be from -99,999 to 99,999"),
        (f"{PERIOD}.v", "1.2", "'1.2' is not kWh with three decimal places, such as '0.125'"),
        (f"{PERIOD}.v", 0.125, "expected text in quotes, not the number 0.125"),
        (f"{PERIOD}.q", None, "expected text in quotes, not null"),
        (
            f"{PERIOD}.sp",
            "2026-10-24T00:30:00",
            "'2026-10-24T00:30:00' has no offset from UTC, so its time is unknown: add one, as +00:00",
        ),
    ],
)
def test_a_bad_value_is_explained_with_its_place(path: str, value: object, fault: str) -> None:
    broken = change(consumption(), path, value)
    assert explain(broken, IF_021) == [f"{path}: {fault}"]


@pytest.mark.parametrize("path", ["CommonBlock.S1.senderTimestamp", f"{PERIOD}.sp"])
def test_an_impossible_date_is_explained(path: str) -> None:
    [fault] = explain(change(consumption(), path, "2026-02-30T00:30:00Z"), IF_021)
    assert fault.startswith(f"{path}: '2026-02-30T00:30:00Z' is not a real time")


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (
            {"CommonBlock.S0.interfaceID": ABSENT, "CommonBlock.S0.interfaceId": "IF-021"},
            "CommonBlock.S0: unknown key 'interfaceId' (did you mean 'interfaceID'?)",
        ),
        ({"CommonBlock.S0.colour": "red"}, "CommonBlock.S0: unknown key 'colour'"),
        ({"CustomBlock.B044": ABSENT}, "CustomBlock: missing key 'B044'"),
        ({"CustomBlock": ABSENT}, "payload: missing key 'CustomBlock'"),
        ({f"{PERIOD}.e": ABSENT}, f"{PERIOD}: missing key 'e' (it may be null, but must be there)"),
    ],
)
def test_a_wrong_key_is_one_fault_that_names_it(changes: dict[str, object], fault: str) -> None:
    broken = consumption()
    for path, value in changes.items():
        change(broken, path, value)
    assert explain(broken, IF_021) == [fault]


@pytest.mark.parametrize(
    ("value", "fault"),
    [
        (None, "message: expected an object, not null"),
        ({}, "message: missing key 'payload'"),
        ({"payload": 1}, "payload: expected an object, not the number 1"),
    ],
)
def test_something_that_is_no_message_is_explained(value: object, fault: str) -> None:
    assert explain(value, IF_021) == [fault]


def test_only_the_first_five_faults_are_given() -> None:
    broken = consumption(periods=9)
    paths = [f"{DAYS}[0].consumptionPeriods[{index}].v" for index in range(9)]
    for path in paths:
        change(broken, path, "1")
    assert [fault.split(":")[0] for fault in explain(broken, IF_021)] == paths[:5]


def test_a_block_that_is_officially_open_admits_other_keys() -> None:
    layout = LAYOUTS["IF-018", "[DUOSTariffIDChg]"]
    tariff = {"DUOSTariffID": "1", "DUOSTariffIDEffectiveFromDate": MIDNIGHT}
    value = message(layout, {"B013": {"CSSRegistrationID": "1", "note": "x"}, "B024": tariff})
    msgspec.convert(value, layout.message_type)
    assert explain(value, layout) == []


def traits(schema: dict[str, Any], path: str = "") -> Iterator[tuple[tuple[str, str], object]]:
    """What a schema demands at each place, put so that two spellings of one demand are equal."""
    types = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    found = {key: schema.get(key) for key in ("minimum", "maximum", "minItems", "maxItems")}
    found["type"] = set(types)
    pattern = schema.get("pattern", "").replace(r"\d", "[0-9]").removeprefix("^").removesuffix("$")
    if pattern.startswith("(?:"):
        pattern = pattern[3:-1]
    pattern = pattern.replace("{13}?", "{13}").replace("{4,4}", "{4}")
    if "enum" in schema:
        found["enum"] = set(schema["enum"])
    elif pattern == TIMESTAMP_PATTERN:
        # The official schemas ask only for 25 characters. Ours ask for a timestamp, and admit Z.
        found["length"] = (25, 25)
    elif "string" in types:
        found["pattern"] = pattern or None
        lengths = (schema.get("minLength", 0), schema.get("maxLength"))
        found["length"] = LENGTHS_OF_PATTERNS.get(pattern, lengths) if lengths == (0, None) else lengths
    if "object" in types:
        found["keys"] = list(schema["properties"])
        found["required"] = set(schema.get("required", ()))
        found["open"] = schema.get("additionalProperties", True)
    yield from (((path, trait), value) for trait, value in found.items())
    for key, child in schema.get("properties", {}).items():
        yield from traits(child, f"{path}.{key}")
    if "items" in schema:
        yield from traits(schema["items"], f"{path}[]")


LENGTHS_OF_PATTERNS = {"[0-9]{13}": (13, 13), "[A-Z]{4}": (4, 4), "[0-9]{4}": (4, 4), "[0-9]{1,2}": (1, 2)}
# A wrong duration or a 49th period earns an ECS code, and a site may have other period lengths.
ANY_DURATION = {("periodDuration", "minimum"), ("periodDuration", "maximum")}
ANY_PERIODS = ANY_DURATION | {("consumptionPeriods", "maxItems")}
# Only some official headers forbid unknown keys. We have one header, and it does.
CLOSED_HEADER = {("S0", "open")}
DELIBERATE_DIFFERENCES = {
    "IF-021": ANY_PERIODS,
    "IF-014": ANY_PERIODS,
    # The official enumeration omits the null that its type allows.
    **dict.fromkeys(("IF-022", "IF-023"), ANY_DURATION | {("loadShapeDomesticPremiseIndicator", "enum")}),
    # Our run numbers are whole, and never negative.
    "IF-013": ANY_DURATION | {("runNumber", "type"), ("runNumber", "minimum")},
    **dict.fromkeys(("IF-001", "IF-003", "IF-008", "IF-018", "IF-043", "IF-047"), CLOSED_HEADER),
}


@needs_shared
@pytest.mark.parametrize("layout", [x for x in (*INBOUND, *OUTBOUND) if x.name.startswith("IF-")], ids=lambda x: x.name)
def test_each_layout_agrees_with_the_official_schema(layout: Layout) -> None:
    ours = dict(traits(json_schema(layout)))
    official = dict(traits(json.loads((OFFICIAL / f"{layout.name}.json").read_text())))
    differences = {
        (path.rpartition(".")[2], trait): (ours.get((path, trait)), official.get((path, trait)))
        for path, trait in ours | official
        if ours.get((path, trait)) != official.get((path, trait))
    }
    any_reference = {("senderUniqueReference", "pattern"), ("senderUniqueReference", "length")}
    assert set(differences) == any_reference | DELIBERATE_DIFFERENCES.get(layout.interface, set()), differences


@needs_shared
def test_every_official_registration_schema_has_a_layout() -> None:
    numbers = ("001", "002", "003", "008", "009", "018", "036", "037", "043", "044")
    official = {path.stem for number in numbers for path in OFFICIAL.glob(f"IF-{number}*.json")}
    assert {layout.name for layout in REGISTRATION} == official


@needs_shared
def test_every_registration_message_of_the_acceptance_cases_decodes() -> None:
    interfaces = {layout.interface for layout in REGISTRATION}
    decoded = 0
    for path in (SHARED / "acceptance" / "cases").rglob("*.json"):
        content = msgspec.json.decode(path.read_bytes())
        for value in content if isinstance(content, list) else ():
            header = value["payload"]["CommonBlock"]["S0"]
            if header["interfaceID"] in interfaces:
                layout = LAYOUTS[header["interfaceID"], header["eventCode"]]
                assert explain(value, layout) == [], path
                msgspec.convert(value, layout.message_type)
                decoded += 1
    assert decoded


@needs_shared
@pytest.mark.parametrize(("name", "key"), [("IF-001-ChangeOfSupplier", "InterfaceID"), ("IF-021", "interfaceId")])
def test_an_outdated_official_example_is_explained_by_its_key(name: str, key: str) -> None:
    [layout] = [layout for layout in INBOUND if layout.name == name]
    content = json.loads((SHARED / "dip" / "examples" / f"{name}.outdated.json").read_text())
    faults = explain(content[0] if isinstance(content, list) else content, layout)
    assert f"CommonBlock.S0: unknown key '{key}' (did you mean 'interfaceID'?)" in faults
