"""Messages as XML: in, out, and converted."""

import json
import re
from random import Random

import pytest
import xmlschema

from flows.messages.layouts.registry import INBOUND, OUTBOUND
from tests.support import paths
from tests.support.cases import cases
from tests.support.forms import ROOT, random_message, xml
from tests.support.market import MPAN, OTHER_MPAN
from tests.support.messages import altered, load_shape, readings
from tests.support.registration import register
from tests.support.site import mds

SCHEMAS = paths.ROOT / "schemas"
FIRST, SECOND, THIRD = readings("1-16"), readings("17-32"), readings("33-48")
DAY_OF_READINGS = xml(FIRST, SECOND, THIRD)
WHOLE_DAY = {"0.001000": "1-48"}


@cases(
    "content",
    {
        "written plainly": DAY_OF_READINGS,
        "on one line": DAY_OF_READINGS.replace("\n", ""),
        "with no declaration": DAY_OF_READINGS.partition("\n")[2],
        "after blank lines": "\n\n" + DAY_OF_READINGS,
        "with comments": DAY_OF_READINGS.replace("<v>1.", "<!-- </payload> --><v>1<!-- -->."),
        "with a message commented out": xml(FIRST, SECOND, THIRD, readings(kwh="9.000"))
        .replace("</payload>\n<payload>", "</payload>\0<payload>", 2)
        .replace("</payload>\n<payload>", "</payload><!--<payload>")
        .replace("</Messages>", "--></Messages>")
        .replace("\0", ""),
        "with CDATA and character references": DAY_OF_READINGS.replace("1.000", "<![CDATA[1.]]>&#48;00"),
        "with another prefix": DAY_OF_READINGS.replace("xsi", "i"),
        "with nil spelt otherwise": DAY_OF_READINGS.replace('<e xsi:nil="true"/>', "<e xsi:nil='1' ></e >"),
        "with spaces around a number": DAY_OF_READINGS.replace(">30<", "> +30 <"),
        "in UTF-16": DAY_OF_READINGS.replace("UTF-8", "UTF-16").encode("utf-16"),
        "in Latin-1": xml(altered(FIRST, subText="£é"), SECOND, THIRD).replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        "after their registration": xml(register(), FIRST, SECOND, register(OTHER_MPAN, energisation="D"), THIRD),
    },
)
def test_readings_can_come_as_xml(site, content):
    assert site.settle(register(), content).by("mwh", ccc=108) == WHOLE_DAY


def test_a_message_is_the_same_delivery_in_either_form(site):
    site.send(register(), FIRST, SECOND, THIRD)
    site.drop("again", DAY_OF_READINGS)
    assert [(file["accepted"], file["repeated"]) for file in site.json("ingest")] == [(0, 3)]


@pytest.mark.parametrize("position", [0, 1], ids=["first", "later"])
@cases(
    ("old", "new", "reason"),
    {
        "a bad flag": ("<q>A</q>", "<q>Q</q>", "consumptionPeriods/q: 'Q' is not 'A', "),
        "a bad value": ("<v>5.000</v>", "<v>5</v>", "consumptionPeriods/v: '5' is not kWh with three decimal places"),
        "no offset": ("00:30:00+00:00</sp>", "00:30:00</sp>", "sp: '2026-01-14T00:30:00' has no offset from UTC"),
        "a misspelt element": ("<q>A</q>", "<flag>A</flag>", "found the element 'flag', but expected q"),
        "a word for a number": (">30<", ">thirty<", "periodDuration: 'thirty'"),
        "a null where none may be": ("<q>A</q>", '<q xsi:nil="true"/>', "consumptionPeriods/q: "),
        "an attribute": ("<q>", '<q unit="x">', "unit"),
    },
)
def test_one_invalid_message_is_explained_and_does_not_sink_its_file(site, old, new, reason, position):
    messages = [xml(message).split("\n", 2)[2].removesuffix("</Messages>\n") for message in (FIRST, SECOND, THIRD)]
    bad = xml(readings("1", "5.000")).split("\n", 2)[2].removesuffix("</Messages>\n").replace(old, new)
    content = f"{ROOT}\n{''.join([*messages[:position], bad, *messages[position:]])}</Messages>"
    line = content[: content.index(bad) + bad.index(new)].count("\n") + 1
    site.send(register())
    site.drop("day.xml", content)

    result = site.ingest()
    assert result.status == 1
    [(name, text)] = site.quarantined().items()
    assert f"message {position + 1} (MPAN {MPAN}): line {line}, payload/CustomBlock/B900/" in result.stdout
    held = (site.quarantine / name).read_text()
    held_line = held[: held.index(bad.strip()) + bad.index(new)].count("\n") + 1
    assert f"\nmessage 1 (line 3, MPAN {MPAN}" in text and f"): line {held_line}, payload/" in text and reason in text
    assert site.run().by("mwh", ccc=108) == WHOLE_DAY
    site.drop("mended", (site.quarantine / name).read_text().replace(new, old))
    assert [file["accepted"] for file in site.json("ingest")] == [1]


@cases(
    ("content", "reason"),
    {
        "has a DOCTYPE": (DAY_OF_READINGS.replace(ROOT, f'<!DOCTYPE Messages [<!ENTITY a "b">]>{ROOT}'), "DOCTYPE"),
        "hides a DOCTYPE": (
            DAY_OF_READINGS.replace(ROOT, f"<!--{'x' * 9000}<Messages--><!DOCTYPE a>{ROOT}"),
            "DOCTYPE",
        ),
        "has another root": ("<Readings><day/></Readings>", "the root element is 'Readings'"),
        "is a web page": ("<html><body/></html>", "it is a web page"),
        "has a namespace": (DAY_OF_READINGS.replace("<Messages", '<Messages xmlns="urn:x"'), "no namespace"),
        "is cut off in a message": (DAY_OF_READINGS[:-500], "cut off"),
        "is cut off after a message": (DAY_OF_READINGS.removesuffix("</Messages>\n"), "cut off"),
        "has an unclosed tag": (DAY_OF_READINGS.replace("20:00:00+00:00</sp>", "20:00:00+00:00"), "is malformed"),
        "never declares xsi": (DAY_OF_READINGS.replace(ROOT, "<Messages>"), "xsi"),
        "has an unknown entity": (DAY_OF_READINGS.replace("T20:00", "&nbsp;"), "nbsp"),
        "has a second root": (DAY_OF_READINGS + DAY_OF_READINGS.partition("\n")[2], "is malformed"),
        "is nested without end": (ROOT + "<payload>" + "<a>" * 9999 + "</payload>", "nested too deeply"),
    },
)
def test_nothing_is_stored_from_xml_that(site, content, reason):
    site.send(register(), load_shape())
    site.drop("day.xml", content)
    assert site.ingest().status == 1
    assert reason in site.quarantined()["day.xml"]
    assert site.run().by("mwh", ccc=108) == {}


def test_malformed_xml_is_placed_on_its_line(site):
    content = DAY_OF_READINGS.replace("20:00:00+00:00</sp>", "20:00:00+00:00</ps>")
    site.drop("day.xml", content)
    site.ingest()
    assert f"line {content[: content.index('</ps>')].count(chr(10)) + 1}: " in site.quarantined()["day.xml"]


@pytest.mark.parametrize("layout", [*INBOUND, *OUTBOUND], ids=lambda layout: layout.name)
def test_any_message_converts_to_valid_xml_and_back_unchanged(tmp_path, layout):
    random = Random(layout.name)
    messages = [random_message(layout, random) for _ in range(12)]
    (tmp_path / "in.json").write_text(json.dumps(messages))
    assert mds("convert", tmp_path / "in.json", "-o", tmp_path / "out.xml").output == ""
    xmlschema.XMLSchema(SCHEMAS / f"{layout.name}.xsd").validate(tmp_path / "out.xml")
    assert json.loads(mds("convert", tmp_path / "out.xml").stdout) == messages


def test_a_message_that_xml_cannot_carry_is_not_converted(tmp_path):
    (tmp_path / "in.json").write_text(json.dumps([FIRST, altered(SECOND, subText="bell\a")]))
    result = mds("convert", tmp_path / "in.json", tmp_path / "out.xml")
    assert (result.status, (tmp_path / "out.xml").exists()) == (1, False)
    assert "in.json: message 2: it has a control character" in result.stderr


def test_an_xml_outbox_is_valid_and_says_what_a_json_one_would(site, tmp_path):
    inputs = [register(), load_shape(), readings("1", "-1.000")]
    inputs[2] = altered(inputs[2], senderCorrelationID="<a>&b")
    other = type(site).init(tmp_path / "json")
    site.configure("outbox", "format", "xml")
    for each in (site, other):
        each.settle(*inputs)
    kinds = set()
    for path in other.outbox.glob("*/*.json"):
        twin = site.outbox / path.relative_to(other.outbox).with_suffix(".xml")
        kinds.add(kind := re.match("[^_]*", path.name)[0])
        xmlschema.XMLSchema(SCHEMAS / f"{kind}.xsd").validate(twin)
        assert json.loads(mds("convert", twin).stdout) == json.loads(path.read_text())
    assert kinds >= {"IF-013", "IF-014", "REP-006", "REP-008"}
