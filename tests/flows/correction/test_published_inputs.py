"""The Portal's factors, the GSP Group Take report, and our own tables of both."""

import io
from datetime import date
from decimal import Decimal

import pytest

from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.permit import Permit
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused
from flows.intake import kinds
from flows.revision import Revision
from tests.support.cases import cases

DAY = date(2026, 1, 14)
PAIR = ["2026-01-14,SF,1,_C,mhhs_import_gcf,1.02", "2026-01-14,SF,1,_C,mhhs_export_gcf,0.98"]
OWN = "gsp_group,settlement_date,period,import_factor,export_factor"


def read(text, **settings):
    """Its rows, and its notes as one text."""
    context = Context(**settings)
    parts = kinds.read(Text(Document("file", lambda: io.BytesIO(text.encode()))), context)
    return [row for part in parts for row in part.rows], "\n".join(context.notes.lines())


def portal(*rows, header="Date,Run,Period,Group,Type,Value"):
    return "".join(f"{line}\n" for line in (header, *rows) if line)


def c0291(*extra, periods=48, day="20260114"):
    body = [f"AGV|_C|{day}|R1|3|20260301|", *(f"AGP|{n}|F|I|1545.2218|" for n in range(1, periods + 1)), *extra]
    lines = ["AAA|C0291002|D|20260301082721|CD|UKDC|PB|PORTAL|1|OPER|", *body, f"ZZZ|{len(body) + 2}|1|"]
    return "".join(f"{line}\r\n" for line in lines)


@cases(
    "text",
    {
        "any headings": portal(*PAIR),
        "none": portal(*PAIR, header=""),
        "joined files": portal(PAIR[1]) + portal(*PAIR),
        "a title": "Factors\n\n2026 download,by me\n" + portal(*PAIR),
        "a stated delimiter": "sep=,\n" + portal(*PAIR),
        "one more column": portal(*(f"{row},x" for row in PAIR), header="Date,Run,Period,Group,Type,Value,Remark"),
        "British dates": portal(*PAIR).replace("2026-01-14", "14/01/2026"),
        "semicolons": portal(*PAIR).replace(",", ";").replace(".", ","),
        "quotation marks": portal(*('"' + row.replace(",", '","') + '"' for row in PAIR)),
    },
)
def test_the_portals_rows_are_paired_with(text):
    assert read(text)[0] == [("_C", DAY, 1, Decimal("1.02"), Decimal("0.98"), "SF")]


def test_a_legacy_factor_counts_only_where_there_is_no_other():
    rows, notes = read(portal(*PAIR, "2026-01-14,SF,1,_C,legacy_gcf,7", "2026-01-14,II,1,_C,legacy_gcf,-0.5"))
    assert [row[3:] for row in rows] == [(Decimal("1.02"), Decimal("0.98"), "SF"), (-0.5, -0.5, "II")]
    assert "was passed over" in notes
    assert "taken for both import and export" in notes


def test_a_take_is_negative_if_the_group_exported():
    rows, notes = read(c0291("AGP|50|T|E|2.5000|", periods=49, day="20261025"))
    assert rows[-2:] == [("_C", date(2026, 10, 25), n, wh, "R1") for n, wh in [(49, 1_545_221_800), (50, -2_500_000)]]
    assert notes == "a period's take is marked as an estimate"
    assert (
        "counts '51' records, but the file has 53" in read(c0291(periods=50, day="20261025").replace("|53|", "|51|"))[1]
    )


@cases(
    "text, reason",
    {
        "half a pair": (portal(PAIR[0]), "row 2, no row has the mhhs_export_gcf"),
        "two values": (portal(*PAIR, PAIR[0] + "1"), "row 4, an earlier row has another factor"),
        "an unknown kind": (portal(*PAIR, "2026-01-14,SF,1,_C,gcf,1"), "row 4, kind: 'gcf' is not"),
        "a period too many": (portal("2026-01-14,SF,49,_C,legacy_gcf,1"), "row 2, period: '49' is not"),
        "a blank factor": (portal("2026-01-14,SF,1,_C,legacy_gcf,"), "row 2, factor: it is blank"),
        "another column": (portal("x," + PAIR[0]), "row 2, it has 7 cells"),
        "a decimal comma": (portal("2026-01-14,SF,1,_C,legacy_gcf,1,02"), "row 2, it has 7 cells"),
        "a first row with no date": (portal(",SF,1,_C,legacy_gcf,1", *PAIR), "row 2, date: it is blank"),
        "a short day": (c0291(periods=46), "line 2: _C on 2026-01-14 lacks periods 47"),
        "a period twice": (c0291("AGP|1|F|I|1|"), "line 51 has the same key"),
        "two signs": (c0291("AGP|48|F|E|-1|", periods=47), "line 50: volume: '-1' is negative and marked as export"),
        "an unreal date": (c0291(day="20260230"), "^line 2: date: '20260230' is not a date written as YYYYMMDD$"),
        "another flow": (c0291().replace("C0291", "C0301"), "line 1: flow 'C0301002'"),
        "a run type by another name": (f"{OWN},Run\n_C,2026-01-14,1,1,1,SF\n", "lacks run_type"),
    },
)
def test_a_file_is_refused_for(text, reason):
    with pytest.raises(Refused, match=reason):
        read(text)


@pytest.mark.parametrize("text", [c0291()[:-40], c0291()[:20], portal(*PAIR)[:-9]])
def test_a_cut_file_may_still_be_arriving(text):
    with pytest.raises(EndsEarly):
        read(text)


@pytest.mark.parametrize("text", [c0291(), portal(*PAIR)])
def test_a_suppliers_folder_may_not_send_them_and_the_first_revision_read_neither(text):
    with pytest.raises(Refused, match="this folder may not"):
        read(text, permit=Permit(ids=("ALFA",)))
    with pytest.raises(Refused):
        read(text, revision=Revision.FIRST)


def test_the_first_revision_ignored_a_run_type_and_took_no_negative_factor():
    typed = f"{OWN},run_type\n_C,2026-01-14,1,1,1,sf\n"
    assert read(typed)[0] == [("_C", DAY, 1, 1, 1, "SF")]
    assert read(typed, revision=Revision.FIRST)[0] == [("_C", DAY, 1, 1, 1, None)]
    negative = f"{OWN}\n_C,2026-01-14,1,-1,1\n"
    assert read(negative) == ([("_C", DAY, 1, -1, 1, None)], "")
    with pytest.raises(Refused, match="is negative"):
        read(negative, revision=Revision.FIRST)
