"""What surrounds a table's rows is passed over with a note. What could be a slip is refused."""

import io
from datetime import date
from decimal import Decimal

import pytest

from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import Refused
from flows.intake import kinds
from flows.revision import CURRENT, Revision
from tests.support.cases import cases
from tests.support.files import bm_units, d0297, table
from tests.support.market import MPAN

HEADER, ROW = "import_mpan,settlement_date,period,kind,mwh\n", f"{MPAN},2026-01-14,3,absvd,0.3\n"
VOLUME = (int(MPAN), date(2026, 1, 14), 3, "absvd", 300_000)
BATTERY = (int(MPAN), "Battery", date(2026, 1, 14), None)
GROUPS = "GSP Group ID,GSP Group Name\n_A,Eastern\n"
UNITS = bm_units("2__CALFA000")


def read(content, name="file", revision=CURRENT):
    context = Context(revision=revision)
    parts = list(kinds.read(Text(Document(name, lambda: io.BytesIO(content.encode()))), context))
    return parts, "\n".join(context.notes.lines())


def storage(start="2026-01-14", end=""):
    return table("storage", f"{MPAN},Battery,{start},{end}")


@cases(
    ("content", "row", "note"),
    {
        "a total": (HEADER + ROW + ",,,,\nTotal,,,,0.3\n", VOLUME, "row 4, 'Total,,,,0.3', was passed over"),
        "a count": (HEADER + ROW + "\n(1 row affected)\nCompletion time: 2026-01-15T09:00\n", VOLUME, "row 5"),
        "a remark": (HEADER + ROW + "Commercial in confidence", VOLUME, "as a footer"),
        "a footer in joined files": (HEADER + "End of report\n" + HEADER + ROW, VOLUME, "row 2"),
        "dashes": (HEADER + "----,----,--,--,---\n" + ROW, VOLUME, "as a rule"),
        "units": (HEADER + ",dd/mm/yyyy,1-48,,(MWh)\n" + ROW, VOLUME, "as a row of units"),
        "noise above": (HEADER + ROW.replace("0.3", "0.30000000000000004"), VOLUME, "noise"),
        "noise below": (HEADER + ROW.replace("0.3", "0.29999999999999993"), VOLUME, "noise"),
        "noise about zero": (HEADER + ROW.replace("0.3", "-5.55E-17"), (*VOLUME[:4], 0), "noise"),
        "NULL": (storage(end="NULL"), BATTERY, "column effective_to: 'NULL' was read as blank"),
        "N/A": (storage(end="N/A"), BATTERY, "'N/A'"),
        "no end": (f"mpan,facility,effective_from\n{MPAN},Battery,14/1/26\n", BATTERY, "no column effective_to"),
    },
)
def test_what_the_first_revision_refused_is_read_with_a_note(content, row, note):
    [part], notes = read(content)
    assert part.rows == [row]
    assert note in notes
    with pytest.raises(Refused):
        read(content, revision=Revision.FIRST)


@cases(
    ("content", "reason"),
    {
        "two values": (HEADER + ROW + ROW.replace("0.3", "0.4"), "row 3 has the same key .* as row 2"),
        "two instructions": (
            d0297((MPAN, "2__CALFA001", "20260101"), (MPAN, "2__CALFA002", "20260101")),
            "line 4 has the same key .* as line 3",
        ),
        "a date with no slashes": (storage("60126"), "'60126' would be in the year 2064"),
        "one that could be either": (storage("40126"), "could be 4/01/26"),
        "a far start": (storage("25/10/2206"), "2206"),
        "a mistyped end": (storage(end="25/10/2206"), "2206"),
        "a far instruction": (d0297((MPAN, "2__CALFA001", "22060101")), "line 3: .*2206"),
        "a short dispute": ("dispute,from_date,to_date,mpan\nD1,2026-01-14,2026-01-14\n", "row 2, column mpan"),
        "an empty edition": (GROUPS.splitlines()[0] + "\n", "no rows"),
        "a first line with no version": (UNITS.replace(",1,F", ",,F"), "row 1: .* which edition"),
    },
)
def test_what_the_first_revision_took_is_refused(content, reason):
    with pytest.raises(Refused, match=reason):
        read(content)
    assert read(content, revision=Revision.FIRST)[0]


@cases(
    ("content", "reason"),
    {
        "a last row cut short": (HEADER + ROW + MPAN[:9] + "\n", "row 3"),
        "a last row with only its volume": (HEADER + ROW + ",,,,0.3\n", "row 3"),
        "a last row under a total's name": (HEADER + ROW + ROW.replace(MPAN, "Total"), "row 3"),
        "a dispute with only its name": (table("disputes", "D1,,2026-01-14,", "Meter fault"), "row 3"),
        "a total among the rows": (HEADER + "Total,,,,0.3\n" + ROW, "row 2"),
        "another unit": (HEADER + ",,,,kWh\n" + ROW, "row 2 gives the unit 'kWh'"),
        "an end under another name": (storage().replace("effective_to", "End date"), "lacks effective_to"),
        "disputes with no MPANs": ("dispute,from_date,to_date\nD1,2026-01-14,\n", "lacks mpan"),
        "NULL for a dispute's MPAN": (table("disputes", "D1,NULL,2026-01-14,"), "column mpan"),
        "a number, quoted as typed": (HEADER + ROW.replace("0.3", '"(1,2x)"'), r"'\(1,2x\)' is not a number"),
        "an MPAN, quoted as typed": (HEADER + ROW.replace(MPAN, "12 34-5"), "'12 34-5'"),
    },
)
def test_it_is_still_refused(content, reason):
    with pytest.raises(Refused, match=reason):
        read(content)


@pytest.mark.parametrize("end", ["31/12/9999", "2099-12-31", "01/01/3000", "06/06/2079"])
def test_a_far_open_end_is_ordinary(end):
    assert read(storage(end=end))[0][0].rows[0][3].year > 2070


def test_one_value_written_twice_is_noted():
    [part], notes = read(table("scaling_weights", "108,1.0,2026-01-14", "108,1.00,14/01/2026"))
    assert {row[1] for row in part.rows} == {Decimal(1)}
    assert "the same as an earlier one, first at row 3" in notes


def test_a_short_row_is_noted():
    assert "ends before column effective_to" in read(table("storage", f"{MPAN},Battery,2026-01-14"))[1]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("GSP_Group_364_2025.csv", "364"),
        ("GSP_Group_326 - Copy (2).csv", "326"),
        ("GSP_Group_377 (1).csv", "377"),
        ("GSP_Group_377_2025_01_31.csv", "377"),
        ("all.zip/MDD_376/GSP_Group.csv", "376"),
        ("all.zip/MDD_376/GSP_Group_377.csv", "377"),
        ("GSP_Group_326.xlsx/Sheet_1", "326"),
        ("upload_999.zip/GSP_Group.csv", "unnumbered"),
        ("GSP_Group_31_01_2025.csv", "unnumbered"),
    ],
)
def test_the_version_in_a_name(name, label):
    assert read(GROUPS, name)[0][0].edition.label == label


@pytest.mark.parametrize("name", ["GSP_Group_376_377.csv", "GSP_Group_2025.csv"])
def test_a_name_that_leaves_the_version_in_doubt_is_refused(name):
    with pytest.raises(Refused, match="end it with the version alone"):
        read(GROUPS, name)


def test_a_retyped_first_line_still_marks_changes():
    assert read(UNITS.replace(",1,F", ",2,i"))[0][0].edition.label == "ISD 2 (changes)"
