"""The operator's commands."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.support.cases import cases
from tests.support.daemon import wait_for_a_pass
from tests.support.files import table
from tests.support.history import live_through
from tests.support.market import DAY, EARLIER, EVE, MORROW, MPAN, at
from tests.support.messages import altered, readings
from tests.support.notices import disconnection
from tests.support.registration import register
from tests.support.site import Site, contents, mds


def execute(site, statement):
    with closing(sqlite3.connect(site.root / "data" / "mds.sqlite")) as db, db:
        db.execute(statement)


def test_a_mended_file_is_retried_from_quarantine(site):
    site.send(register())
    site.drop("DSVA/day.json", [readings("1-24"), altered(readings("25-48"), q="Q")])
    site.ingest()
    [row] = site.json("quarantine", "list")
    assert (row["name"], row["sender"]) == ("day.refused.json", "DSVA") and "'Q' is not" in row["reason"]
    path = site.quarantine / row["name"]
    path.write_text(path.read_text().replace('"Q"', '"A"'))
    assert site.cli("quarantine", "retry", row["name"]).status == 0
    assert (contents(site.quarantine), site.run().by("mwh", ccc=108)) == ({}, {"0.001000": "1-48"})
    assert "is not in quarantine" in site.cli("quarantine", "retry", "../config.toml").stderr


def test_every_outbound_file_can_be_shown_and_resent(site):
    live_through(site)
    published = contents(site.outbox)
    shutil.rmtree(site.outbox)
    listed = site.json("outbox", "list")
    assert {f"{row['recipient']}/{row['name']}": row["state"] for row in listed} == dict.fromkeys(
        published, "collected"
    )
    for row in listed:
        result = site.cli("outbox", "show", row["id"])
        assert result.status == 0 and result.stdout and "compressedReport" not in result.stdout
    first = site.json("outbox", "show", f"D0387_{DAY}_SF_1.uff")[0]
    assert (first["mpan"], first["absvd_mwh"], first["absvd_losses_mwh"]) == (MPAN, "0.1000", "0.0100")
    assert site.cli("outbox", "resend", "*").status == 0
    assert contents(site.outbox) == published and site.cli("check").status == 0


def test_a_backup_made_beside_the_daemon_restores_to_a_site_that_carries_on(site, watch, tmp_path):
    site.settle(register(), readings())
    wait_for_a_pass(site, daemon := watch())
    assert site.cli("backup", tmp_path / "backup").status == 0
    daemon.stop()
    assert mds("restore", tmp_path / "backup", "--into", tmp_path / "new").status == 0
    new, late = Site(tmp_path / "new"), readings("1", "-1.000")
    assert (new.cli("check").status, new.published()) == (0, [])
    for each in (site, new):
        each.drop("late", [late])
        each.settle()
    new.cli("outbox", "resend", "*_SF_1.*")
    assert contents(new.outbox) == contents(site.outbox)


def test_a_restore_catches_up_with_an_archive_that_survived(site, tmp_path):
    site.send(register())
    site.cli("backup", tmp_path / "backup")
    site.settle(readings())
    assert "holds a database already" in mds("restore", tmp_path / "backup", "--into", site.root).stderr
    published = contents(site.outbox)
    shutil.rmtree(site.root / "data")
    assert mds("restore", tmp_path / "backup", "--into", site.root).status == 0
    assert (len(site.json("runs")), contents(site.outbox), site.cli("check").status) == (1, published, 0)


@cases(
    ("spoil", "problem"),
    {
        "a missing file": (lambda site: next(site.archive.glob("*/*day*")).unlink(), "No such file"),
        "an altered file": (lambda site: next(site.archive.glob("*/*day*")).write_bytes(b"x" * 99), "is damaged"),
        "a shortened journal": (lambda site: next(site.archive.glob("*/*.jsonl")).write_text(""), "journal ends"),
        "lost readings": (lambda site: execute(site, "delete from blocks where kind = 'readings'"), "readings of UTC"),
        "an edited table": (lambda site: execute(site, "update delivered_volumes set wh = 1"), "delivered_volumes"),
        "an edited copy": (lambda site: next(site.outbox.glob("VAS/*")).write_text(""), "not as it was published"),
    },
)
def test_check_finds(site, spoil, problem):
    live_through(site)
    assert site.json("check")["problems"] == []
    spoil(site)
    result = site.cli("check")
    assert result.status == 1 and problem in result.stdout


def test_prune_says_first_and_removes_only_final_days(site, tmp_path):
    site.send(register())
    for day in (EVE, DAY):
        site.send(readings(day=day))
    site.run(EVE, "RF")
    site.run(DAY, "SF")
    before = contents(site.archive), contents(site.outbox)
    proposal = site.json("prune", "--before", MORROW)
    assert (proposal["utc_days"], proposal["archive_files"]) == ([EVE], 1)
    assert proposal["kept"] == [f"{DAY}: Settlement Day {DAY} is not final"]
    assert (contents(site.archive), contents(site.outbox)) == before

    assert site.json("prune", "--before", MORROW, "--yes") == proposal
    assert len(contents(site.archive)) == len(before[0]) - 1
    assert contents(site.outbox) == {name: content for name, content in before[1].items() if DAY in name}
    assert site.run(DAY, "R1").by("mwh", ccc=108) == {"0.001000": "1-48"}
    assert "have been pruned" in site.cli("run", EVE, "--type", "DF").stderr
    assert site.json("check")["problems"] == []
    assert mds("replay", site.archive, "--into", tmp_path / "new", "--compare", site.outbox).status == 0


@cases(
    ("items", "reason"),
    {
        "is disputed": ([table("disputes", f"D1,{MPAN},{EVE},{EVE}")], "is disputed"),
        "an open day refers to": (disconnection(at("10:00"), at("11:00"), days={DAY: EVE}), "Reference Day"),
    },
)
def test_prune_spares_a_final_day_that(site, items, reason):
    site.send(register(), readings(day=EVE), *items)
    site.run(EVE, "RF")
    proposal = site.json("prune", "--before", MORROW)
    assert proposal["utc_days"] == [] and reason in proposal["kept"][0]


def test_status_fails_on_an_old_backlog_and_when_strict_on_a_stopped_daemon(site):
    site.deliver(register())
    assert (site.cli("status").status, site.cli("status", "--strict").status) == (0, 1)
    site.configure("daemon", "backlog_seconds", 0)
    assert "has been in the inbox" in json.loads(site.cli("status", "--json").stdout)["problems"][0]


@pytest.mark.parametrize("command", ["status", "ingest", "check"])
def test_a_database_from_a_newer_version_is_refused(site, command):
    execute(site, "pragma user_version = 99")
    result = site.cli(command)
    assert result.status == 1 and "written by a newer mds" in result.stderr


def test_the_version_and_shell_completion_are_printed():
    assert mds("--version").stdout.startswith("mds 0.")
    assert "_MDS_COMPLETE=fish_complete" in mds("completion", "fish").stdout


def test_a_replay_that_stops_before_a_pruning_still_refuses_the_pruned_day(site, tmp_path):
    site.send(register(), readings(), now=EARLIER)
    site.run(DAY, "RF")
    site.json("prune", "--before", MORROW, "--yes")
    assert mds("replay", site.archive, "--into", tmp_path / "new", "--until", EARLIER).status == 0
    assert "have been pruned" in Site(tmp_path / "new").cli("run", DAY).stderr
