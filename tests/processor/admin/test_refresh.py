"""A backup that is brought up to date, and a check of some days."""

import os
import shutil
import sqlite3
import tarfile
from contextlib import closing
from itertools import count

import numpy as np
import pytest

from processor.store.mirror import Mirror
from processor.store.volumes import Shelf, Sorted
from tests.processor.test_crashes import break_at
from tests.processor.test_kills import RELEASED
from tests.support.history import live_through
from tests.support.market import DAY, EVE
from tests.support.messages import load_shape, readings
from tests.support.registration import register
from tests.support.site import Site, contents, mds


def opened(root):
    return closing(sqlite3.connect(root / "data" / "mds.sqlite", isolation_level=None))


def rows(root):
    with opened(root) as db:
        tables = [name for (name,) in db.execute("select name from sqlite_schema where type = 'table'")]
        return {table: db.execute(f"select rowid, * from {table} order by rowid").fetchall() for table in tables}


def assert_is_backed_up(site, backup, *options):
    result = site.cli("backup", backup, *options)
    assert result.status == 0, result.stderr
    assert rows(backup) == rows(site.root)
    for folder in ("data/sent", "quarantine"):
        assert contents(backup / folder) == contents(site.root / folder)
    assert contents(backup / "archive").keys() == contents(site.archive).keys()
    return result


def restored(backup, folder):
    shutil.rmtree(folder, ignore_errors=True)
    result = mds("restore", backup, "--into", folder)
    assert result.status == 0, result.stderr
    return Site(folder)


@pytest.fixture
def backup(site, tmp_path):
    site.configure("machine", "workers", 1)
    site.send(register())
    site.drop("earlier", [readings(day=EVE), readings("1", "-1.000", day=EVE)])
    site.ingest()
    site.cli("backup", tmp_path / "backup")
    return tmp_path / "backup"


def test_only_what_is_new_is_copied(site, backup, tmp_path, monkeypatch):
    old = {path: path.stat().st_mtime_ns for path in [*backup.glob("archive/*/*.zst"), *backup.glob("data/sent/*/*")]}
    old_blocks = len(rows(backup)["blocks"])
    site.settle(readings())
    added = {}
    read_back = Mirror._read_back

    def counted(mirror, table):
        added[table] = mirror.db.execute("select count(*) from wanted").fetchone()[0]
        read_back(mirror, table)

    monkeypatch.setattr(Mirror, "_read_back", counted)
    assert "stood at entry 3" in assert_is_backed_up(site, backup).stdout
    assert added["blocks"] == len(rows(backup)["blocks"]) - old_blocks > 0
    assert {path: path.stat().st_mtime_ns for path in old} == old
    assert restored(backup, tmp_path / "new").cli("check").status == 0


def test_it_follows_a_withdrawal_a_prune_and_a_rebuild(site, backup, tmp_path):
    site.drop("wrong", [readings(kwh="2.000")])
    site.drop("nonsense", "nonsense\n")
    site.ingest()
    assert_is_backed_up(site, backup)
    assert site.cli("withdraw", "wrong", "--reason", "sent in error").status == 0
    shutil.rmtree(site.quarantine)
    site.quarantine.mkdir()
    site.settle(readings())
    site.run(EVE, "RF")
    assert_is_backed_up(site, backup)
    assert site.cli("prune", "--before", DAY, "--yes").status == 0
    assert not list(site.archive.glob("*/*earlier*"))
    assert_is_backed_up(site, backup)
    assert restored(backup, tmp_path / "new").cli("check").status == 0
    assert site.cli("check", "--days", DAY).status == 0
    shutil.rmtree(site.root / "data")
    site.ingest()
    assert "the whole database is copied" in site.cli("backup", backup).stderr
    assert rows(backup) == rows(site.root)


def test_it_follows_volumes_of_fingerprints_as_they_are_added_and_merged(site, backup):
    record = np.dtype([("high", "<i8"), ("low", "<i8")])
    random = np.random.default_rng(1)
    for merges in (False, False, True, True):
        with opened(site.root) as db:
            shelf = Shelf(db, "fingerprints", 1, record)
            lists = [Sorted.of(*random.integers(2**63, size=(2, 300)))]
            if merges:
                lists.append(shelf.take_down(db, shelf.volumes[-1]))
            shelf.add(db, Sorted.merged(lists))
        assert_is_backed_up(site, backup)


def test_a_backup_of_the_release_is_built_on(tmp_path):
    with tarfile.open(RELEASED) as files:
        files.extractall(tmp_path, filter="data")
    site = Site(tmp_path / "site")
    assert_is_backed_up(site, tmp_path / "backup")
    site.ingest()
    assert_is_backed_up(site, tmp_path / "backup")


def test_a_death_at_any_step_leaves_the_old_backup_or_the_new(site, backup, tmp_path):
    site.send(readings(), readings("1", "-1.000"))
    states = [rows(backup)["entries"], rows(site.root)["entries"]]
    reached = set()
    for step in count(step=2):
        victim = shutil.copytree(backup, tmp_path / str(step))
        if not break_at(step, "death", site, ["backup", victim]):
            break
        reached.add(states.index(rows(restored(victim, tmp_path / "new").root)["entries"]))
        assert_is_backed_up(site, victim)
    assert reached == {0, 1}


def test_damage_in_the_site_never_reaches_the_backup(site, backup):
    before = rows(backup)
    site.drop("later", [readings()])
    site.ingest()
    next(site.archive.glob("*/*later*")).write_bytes(b"x" * 99)
    assert "stays at entry 3" in site.cli("backup", backup).stderr
    with opened(site.root) as db:
        db.execute("update blocks set data = x'00' where rowid = (select max(rowid) from blocks)")
    assert "blocks table is damaged" in site.cli("backup", backup).stderr
    assert rows(backup) == before


def test_the_backups_own_losses_are_made_good(site, backup):
    next(backup.glob("data/sent/*/*")).unlink()
    segment = next(backup.glob("archive/*/*earlier*"))
    segment.write_bytes(b"x" * 99)
    os.utime(segment, (0, 0))  # Rot leaves no sign.
    with opened(backup) as db:
        db.execute("update blocks set data = x'00' where rowid = 1")
    assert site.cli("backup", backup).stderr.count("copied again") == 1
    assert "earlier" in assert_is_backed_up(site, backup, "--verify").stderr
    assert contents(backup / "archive") == contents(site.archive)


def test_another_sites_backup_is_left_alone(backup, tmp_path):
    other = Site.init(tmp_path / "other")
    other.send(load_shape())
    before = contents(backup)
    assert "another site" in other.cli("backup", backup).stderr
    assert contents(backup) == before


def test_a_check_of_some_days_finds_their_damage_and_reads_no_others(site, backup):
    site.drop("later", [readings()])
    site.settle()
    next(site.archive.glob("*/*earlier*")).write_bytes(b"x" * 99)
    assert site.json("check", "--days", DAY) == {"entries": 2, "problems": [], "days": str(DAY)}
    assert "damaged" in site.cli("check", "--quick", "--days", f"{EVE}..{DAY}").stdout
    assert "nothing was checked" in site.cli("check", "--days", "2001-01-01").stderr
    with opened(site.root) as db:
        db.execute("delete from blocks where kind = 'readings'")
        db.execute("update run_results set data = x'00'")
    found = " ".join(site.cli("check", "--days", DAY).stdout.split())
    assert "results of run 1 cannot be read" in found and "disagree on the readings of UTC day" in found


def test_each_day_of_a_varied_history_passes_alone(site):
    live_through(site)
    for day in {run["settlement_date"] for run in site.json("runs")}:
        assert site.json("check", "--days", day)["problems"] == []
