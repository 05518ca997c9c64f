"""Load shapes and totals as Elexon publishes them."""

import csv
import io
import json
from datetime import date

import openpyxl
import pytest

from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.permit import Permit
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused
from flows.intake import kinds
from flows.intake.published import reader
from flows.messages.layouts.if022 import Category, Shape
from flows.messages.layouts.if023 import AnnualTotal
from flows.periods import DAY as SECONDS
from flows.periods import format_timestamp, utc_day
from flows.revision import Revision
from tests.support.market import DAY, MPAN, SENT
from tests.support.registration import register

UTC_DAY = utc_day(date.fromisoformat(DAY))
ANY = Category("S", "W", "AI", "", "")
COMMON = {
    "sourceFileDatetime": SENT,
    "settlementDate": DAY,
    "gspGroupId": None,
    "connectionTypeIndicator": "W",
    "marketSegmentIndicator": "S",
    "domesticPremiseIndicator": None,
    "measurementQuantityId": "AI",
    "runNumber": 1,
    "settlementPeriodDuration": 30,
}


def rows(kwh=0.29, **changes):
    ends = [format_timestamp(UTC_DAY * SECONDS + 1800 * n) for n in range(1, 49)]
    value = {"loadShapePeriodValue": kwh, "defaultLoadShapeFlag": "A"}
    return [COMMON | {"settlementPeriodEndDateTime": end.replace("+00:00", "Z")} | value | changes for end in ends]


def as_csv(found):
    text = io.StringIO()
    csv.writer(text).writerows([[key[0].upper() + key[1:] for key in found[0]], *(row.values() for row in found)])
    return text.getvalue()


def records(text, **context):
    parts = kinds.read(Text(Document("shapes", lambda: io.BytesIO(text.encode()))), Context(**context))
    return [record for part in parts for each in part.records for record in each]


@pytest.mark.parametrize(
    "write",
    [
        json.dumps,
        as_csv,
        lambda found: json.dumps({"data": found, "metadata": {"datasets": ["LSS"]}}, indent=1),
        lambda found: json.dumps({"metadata": {}, "data": found[::-1]}),
    ],
)
def test_every_form_gives_the_same_exact_records(write):
    start = UTC_DAY * SECONDS
    values = [(start + 1800 * n, 1005, "A") for n in range(1, 49)]  # As a float, 1.005 is a little less.
    assert records(write(rows(1.005))) == [Shape(UTC_DAY, ANY, values, 1)]
    totals = [COMMON | {"loadShapeDayPeakTotal": None, "loadShapeRollingAnnualTotal": 3100.5}]
    assert records(write(totals)) == [AnnualTotal(UTC_DAY, ANY, 3_100_500, 1)]


def test_a_long_file_is_read_in_parts_that_keep_each_day_whole(monkeypatch):
    monkeypatch.setattr(reader, "_ROWS_HELD", 500)
    found = records(json.dumps([row for run in range(80) for row in rows(runNumber=run)]))
    assert [(shape.run, len(shape.values)) for shape in found] == [(run, 48) for run in range(80)]


@pytest.mark.parametrize(
    "found, words",
    [
        (rows(None), "row 1, loadShapePeriodValue: it is blank"),
        (rows(gspGroupId="_Z"), "gspGroupId: '_Z' is not"),
        (rows(settlementPeriodDuration=15), "are 30 minutes"),
        (rows(settlementPeriodEndDateTime="2026-07-01T10:00:00"), "no offset"),
        (rows() + rows(0.3), "row 49, an earlier row has another value"),
        ({"data": []}, "no rows"),
    ],
)
def test_a_fault_refuses_the_file(found, words):
    with pytest.raises(Refused, match=words):
        records(json.dumps(found))


def test_json_that_is_cut_anywhere_ends_early():
    text = json.dumps({"data": rows()[:2]})
    for length in range(len(text) // 2, len(text)):
        with pytest.raises(EndsEarly):
            records(text[:length])


def test_a_bound_folder_needs_leave():
    with pytest.raises(Refused, match="may not send IF-022"):
        records(as_csv(rows()), permit=Permit())
    assert records(as_csv(rows()), permit=Permit(kinds=("IF-022",)))


def test_the_first_revision_refuses_them():
    with pytest.raises(Refused):
        records(as_csv(rows()), revision=Revision.FIRST)


def test_the_latest_publication_and_run_wins_until_it_is_withdrawn(site):
    book = openpyxl.Workbook()
    for row in [rows()[0], *(row.values() for row in rows(0.3, runNumber=2))]:
        book.active.append(list(row))
    book.save(site.inbox / "second.xlsx")
    site.send(register())
    site.send(as_csv(rows(0.1)), json.dumps(rows(0.9, runNumber=3, sourceFileDatetime="2026-01-01T00:00:00Z")))
    site.run()
    assert site.json("explain", MPAN, DAY)["kwh"] == "14.400"

    assert site.cli("withdraw", "second.xlsx", "--reason", "wrong").status == 0
    site.run()
    assert site.json("explain", MPAN, DAY)["kwh"] == "4.800"
    assert site.cli("replay", site.archive, "--into", site.root.parent / "again", "--compare", site.outbox).status == 0
