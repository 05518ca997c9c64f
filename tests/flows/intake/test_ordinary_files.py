"""Files as people, Windows and spreadsheets save them: each gives the right value, or says what cannot be known."""

import codecs
import gzip
import io
import json
from datetime import date, datetime

import pytest
from openpyxl import load_workbook

from flows.errors import Refused
from tests.support.cases import cases
from tests.support.files import bm_units, d0297, loss_factor, table, workbook, zipped
from tests.support.forms import xml
from tests.support.market import DAY, MPAN
from tests.support.messages import altered, readings
from tests.support.paths import SHARED
from tests.support.reading import parts_of, rows_of
from tests.support.registration import register

HEADER, ROW = "import_mpan,settlement_date,period,kind,mwh", f"{MPAN},2026-01-14,3,absvd,-0.0125"
CLEAN, VALUES = f"{HEADER}\n{ROW}\n", (int(MPAN), date(2026, 1, 14), 3, "absvd", -12_500)
CELLS = [int(MPAN), datetime(2026, 1, 14), 3, "absvd", -0.0125]  # noqa: DTZ001
EXAMPLES = SHARED / "dip" / "examples"

SAVINGS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Macintosh line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip(),
    "blank lines around": lambda text: f"\n\n{text}\n\n",
    "spaces ending each line": lambda text: text.replace("\n", "   \n"),
    "an end-of-file byte": lambda text: text + "\x1a",
    "padding to a block": lambda text: text + "\0" * 40_000,
    "gzip": lambda text: gzip.compress(text.encode()),
    "a zip made on a Mac": lambda text: zipped({"a/": "", "a/b": text, "__MACOSX/a/._b": "\0\5", ".DS_Store": "\0"}),
    "a zip inside a gzip": lambda text: gzip.compress(zipped({"a": text})),
}


@cases("save", SAVINGS)
def test_every_kind_of_file_can_be_saved_with(site, save):
    files = [
        json.dumps([register()], indent=2) + "\n",
        xml(readings()),
        loss_factor("1.100"),
        bm_units("2__CALFA000", "2__CALFA001"),
        d0297((MPAN, "2__CALFA001", "20260101"), summed=True),
    ]
    run = site.settle(*map(save, files))
    assert run.by("bm_unit", "mwh") == {("2__CALFA001", "0.001000"): "1-48", ("2__CALFA001", "0.000100"): "1-48"}


def test_a_zip_can_hold_files_of_several_kinds_in_any_order(site):
    members = {"a.xml": xml(readings()), "b.json": json.dumps(register()), "c": loss_factor("1.100")}
    assert set(site.settle(zipped(members)).by("mwh")) == {"0.001000", "0.000100"}


def test_text_in_a_windows_code_page_keeps_its_letters():
    content = table("storage", f"{MPAN},Café £1 \u2013 north,{DAY},").encode("cp1252")
    assert rows_of(content)[0][1] == "Café £1 \u2013 north"


@cases(
    "content",
    {
        "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
        "semicolons and decimal points": CLEAN.replace(",", ";"),
        "tabs": CLEAN.replace(",", "\t"),
        "a sep= line": "sep=;\n" + CLEAN.replace(",", ";"),
        "a quoted decimal comma": CLEAN.replace("-0.0125", '"-0,0125"'),
        "a title above the header": "Volumes, January; final, checked, by, the, desk\n\n" + CLEAN.replace(",", ";"),
        "empty rows": f"{HEADER}\n\n,,,,\n{ROW}\n,,,,\n",
        "columns in another order": "\n".join(",".join(line.split(",")[::-1]) for line in (HEADER, ROW)),
        "headings as people write them": f"Import MPAN , Settlement-Date,PERIOD,Kind,MWh\n{ROW}\n",
        "extra columns": f'note,{HEADER},\n"a, b",{ROW},\n',
        "a repeated header": f"{HEADER}\n{CLEAN}",
        "spaces and quotes around cells": CLEAN.replace(",absvd,", ', "ABSVD" , '),
        "an MPAN typed with spaces": CLEAN.replace(MPAN, f"{MPAN[:2]} {MPAN[2:6]} {MPAN[6:10]} {MPAN[10:]}"),
        "an MPAN kept as text": CLEAN.replace(MPAN, f'="{MPAN}"'),
        "whole numbers with decimals": CLEAN.replace(MPAN, f"{MPAN}.0").replace(",3,", ",3.00,"),
        "a small number with an exponent": CLEAN.replace("-0.0125", "-1.25E-02"),
        "a negative in brackets": CLEAN.replace("-0.0125", "(0.0125)"),
        "a title in brackets": f"[OFFICIAL] Volumes\n{HEADER.upper()}\n{CLEAN}",
        "a workbook": workbook(Volumes=[["Title"], [], HEADER.split(","), CELLS]),
    },
)
def test_a_table_can_have(content):
    assert rows_of(content) == [VALUES]


def test_a_merged_cell_counts_in_each_of_its_rows():
    book, saved = load_workbook(io.BytesIO(workbook(A=[HEADER.split(","), CELLS, CELLS]))), io.BytesIO()
    book["A"].merge_cells("A2:A3")
    book.save(saved)
    assert rows_of(saved.getvalue()) == [VALUES, VALUES]


def test_a_sheet_that_is_some_other_table_is_not_passed_over(site):
    site.drop("book", workbook(Volumes=[HEADER.split(","), CELLS], More=[CELLS]))
    assert site.ingest().status == 1 and "book/More: " in site.quarantined()["book"]


def test_a_sheet_of_notes_beside_a_table_is_passed_over(site):
    site.drop("book", workbook(Notes=[["Sent by the desk"]], Empty=[], Volumes=[HEADER.split(","), CELLS]))
    assert [(file["outcome"], file["accepted"]) for file in site.json("ingest")] == [("accepted", 1)]


@pytest.mark.parametrize(
    "text",
    [
        *("03/02/2026", "3/2/2026", "03/02/26", "03-02-2026", "03.02.2026", "2026/02/03", "20260203", "46056"),
        *("03-Feb-26", "3 February 2026", "3rd Feb 2026", "Tuesday 3 February 2026", "February 3 2026"),
        *("03/02/2026 00:00", "2026-02-03 00:00:00", "2026-02-03T00:00:00Z"),
    ],
)
def test_the_third_of_february_can_be_written(text):
    assert rows_of(CLEAN.replace("2026-01-14", text))[0][1] == date(2026, 2, 3)


@pytest.mark.parametrize(("yes", "no"), [("T", "F"), ("TRUE", "FALSE"), ("yes", "No"), ("y", "n"), ("1", "0")])
def test_consent_can_be_written(yes, no):
    assert rows_of(table("msid_pairs", f"{MPAN},,{yes},{no},{DAY},"))[0][2:4] == (True, False)


def test_an_id_is_the_same_without_its_leading_zeros():
    assert rows_of(table("llf_ids", f"lond,007,020,{DAY}")) == rows_of(table("llf_ids", f"LOND,7,20,{DAY}"))


def test_thousands_and_a_decimal_comma_are_told_apart_by_their_neighbours():
    lines = [HEADER, ROW.replace("-0.0125", '"1,250"'), ROW.replace("3,absvd,-0.0125", '4,absvd,"0,5"')]
    assert [row[-1] for row in rows_of("\n".join(lines))] == [1_250_000, 500_000]
    assert rows_of(CLEAN.replace("-0.0125", '"1,250.5"'))[0][-1] == 1_250_500_000


@cases(
    ("content", "reason"),
    {
        "an MPAN that Excel rounded": (
            CLEAN.replace(MPAN, "1.2E+12"),
            "row 2, column import_mpan: '1.2E+12' is an MPAN",
        ),
        "a wrong check digit": (CLEAN.replace(MPAN, MPAN[:-1] + "2"), "row 2, column import_mpan: the check digit"),
        "a dash for a number": (CLEAN.replace("-0.0125", "-"), "row 2, column mwh: '-' is not a number"),
        "a blank for a number": (CLEAN.replace("-0.0125", ""), "row 2, column mwh: it is blank"),
        "part of a watt-hour": (CLEAN.replace("0125", "0000001"), "more than 6 decimal places"),
        "a comma that may be thousands": (CLEAN.replace("-0.0125", '"1,250"'), "row 2, column mwh: '1,250' could"),
        "an unquoted decimal comma": (CLEAN.replace(".", ","), "row 2, it has 6 cells, but the header has 5"),
        "both decimal marks": ((CLEAN + ROW.replace(".", "!") + "\n").replace(",", ";").replace("!", ","), "row 3"),
        "dates that are month first": (
            CLEAN.replace("2026-01-14", "01/14/2026"),
            "'01/14/2026' can only be month first",
        ),
        "a date that never was": (CLEAN.replace("2026-01-14", "30/02/2026"), "is not a real date"),
        "a time of day for a date": (CLEAN.replace("2026-01-14", "2026-01-13 23:00"), "has a time of day"),
        "period 47 of a short day": (
            CLEAN.replace("2026-01-14,3", "2026-03-29,47"),
            "column period: 2026-03-29 has 46",
        ),
        "an end before its start": (table("storage", f"{MPAN},a,{DAY},2026-01-13"), "row 2, column effective_to: "),
        "a table cut off in a row": (CLEAN[:-15], "cut off"),
        "a table cut off in quotes": (CLEAN.replace("-0.0125\n", '"-0.01'), "never closed"),
        "decimals in an unread column": (f"{HEADER},note\n{ROW.replace('.', ',')}\n", "could be one number"),
        "decimals under no heading": (f"{HEADER},,\n{ROW.replace('.', ',')},\n", "row 2, it has 7 cells"),
        "a stray quote": (f'{HEADER},note\n{ROW},"late\n{ROW},\n{ROW},"ok"\n', "row 2: a quotation mark is not"),
        "a row above the header": (f"{ROW}\n{CLEAN}", "row 1 is a row of the table"),
        "a formula never calculated": (workbook(A=[HEADER.split(","), [*CELLS[:4], "=C2"]]), "no saved value"),
        "a rounded MPAN in a workbook": (workbook(A=[HEADER.split(","), [1.48251e12, *CELLS[1:]]]), "has rounded"),
        "a bare ampersand": (xml(readings("1")).replace(">SDS<", ">A & B<"), "the XML is malformed"),
        "a hole of zeros": (CLEAN + "\0" * 9 + ROW, "line 3, column 1: there is a NUL"),
        "an error in a workbook": (workbook(A=[HEADER.split(","), [], [*CELLS[:4], "#N/A"]]), "row 3, column mwh"),
        "an old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
        "a zip that is cut off": (zipped({"a": CLEAN})[:-30], "cut off"),
        "a gzip that is cut off": (gzip.compress(CLEAN.encode())[:-9], "cut off"),
        "a flow that is not read": (d0297().replace("D0297", "D0010"), "line 1: flow 'D0010' is not one"),
        "a flow with no trailer": (d0297().rpartition("ZPT")[0], "cut off"),
        "a wrong count of records": (d0297().replace("01|1||1|", "01|2||1|"), "line 3: the trailer counts '2' records"),
        "a wrong count of groups": (d0297().replace("01|1||1|", "01|1||2|"), "'2' top-level groups"),
        "a wrong user checksum": (d0297(summed=True).replace("44C|1", "44C|2"), "line 3: the checksum"),
        "a wrong pool checksum": (loss_factor("1.100").replace("|9|1.100", "|9|1.101"), "the checksum"),
        "a mistyped instruction": (d0297((MPAN[:-1] + "2", "2__CALFA001", "20260101")), "line 3: the check digit"),
    },
)
def test_what_cannot_be_known_is_refused(content, reason):
    with pytest.raises(Refused) as refusal:
        parts_of(content)
    assert reason in str(refusal.value)


@cases(
    ("message", "reason"),
    {
        "a timestamp with no offset": (
            readings(sent="2026-12-10T09:00:00"),
            "senderTimestamp: '2026-12-10T09:00:00' has no",
        ),
        "a wrong check digit": (altered(register(), MPANCore=MPAN[:-1] + "2"), "check digit"),
    },
)
@pytest.mark.parametrize("write", [json.dumps, xml])
def test_a_message_is_refused_for(message, reason, write):
    [refused] = parts_of(write(message))
    assert reason in refused.faults[0].cause


@pytest.mark.skipif(not EXAMPLES.is_dir(), reason="Elexon's examples are not beside the repository")
def test_elexons_outdated_examples_are_refused_by_the_name_of_a_key():
    for path in EXAMPLES.iterdir():
        [refused] = parts_of(path.read_bytes())
        assert "'interfaceID' is missing (it has '" in refused.faults[0].cause


@cases(
    ("later", "unit"),
    {
        "holds until another": ([], "2__CALFA001"),
        "is not changed by a later day's": ([(MPAN, "2__CALFA000", "20260115")], "2__CALFA001"),
        "is ended by the Base BM Unit": ([(MPAN, "2__CALFA000", "20260114")], "2__CALFA000"),
    },
)
def test_a_d0297_allocation(site, later, unit):
    flows = [d0297((MPAN, "2__CALFA001", "20260101")), d0297(*later)]
    run = site.settle(bm_units("2__CALFA000", "2__CALFA001"), *flows, register(), readings())
    assert (run.by("bm_unit"), run.exceptions()) == ({unit: "1-48"}, [])
