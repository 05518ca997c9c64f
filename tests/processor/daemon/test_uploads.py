"""Uploads that are unfinished, replaced or stuck."""

import json
import os
import sys

import pytest
from watchdog import events as kinds

from processor.daemon.events import Events
from processor.exchange import uploads
from processor.exchange.uploads import Access, Writers
from tests.support.daemon import NEVER, wait_for_a_pass
from tests.support.files import table
from tests.support.market import DAY, MPAN, OTHER_MPAN
from tests.support.messages import readings
from tests.support.registration import register

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux says who is writing")

WHOLE = table("storage", f"{MPAN},Battery,{DAY},", f"{OTHER_MPAN},Battery,{DAY},")
FIRST_ROW = WHOLE[: WHOLE.index(str(OTHER_MPAN))]


@pytest.fixture
def blind(monkeypatch):
    """As on a network share."""
    monkeypatch.setattr(Writers, "access", lambda _self, _path: Access.UNKNOWN)


@pytest.mark.parametrize("has_leases", [True, False])
@pytest.mark.parametrize("is_named", [True, False])
def test_ingest_leaves_an_open_file(site, monkeypatch, has_leases, is_named):
    if not has_leases:
        monkeypatch.setattr(uploads, "_ask_for_lease", lambda _descriptor: Access.UNKNOWN)
    path = site.drop("storage.csv", FIRST_ROW)
    with path.open("a") as upload:
        result = site.cli("ingest", *[path] * is_named)
        assert result.status == 1 and "still open for writing" in result.stderr
        assert site.json("status")["warnings"] == ["storage.csv waits in the inbox: it is still open for writing"]
        upload.write(WHOLE.removeprefix(FIRST_ROW))
    assert [file["accepted"] for file in site.json("ingest")] == [2]


def test_the_daemon_waits_for_a_close_and_logs_a_replacement(site, watch):
    with site.drop("storage.csv", FIRST_ROW).open("a") as upload:
        daemon = watch(scan_seconds=NEVER)
        daemon.wait_until(lambda: "still open" in daemon.output)
        upload.truncate(0)
        upload.write(WHOLE.replace("Battery", "Flywheel"))
        upload.flush()
        daemon.wait_until(lambda: "replaced before" in daemon.output)
    daemon.wait_until(lambda: not site.waiting())
    site.inbox.rmdir()
    site.inbox.mkdir()
    wait_for_a_pass(site, daemon)
    assert site.json("status")["files"] == 2


def test_events_follow_an_upload_through_a_read_and_a_rename(tmp_path):
    events = Events(tmp_path)
    for kind in (kinds.FileOpenedEvent, kinds.FileModifiedEvent, kinds.FileOpenedEvent, kinds.FileClosedNoWriteEvent):
        events.dispatch(kind("/a"))
    events.dispatch(kinds.FileMovedEvent("/a", "/b"))
    assert events.access(f"{tmp_path}/b") is Access.OPEN
    events.dispatch(kinds.FileClosedEvent("/b"))
    assert events.access(f"{tmp_path}/b") is Access.CLOSED


def test_a_table_with_no_line_end_waits_where_nothing_can_tell(site, blind):
    site.drop("storage.csv", WHOLE.rstrip())
    assert "no line end" in site.ingest().stderr
    site.configure("daemon", "stalled_seconds", 0)
    assert [file["accepted"] for file in site.json("ingest")] == [2]


def test_a_table_that_grew_after_it_was_taken_is_withdrawn_and_taken_whole(site, blind):
    with site.drop("storage.csv", FIRST_ROW).open("a") as upload:
        assert [file["accepted"] for file in site.json("ingest")] == [1]
        upload.write(WHOLE.removeprefix(FIRST_ROW))
    result = site.cli("ingest", "--json")
    assert [(file["file"], file["accepted"]) for file in json.loads(result.stdout)] == [("storage.csv", 2)]
    assert "withdrawn_entry" in result.stderr
    assert site.cli("check").status == 0


def test_a_marker_that_came_first_does_not_count_whatever_time_the_file_bears(site):
    site.configure("inbox", "done_markers", True)
    marker = site.drop("storage.csv.done", "")
    path = site.drop("storage.csv", WHOLE)
    os.utime(path, (0, 0))
    while path.stat().st_ctime_ns <= marker.stat().st_ctime_ns:
        os.utime(path, (0, 0))
    assert site.json("ingest") == []
    assert "is older than it" in site.json("status")["warnings"][0]
    marker.touch()
    assert len(site.json("ingest")) == 1
    assert site.waiting() == []


def test_status_names_what_is_stuck_and_litter_is_no_problem(site):
    for name in ("Thumbs.db", "desktop.ini", "~$book.xlsx"):
        site.drop(name, b"\xd0\xcf")
    result = site.ingest()
    assert result.status == 0 and result.stderr.count("for its own use") == 3
    site.configure("daemon", "backlog_seconds", 0)
    site.configure("inbox", "done_markers", ["DSVA"])
    for name in ("DSVA/unmarked.csv", "old.csv", "left.part"):
        site.drop(name, WHOLE)
    (site.inbox / "link").symlink_to(site.outbox)
    (site.inbox / "1/2/3/4/5/6/7/8/9").mkdir(parents=True)

    problems = {line.split()[0]: line for line in json.loads(site.cli("status", "--json").stdout)["problems"]}

    reasons = {
        "DSVA/unmarked.csv": "no marker",
        "old.csv": "no daemon",
        "left.part": "unfinished",
        "link": "a link",
        "1/2/3/4/5/6/7/8/9": "deep",
    }
    assert problems.keys() == reasons.keys()
    assert all(reason in problems[place] for place, reason in reasons.items())


def test_status_names_an_old_undelivered_file(site):
    site.configure("daemon", "backlog_seconds", 0)
    for key, value in {"host": "127.0.0.1", "user": "mds", "key_file": "key", "known_hosts": "hosts"}.items():
        site.configure("recipients.DSVA", key, value)
    site.send(register(), readings(kwh="-1.000"))

    (problem,) = json.loads(site.cli("status", "--json").stdout)["problems"]

    assert problem.startswith("IF-014_") and problem.endswith("for delivery to DSVA: no daemon is running")
