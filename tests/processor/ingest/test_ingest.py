"""From the inbox to the store: what is taken, in which order, and what is quarantined."""

import gzip
import json

from tests.support.cases import cases
from tests.support.files import bm_units, distributors, loss_factor, loss_factor_classes, table, zipped
from tests.support.market import DAY, MPAN, OTHER_MPAN, mpan
from tests.support.messages import altered, load_shape, message, readings
from tests.support.registration import register

BASE, ADDITIONAL = "2__CALFA000", "2__CALFA001"
WHOLE_DAY = {"0.001000": "1-48"}
MISTYPED_MPAN = MPAN[:-1] + "2"
MORNING, AFTERNOON = readings("1-24"), readings("25-48")
READINGS = json.dumps([MORNING, AFTERNOON])
FACTORS = loss_factor("1.100")


def test_an_empty_inbox_is_no_failure(site):
    assert site.ingest().status == 0
    assert site.published() == []


def test_a_file_that_is_taken_moves_from_the_inbox_to_the_archive(site):
    site.send(register())

    assert site.waiting() == []
    assert any(path.is_file() for path in site.archive.rglob("*"))


def test_registration_is_taken_before_consumption_whatever_the_names(site):
    site.drop("a.json", READINGS)
    site.drop("z.json", [register()])

    assert site.settle().by("mwh", ccc=108) == WHOLE_DAY
    assert site.answers() == []


def test_files_of_one_kind_are_taken_by_name(site):
    for name, kwh in (("b.json", "2.000"), ("c.json", "1.000"), ("a.json", "3.000")):
        site.drop(name, [readings(kwh=kwh)])

    assert site.settle(register()).by("mwh", ccc=108) == WHOLE_DAY


@cases(
    "name, content",
    {
        "an indented array": ("readings.json", json.dumps([MORNING, AFTERNOON], indent=2)),
        "a single object": ("readings.json", json.dumps(readings(), indent=2)),
        "one object a line": ("readings.json", f"{json.dumps(MORNING)}\n{json.dumps(AFTERNOON)}\n"),
        "a file with a misleading name": ("D0265.csv", READINGS),
        "a file in a participant's folder": ("DSVA/readings.json", READINGS),
        "a gzip file": ("readings.json.gz", gzip.compress(READINGS.encode())),
        "a zip file of two": (
            "day.zip",
            zipped({"am": json.dumps([MORNING]), "pm": json.dumps([AFTERNOON])}),
        ),
        "a file that starts with their registration": ("all.json", [register(), MORNING, AFTERNOON]),
    },
)
def test_readings_can_come_as(site, name, content):
    site.drop(name, content)

    assert site.settle(register()).by("mwh", ccc=108) == WHOLE_DAY
    assert site.waiting() == []


@cases(
    "content",
    {
        "a short header": loss_factor("1.100", header="short"),
        "a long header, summed as a short one": loss_factor("1.100", summed_header="short"),
        "Windows line ends": FACTORS.replace("\n", "\r\n"),
        "no final line end": FACTORS.rstrip(),
        "a zip around it": zipped({"llflond.ptf": FACTORS}),
    },
)
def test_a_d0265_can_have(site, content):
    assert site.settle(content, register(), readings()).by("mwh", ccc=109) == {"0.000100": "1-48"}


def test_a_table_saved_by_a_spreadsheet_is_taken(site):
    text = table("additional_bm_units", f"{MPAN},{ADDITIONAL},{DAY},")
    saved = text.replace("\n", "\r\n").encode("utf-8-sig")

    run = site.settle(saved, bm_units(BASE, ADDITIONAL), register(), readings())

    assert run.by("bm_unit") == {ADDITIONAL: "1-48"}


@cases(
    "item",
    {
        "Market Participant Role": distributors(LOND="12"),
        "Line Loss Factor Class": loss_factor_classes({"101": "A", "H02": "B"}),
        "ISD entity 61": bm_units(BASE),
        "a notice of new standing data": message("IF-047", "ISD", {}, sender="LSSV", role="ISD"),
    },
)
def test_standing_data_is_taken_without_an_answer(site, item):
    site.send(item)

    assert (site.waiting(), site.published()) == ([], [])


def test_hidden_files_and_uploads_in_progress_are_left_alone(site):
    names = [".hidden.json", "DSVA/day.json.part", "day.json.filepart", "day.json.part", "day.tmp"]
    for name in names:
        site.drop(name, READINGS)

    site.send()

    assert (site.waiting(), site.published()) == (names, [])


@cases(
    "content, clue",
    {
        "text of no known kind": ("Dear Sir or Madam,\n", ""),
        "bytes that are not text": (bytes(range(256)), ""),
        "nothing at all": ("", ""),
        "JSON that is cut off": (READINGS[:-100], ""),
        "JSON with a syntax error": (READINGS.replace('"v": ', '"v" ', 1), ""),
        "a zip file that is cut off": (zipped({"day.json": READINGS})[:-30], ""),
        "a gzip file that is cut off": (gzip.compress(READINGS.encode())[:-30], ""),
        "a table with unknown columns": ("mpan,colour\n1200000000011,red\n", ""),
        "a D0265 with a wrong checksum": (FACTORS.replace("SPL|7|1.100", "SPL|7|1.101"), "checksum"),
        "a D0265 with a wrong count": (FACTORS.replace("ZPT|53|", "ZPT|54|"), "54"),
        "a D0265 with no trailer": (FACTORS[: FACTORS.index("ZPT")], "ZPT"),
        "a D0265 with a factor that is no number": (loss_factor("high"), "high"),
    },
)
def test_a_file_is_quarantined_whole_and_the_others_go_on_when_it_holds(site, content, clue):
    dropped = site.drop("bad.dat", content).read_bytes()
    site.deliver(register(), load_shape())

    result = site.ingest()

    assert result.status == 1
    assert "bad.dat" in result.output
    assert site.waiting() == []
    assert (site.quarantine / "bad.dat").read_bytes() == dropped
    [reason] = site.quarantined().values()
    assert reason.strip()
    assert clue in reason
    assert "Traceback" not in reason + result.output
    assert site.run().by("ccc", "mwh") == {(114, "0.000200"): "1-48", (117, "0.000000"): "1-48"}


@cases(
    "bad, clue",
    {
        "a missing key": (altered(AFTERNOON, senderTimestamp=...), "senderTimestamp"),
        "a missing block": (altered(AFTERNOON, B067=...), "B067"),
        "an unknown flag": (altered(AFTERNOON, q="Q7"), "Q7"),
        "a value with one decimal place": (altered(AFTERNOON, v="1.5"), "1.5"),
        "a value that is not a string": (altered(AFTERNOON, v=1.5), "consumptionPeriods"),
        "a timestamp with no offset": (altered(AFTERNOON, sp=f"{DAY}T12:30:00"), "sp"),
        "an MPAN of 12 digits": (altered(AFTERNOON, MPANCore=MPAN[:12]), "MPANCore"),
        "an unknown GSP Group": (altered(AFTERNOON, GSPGroupID="_Z"), "_Z"),
        "an unknown interface": (altered(AFTERNOON, interfaceID="IF-999"), "IF-999"),
    },
)
def test_a_message_is_quarantined_alone_when_it_has(site, bad, clue):
    site.drop("day.json", [readings("1-12"), bad, readings("13-24")])
    site.deliver(register(), load_shape())

    assert site.ingest().status == 1

    assert list(site.quarantined()) == ["day.refused.json"]
    assert clue in site.quarantined()["day.refused.json"]
    assert json.loads((site.quarantine / "day.refused.json").read_text()) == [bad]
    assert site.run().by("mwh", ccc=108) == {"0.001000": "1-24"}
    assert site.answers() == []


def test_a_refused_registration_message_states_nothing_and_its_neighbours_stand(site):
    site.drop("registration.json", [register(OTHER_MPAN, segment="X"), register()])
    site.deliver(load_shape())

    assert site.ingest().status == 1

    assert "marketSegmentIndicator" in site.quarantined()["registration.refused.json"]
    assert site.run().by("mpan_count") == {1: "1-48"}


def test_a_refused_message_is_taken_once_it_is_mended(site):
    site.drop("day.json", [MORNING, altered(AFTERNOON, q="Q7")])
    site.deliver(register())
    assert site.ingest().status == 1

    site.drop("day.json", READINGS)

    assert site.ingest().status == 0
    assert site.run().by("mwh", ccc=108) == WHOLE_DAY


@cases(
    "row, clue",
    {
        "a wrong check digit": (f"{MISTYPED_MPAN},{ADDITIONAL},{DAY},", MISTYPED_MPAN),
        "a date that does not exist": (f"{OTHER_MPAN},{ADDITIONAL},2026-02-30,", "2026-02-30"),
        "an end before its start": (f"{OTHER_MPAN},{ADDITIONAL},{DAY},2025-01-01", "effective_to"),
        "too few cells": (f"{OTHER_MPAN},{ADDITIONAL}", ""),
    },
)
def test_no_row_of_a_table_is_taken_if_one_has(site, row, clue):
    site.drop("units.csv", table("additional_bm_units", f"{MPAN},{ADDITIONAL},{DAY},", row))
    site.deliver(bm_units(BASE, ADDITIONAL), register(), readings())

    assert site.ingest().status == 1

    reason = site.quarantined()["units.csv"]
    assert "row 3" in reason
    assert clue in reason
    assert site.run().by("bm_unit") == {BASE: "1-48"}


@cases(
    "content, clue",
    {
        "a consent that is not T or F": (table("msid_pairs", f"{MPAN},,maybe,F,{DAY},"), "import_consent"),
        "an unknown kind of volume": (table("delivered_volumes", f"{MPAN},{DAY},1,primary,0.1"), "primary"),
        "a period that the day lacks": (table("delivered_volumes", f"{MPAN},{DAY},49,absvd,0.1"), "49"),
        "an unknown flag": (table("classes", f"108,S,AI,C,W,A Q7,{DAY}"), "Q7"),
        "a date in the wrong form": (distributors(LOND="12").replace("01/04/2015", "April"), "April"),
    },
)
def test_the_reason_for_refusing_a_csv_file_names(site, content, clue):
    site.drop("bad.csv", content)

    assert site.ingest().status == 1
    assert clue in site.quarantined()["bad.csv"]


@cases(
    "content",
    {
        "rows": table("additional_bm_units", *(f"{mpan(n)},{ADDITIONAL},never," for n in range(1000))),
        "messages": [readings("1", flag="Q7") for _ in range(1000)],
    },
)
def test_the_list_of_errors_is_capped_for_a_thousand_bad(site, content):
    site.drop("bad", content)

    result = site.ingest()

    [reason] = site.quarantined().values()
    assert result.status == 1
    assert len(reason.splitlines()) < 200
    assert len(result.output.splitlines()) < 200


def test_a_second_bad_file_of_the_same_name_does_not_overwrite_the_first(site):
    for text in ("first", "second"):
        site.drop("bad.txt", text)
        assert site.ingest().status == 1

    assert sorted((site.quarantine / name).read_text() for name in site.quarantined()) == ["first", "second"]


def test_an_earlier_refusal_does_not_fail_the_next_ingest(site):
    site.drop("bad.txt", "nonsense")

    assert [site.ingest().status, site.ingest().status] == [1, 0]


def test_files_named_on_the_command_line_are_copied_and_the_originals_left(site, tmp_path):
    originals = {tmp_path / "a.json": READINGS, tmp_path / "z.json": json.dumps([register()])}
    for path, text in originals.items():
        path.write_text(text)

    assert site.cli("ingest", *originals).status == 0

    assert {path: path.read_text() for path in originals} == originals
    assert site.waiting() == []
    assert site.run().by("mwh", ccc=108) == WHOLE_DAY


def test_a_bad_file_named_on_the_command_line_is_left_too(site, tmp_path):
    original = tmp_path / "bad.txt"
    original.write_text("nonsense")

    assert site.cli("ingest", original).status == 1

    assert original.read_text() == "nonsense"
    assert list(site.quarantined()) == ["bad.txt"]


def test_naming_a_file_that_does_not_exist_is_wrong_usage(site, tmp_path):
    result = site.cli("ingest", tmp_path / "absent.json")

    assert result.status == 2
    assert "absent.json" in result.stderr


def test_status_counts_what_is_waiting_and_what_was_refused(site):
    site.deliver(register(), readings(), "nonsense")
    before = site.json("status")
    site.ingest()
    after = site.json("status")

    assert (before["waiting"], before["quarantined"]) == (3, 0)
    assert (after["waiting"], after["quarantined"]) == (0, 1)
    assert after.keys() >= {"files", "runs", "daemon"}
