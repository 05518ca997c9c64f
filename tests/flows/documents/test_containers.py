"""Containers, joined files and workbooks, as people make them."""

import gzip
import io
import json
import tarfile
import zipfile
from contextlib import ExitStack
from datetime import datetime

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import MAC_EPOCH

from flows.documents.containers import documents
from flows.documents.context import Context, Limits
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import Refused
from flows.intake.kinds import read
from flows.revision import Revision
from tests.support.files import table, zipped
from tests.support.market import DAY, MPAN
from tests.support.messages import readings
from tests.support.reading import parts_of, rows_of

TABLE = table("storage", f"{MPAN},Battery,{DAY},")
HEADER, ROW = (line.split(",") for line in TABLE.splitlines())
README = "Storage sites, as at 3 March 2026.\n\nAsk the data team, on 020 7946 0000, about any of them.\n"


def tarred(members):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return out.getvalue()


def workbook(*rows, epoch=None):
    book = Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def edited(content, name, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {each: archive.read(each) for each in archive.namelist()}
    assert old in members[name]
    return zipped(members | {name: members[name].replace(old, new, 1)})


@pytest.mark.parametrize(
    "content",
    [
        tarred({"a.csv": TABLE}),
        gzip.compress(tarred({"./a.csv": TABLE})),
        zipped({"a.csv": TABLE, "~$a.xlsx": bytes(165)}),
        workbook([f"x{n}" for n in range(120)] + HEADER, ["-"] * 120 + ROW),
    ],
    ids=["tar", "tgz", "lock file", "wide sheet"],
)
def test_a_form_that_the_first_revision_refused_is_read(content):
    assert rows_of(content) == rows_of(TABLE)
    first = Context(revision=Revision.FIRST)
    with pytest.raises(Refused), ExitStack() as stack:
        for document in documents(Document("file", lambda: io.BytesIO(content)), len(content), first, stack):
            list(read(Text(document), first))


@pytest.mark.parametrize("size", [600, 1024, 1100, 2048])
def test_a_tar_that_is_cut_off_is_refused_even_between_members(size):
    with pytest.raises(Refused, match="cut off"):
        parts_of(tarred({"a.csv": TABLE, "b.csv": TABLE})[:size])


@pytest.mark.parametrize("between", ["", "\n"])
@pytest.mark.parametrize("megabytes", [64, 0.02])
def test_joined_arrays_are_read_in_order(between, megabytes):
    arrays = [json.dumps([readings(), readings()], separators=(",", ":")) for _ in range(9)]
    content = between.join(arrays)
    parts = parts_of(content, message_megabytes=megabytes)
    assert [position for part in parts for position in part.envelopes.position] == list(range(1, 19))
    first = Context(limits=Limits(message_megabytes=megabytes), revision=Revision.FIRST)
    with pytest.raises(Refused, match="trailing characters"):
        list(read(Text(Document("file", lambda: io.BytesIO(content.encode()))), first))


def test_a_readme_is_passed_over_but_a_damaged_table_is_not(site):
    site.drop("sound.zip", zipped({"a.csv": TABLE, "README.txt": README}))
    site.drop("damaged.zip", zipped({"a.csv": TABLE, "README.txt": TABLE.replace("mpan", "meter")}))
    outcome = site.ingest()
    assert (outcome.status, list(site.quarantined())) == (1, ["damaged.zip"])
    site.drop("other.tar", tarred({"a.csv": TABLE, "README": README}))
    assert "'README' was passed over" in site.json("ingest")[0]["notes"][0]


@pytest.mark.parametrize("page", ["<!DOCTYPE html>\n<html></html>", "<!-- saved -->\n<HTML>", "<table><tr></table>"])
def test_a_web_page_is_called_one(page):
    with pytest.raises(Refused, match="web page"):
        parts_of(page)


def test_a_bare_date_counts_from_1904_if_the_workbook_does():
    days = (datetime.fromisoformat(DAY) - MAC_EPOCH).days
    assert rows_of(workbook(HEADER, [*ROW[:2], days], epoch=MAC_EPOCH)) == rows_of(TABLE)


def test_a_row_out_of_order_is_not_dropped():
    with pytest.raises(Refused, match="row 2 comes after row 2"):
        parts_of(edited(workbook(HEADER, ROW, ROW), "xl/worksheets/sheet1.xml", b'<row r="3"', b'<row r="2"'))


@pytest.mark.parametrize(("limit", "value"), [("reading_seconds", 0.4), ("reading_megabytes", 60)])
def test_a_workbook_that_overwhelms_its_worker_is_quarantined_alone(site, limit, value):
    site.configure("limits", limit, value)
    styles = b"<xf/>" * 1_000_000 + b"</cellXfs>"
    site.drop("a.xlsx", edited(workbook(HEADER, ROW), "xl/styles.xml", b"</cellXfs>", styles))
    site.drop("b.csv", TABLE)
    assert site.ingest().status == 1
    assert list(site.quarantined()) == ["a.xlsx"]
    assert f"limits.{limit}" in site.quarantined()["a.xlsx"]
