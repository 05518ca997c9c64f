"""What a live feed brings: headers to check, interfaces that mds does not use, and later versions."""

import csv
import gzip
import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

import mds as api
from flows.documents.context import Context
from flows.messages.codecs.forms import each_message, form_of
from flows.messages.layouts.registry import INBOUND
from flows.messages.layouts.unused import UNUSED
from tests.processor.console.test_console import client
from tests.support.forms import ROOT, element, xml
from tests.support.market import LONG_AGO, MPAN
from tests.support.messages import altered, load_shape, message, readings
from tests.support.paths import SHARED
from tests.support.reading import text_of
from tests.support.registration import disconnect, register
from tests.support.site import mds

# Files are received at 09:00:00.
JUST_IN_TIME = "2026-12-15T10:10:00+01:00"
TOO_EARLY = "2026-12-15T09:10:01+00:00"
NEXT_DAY = "2026-12-16T09:00:00+00:00"


def live(sent, **values):
    return altered(sent, environmentTag="PRD", **values)


def compact(*messages):
    return json.dumps(messages, separators=(",", ":"))


def any_xml(*messages):
    """Elements are in the order of the keys, so no layout is needed."""
    return f"{ROOT}\n{element('payload', [each['payload'] for each in messages])}</Messages>"


def zipped(*messages):
    return gzip.compress(json.dumps(messages).encode())


def meter_reading():
    return message("IF-041", "ReadingOnSite", {"B064": {"reading": "1.000"}}, sender="DSVA", role="SDS")


def taken(site, content):
    site.drop("feed", content)
    [receipt] = json.loads(site.cli("ingest", "--json").stdout)
    return receipt


def reasons(site):
    [text] = site.quarantined().values()
    return text.splitlines()[2:]


@pytest.mark.parametrize("form", [compact, xml, zipped])
@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("RCP1004", {"environmentTag": "UIT"}),
        ("RCP1008", {"senderTimestamp": TOO_EARLY}),
        ("RCP1010", {"senderRoleID": "SUP"}),
    ],
)
def test_a_bad_header_refuses_its_message_alone_unless_the_check_is_off(site, form, code, fault):
    site.configure("site", "production", True)
    content = form(live(readings("1"), senderTimestamp=JUST_IN_TIME), altered(live(readings("2")), **fault))
    receipt = taken(site, content)
    assert (receipt["accepted"], receipt["refused"]) == (1, 1)
    assert receipt["reason"].startswith(f"message 2 (MPAN {MPAN}): {code}")
    site.configure("validation", "disabled", [code])
    assert [each["accepted"] for each in site.json("quarantine", "retry", "--all")] == [1]


def test_test_messages_may_be_dated_ahead_and_come_from_any_role(site):
    assert taken(site, compact(altered(readings(), senderTimestamp=NEXT_DAY, senderRoleID="SUP")))["accepted"] == 1


def test_the_refusal_of_a_role_gives_the_setting_that_allows_it(site):
    receipt = taken(site, [live(disconnect(LONG_AGO), senderRoleID="LDSO")])
    setting = 'roles = { "IF-009" = ["REGS", "LDSO"] }'
    assert f"validation.{setting}" in receipt["reason"]
    site.config.write_text(site.config.read_text().replace("roles = {}", setting))
    assert site.json("quarantine", "retry", "--all")[0]["accepted"] == 1
    assert "RCP1010" in taken(site, [live(register(), senderRoleID="LDSO")])["reason"]
    site.config.write_text(site.config.read_text().replace('"IF-009"', '"IF-09"'))
    assert "roles has 'IF-09'" in site.cli("status").stderr


def test_one_of_a_crowd_is_refused_alone_and_again_in_a_later_replay(site, tmp_path):
    for number in range(70):
        site.drop(
            f"{number:02d}", compact(live(readings("1"), **({"senderTimestamp": TOO_EARLY} if number == 9 else {})))
        )
    site.ingest()
    assert list(site.quarantined()) == ["09.refused.json"]
    assert site.cli("check", now=NEXT_DAY).status == 0
    replayed = site.cli("replay", site.archive, "--into", tmp_path / "twin", now=NEXT_DAY)
    assert "1 file went to quarantine" in replayed.stdout
    assert site.cli("quarantine", "retry", "--all", now=NEXT_DAY).status == 0


def test_validate_and_a_folders_replay_refuse_a_live_message_from_the_future(site, tmp_path):
    folder = tmp_path / "plain"
    folder.mkdir()
    path = folder / "feed.json"
    path.write_text(compact(meter_reading(), live(readings("1")), live(readings("2"), senderTimestamp=NEXT_DAY)))
    for result in (site.cli("validate", path), mds("--now", "2026-12-15T09:00:00Z", "validate", path)):
        assert (result.status, f"message 3 (MPAN {MPAN}): RCP1008" in result.stdout) == (1, True)
    assert site.cli("replay", folder, "--into", tmp_path / "twin").status == 1
    [reason] = (tmp_path / "twin/quarantine").glob("*.error.txt")
    assert "RCP1008" in reason.read_text()


def test_status_warns_of_live_and_test_messages_in_one_site(site):
    for number in range(70):
        site.drop(f"{number:02d}", compact(live(readings("1"))))
    site.ingest()
    assert site.json("status")["warnings"] == []
    site.send(load_shape())
    [warning] = site.json("status")["warnings"]
    assert "live messages (PRD) in 70 files, and test messages in 1" in warning


@pytest.mark.parametrize("form", [compact, any_xml])
def test_unused_interfaces_are_counted_and_are_no_fault(site, form):
    report = message("REP-006", "Any", {"P03": "not as we write it"}, sender="DSVA", role="MDS")
    content = form(meter_reading(), readings(), report, meter_reading())
    counts = {"IF-041": 2, "REP-006": 1}
    receipt = taken(site, content)
    assert (receipt["outcome"], receipt["accepted"], receipt["passed_over"]) == ("accepted", 1, counts)
    site.drop("again", content)
    assert "3 messages passed over, of interfaces that mds does not use: IF-041 2, REP-006 1" in site.ingest().stdout
    site.drop("once more", content)
    assert api.Site(site.root).ingest().receipts[0].passed_over == counts
    assert site.json("status")["passed_over"] == {"IF-041": 6, "REP-006": 3}
    families = text_string_to_metric_families(client(site).get("/metrics").text)
    samples = [each for family in families for each in family.samples if each.name == "mds_passed_over_messages_total"]
    assert {each.labels["interface"]: each.value for each in samples} == {"IF-041": 6, "REP-006": 3}


@pytest.mark.parametrize("form", [compact, any_xml])
@pytest.mark.parametrize("slip", [{"interfaceID": "IF-012"}, {"eventCode": "[ActivePowr]"}, {"schemaVersion": "010"}])
def test_a_slip_in_a_header_is_not_taken_for_something_unused(site, form, slip):
    receipt = taken(site, form(altered(readings(), **slip)))
    [key] = slip
    assert (receipt["outcome"], key in receipt["reason"]) == ("refused", True)


@pytest.mark.skipif(not SHARED.exists(), reason="the list of interfaces is not at hand")
def test_every_interface_of_the_dip_is_read_or_passed_over():
    listed = {row["interface_id"] for row in csv.DictReader((SHARED / "dip/interfaces.csv").read_text().splitlines())}
    assert UNUSED | {layout.interface for layout in INBOUND} == listed | {"DDE"}


@pytest.mark.parametrize("form", [compact, any_xml])
def test_unknown_keys_of_a_later_version_are_passed_over_and_counted(site, form):
    def with_more(sent, version):
        sent["payload"]["CustomBlock"]["B999"] = {"novelty": "x"}
        for period in sent["payload"]["CustomBlock"]["B900"]["settlementDayConsumptionPeriods"][0][
            "consumptionPeriods"
        ]:
            period["source"] = "meter"
        return altered(sent, schemaVersion=version)

    site.send(register(), load_shape())
    sound = with_more(readings("1-3", "2.000"), "012")
    receipt = taken(site, form(sound, with_more(readings("4"), "011"), with_more(readings("5", "much"), "012")))
    assert (receipt["accepted"], receipt["refused"]) == (1, 2)
    assert [("'B999'" in note, "(3 times)" in note) for note in receipt["notes"][1:]] == [(False, True), (True, False)]
    in_our_version, with_a_bad_value = reasons(site)
    assert "B999" in in_our_version
    assert "'much'" in with_a_bad_value and "B999" not in with_a_bad_value
    assert site.run().by("mwh")["0.002000"] == "1-3"


@pytest.mark.parametrize("form", ["json", "xml"])
def test_an_answer_that_quotes_an_odd_reference_is_valid(site, form):
    site.configure("outbox", "format", form)
    site.send(register(), live(readings("1", "-1.000"), senderUniqueReference='<é & "\x01">' * 100))
    [path] = site.outbox.glob("ALFA/IF-014_*")
    [(_, _, answer)] = each_message(form_of(text_of(path.read_bytes()), Context()))
    assert answer.payload.CommonBlock.S1.subText.startswith('In answer to <é & "')


def test_a_later_version_cannot_reuse_a_reference_or_repeat_a_key(site):
    first, second = (live(readings(each), senderUniqueReference="one", schemaVersion="012") for each in "12")
    assert taken(site, compact(first, second))["reason"].startswith(f"message 2 (MPAN {MPAN}): RCP1006")
    twice = compact(readings()).replace('"interfaceID":"IF-021"', '"interfaceID":"IF-021","interfaceID":"IF-041"')
    assert taken(site, twice)["outcome"] == "refused"


def test_many_messages_with_one_fault_do_not_hide_another(site):
    alike = [readings("1", f"bad{number}") for number in range(70)]
    same = [altered(readings("1"), MPANCore="12") for _ in range(60)]
    taken(site, [*alike, *same, readings("1", flag="Q")])
    lines = reasons(site)
    assert len(lines) == 52
    assert "and 20 more like it: message 51 (line 52, " in lines[49]
    assert lines[50].startswith("message 71 (line 72): CommonBlock.M0.MPANCore") and "and 59 more like it" in lines[50]
    assert lines[51].startswith("message 131 (") and "'Q'" in lines[51]


def test_many_rows_with_one_fault_do_not_hide_another(site):
    rows = [f"{number},1,never" for number in range(100, 300)]
    taken(site, "\n".join(["ccc,weight,effective_from", *rows, "108,heavy,2026-01-01", ""]))
    many, other = reasons(site)
    assert many.startswith("row 2,") and "and 199 more like it" in many
    assert other.startswith("row 202,") and "'heavy'" in other
