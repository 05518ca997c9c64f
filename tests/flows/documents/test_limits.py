"""Files that ask too much, and senders' text that tries to be more than text."""

import csv
import gzip
import json

import pytest

from flows.errors import Refused
from flows.tabular.sheet import csv_chunks
from tests.support.cases import cases
from tests.support.files import loss_factor, table, zipped
from tests.support.forms import xml
from tests.support.market import DAY, MPAN, at
from tests.support.messages import altered, readings
from tests.support.notices import WEEK_BEFORE, disconnection
from tests.support.reading import parts_of
from tests.support.registration import register

TABLE = table("storage", f"{MPAN},Battery,{DAY},")
BLANKS = b" " * 40_000_000


@cases(
    ("content", "limit", "value"),
    {
        "a zip that expands too far": (lambda: zipped({"a": BLANKS}), "expansion_ratio", 500),
        "a gzip that expands too far": (lambda: gzip.compress(BLANKS), "expansion_ratio", 500),
        "a zip that holds too much": (lambda: zipped({"a": TABLE * 9, "b": TABLE * 9}), "expanded_megabytes", 0.001),
        "a gzip that holds too much": (lambda: gzip.compress(TABLE.encode() * 99), "expanded_megabytes", 0.001),
        "archives nested too deeply": (lambda: zipped({"a": zipped({"b": TABLE})}), "nesting", 1),
        "too many members": (lambda: zipped(dict.fromkeys("abc", TABLE)), "members", 2),
        "a large JSON message": (lambda: json.dumps([readings("1"), readings()]), "message_megabytes", 0.003),
        "a JSON string without end": (lambda: b'[{"payload": "' + BLANKS[:4_000_000], "message_megabytes", 1),
        "a large XML message": (lambda: xml(readings("1"), readings()), "message_megabytes", 0.003),
        "a pipe record without end": (lambda: loss_factor("1.1")[:99] + "9" * 9999, "message_megabytes", 0.003),
    },
)
def test_the_original_is_kept_and_the_limit_named_for(site, content, limit, value):
    site.configure("limits", limit, value)
    original = site.drop("big", content()).read_bytes()
    assert site.ingest().status == 1
    assert f"limits.{limit} = {value}" in site.quarantined()["big"]
    assert (site.quarantine / "big").read_bytes() == original


@pytest.mark.parametrize("depth", [5_000, 3_000_000])
def test_json_nested_without_end_is_refused(depth):
    with pytest.raises(Refused, match="nested too deeply"):
        parts_of("[" * depth + "]" * depth)


@pytest.mark.parametrize("write", [json.dumps, lambda messages: xml(*messages)], ids=["JSON", "XML"])
def test_a_large_file_is_read_a_part_at_a_time(write):
    parts = parts_of(write([readings() for _ in range(600)]), message_megabytes=0.01)
    assert len(parts) > 1
    assert [position for part in parts for position in part.envelopes.position] == list(range(1, 601))


def test_no_name_steers_a_path_or_forges_a_line(site):
    names = ["../../escape.json", "/tmp/mds-escape.json", "a\\..\\..\\b.json", 'x\n{"event": "forged"}\x1b[2J.json']
    site.drop('odd\n{"event": "forged"}', zipped({name: json.dumps([{"payload": n}]) for n, name in enumerate(names)}))
    result = site.ingest()
    assert [json.loads(line)["event"] for line in result.stderr.splitlines()] == ["file"]
    assert "\x1b" not in result.output and len(result.stdout.splitlines()) == 3
    assert len(site.quarantined()) == 4 and all(path.is_file() for path in site.quarantine.iterdir())
    assert list(site.root.parent.iterdir()) == [site.root]


def test_a_senders_id_cannot_steer_its_answer_out_of_the_outbox(site):
    site.send(altered(readings("1"), senderDIPID="../../../a"))
    [name] = site.published()
    assert name.count("/") == 1 and ".." not in name


def test_links_in_the_inbox_are_not_followed(site, tmp_path):
    (tmp_path / "private.csv").write_text(TABLE)
    (site.inbox / "file").symlink_to(tmp_path / "private.csv")
    (site.inbox / "folder").symlink_to(tmp_path)
    assert (site.json("ingest"), (tmp_path / "private.csv").exists()) == ([], True)


def test_a_tariff_cannot_add_a_field_or_record_to_a_d0387(site):
    pair = table("msid_pairs", f"{MPAN},,T,F,{DAY},"), table("delivered_volumes", f"{MPAN},{DAY},1,absvd,0.1")
    assert f"78M|{MPAN}|_C|LOND|??1|" in site.settle(register(tariff="|\n1"), readings(), *pair).d0387("ALFA")


@cases(
    ("cell", "written"),
    {
        "a formula": ("=1+1", "'=1+1"),
        "a sum": ("+1", "'+1"),
        "a function": (" @SUM(A1)", "' @SUM(A1)"),
        "a subtraction": ("-1+A1", "'-1+A1"),
        "a line end": ("a\n=1", "a\\n=1"),
        "a tab": ("\t=1", "\\t=1"),
        "a negative number": ("-0.000125", "-0.000125"),
    },
)
@pytest.mark.parametrize("column", [0, 1])
def test_a_csv_cell_stays_text_if_it_is(cell, written, column):
    text = b"".join(csv_chunks(["a", "b"], [["x", "y"][:column] + [cell] + ["z"] * (1 - column)])).decode()
    assert list(csv.reader(text.splitlines()))[1][column] == written


def test_an_events_id_is_no_formula_in_what_is_published(site):
    notices = disconnection(at("10:00"), at("11:00"), name="=1+1")
    run = site.settle(register(), readings(), readings(kwh="2.000", day=WEEK_BEFORE), *notices)
    assert {row["event"] for row in run.table("disconnection", "VAS")} == {"'=1+1"}
