"""Backups that are not whole, sites whose halves disagree, and disks and folders that cannot be written."""

import errno
import json
import shutil
import sqlite3
import stat

import pytest

from processor.errors import describe
from processor.store import database, migrations
from tests.support.cases import cases
from tests.support.messages import readings
from tests.support.registration import register
from tests.support.site import Site, contents, mds


def journal_of(root):
    return root / "archive" / "000000" / "journal.jsonl"


def shorten(root):
    lines = journal_of(root).read_bytes().splitlines(keepends=True)
    journal_of(root).write_bytes(b"".join(lines[:-1]))


@cases(
    ("spoil", "problem"),
    {
        "a short journal": (lambda site: shorten(site.root), "the journal ends at entry 2"),
        "a damaged segment": (lambda site: next(site.archive.glob("*/*.zst")).write_bytes(b"x" * 99), "is damaged"),
        "a lost copy": (lambda site: next(site.root.glob("data/sent/*/*")).unlink(), "is missing"),
    },
)
def test_no_backup_is_made_of_a_site_with(site, tmp_path, spoil, problem):
    site.send(register(), readings("1", "-1.000"))
    spoil(site)
    result = site.cli("backup", tmp_path / "backup")
    assert (result.status, list(tmp_path.iterdir())) == (1, []) and problem in result.stderr


def test_modes_are_kept_and_a_damaged_backup_is_not_restored(site, tmp_path):
    site.send(register())
    modes = {"config.toml": 0o600, "data": 0o750, "data/mds.sqlite": 0o640, "archive/000000/journal.jsonl": 0o600}
    for name, mode in modes.items():
        (site.root / name).chmod(mode)
    site.cli("backup", tmp_path / "backup")
    assert mds("restore", tmp_path / "backup", "--into", tmp_path / "new").status == 0
    assert {name: stat.S_IMODE((tmp_path / "new" / name).stat().st_mode) for name in modes} == modes
    shorten(tmp_path / "backup")
    assert "nothing was restored" in mds("restore", tmp_path / "backup", "--into", tmp_path / "other").stderr


def test_a_short_journal_stops_the_writer_until_a_restore_completes_it(site, tmp_path):
    site.send(register())
    site.cli("backup", tmp_path / "backup")
    shorten(site.root)
    site.drop("day", [readings()])
    archive = contents(site.archive)
    assert "is behind the database: it lacks entry 2" in site.ingest().stderr
    assert (site.waiting(), contents(site.archive)) == (["day"], archive)
    assert mds("restore", tmp_path / "backup", "--into", site.root).status == 0
    assert site.settle().by("mwh", ccc=108) == {"0.001000": "1-48"}


def test_another_sites_journal_stops_the_writer(site, tmp_path):
    other = Site.init(tmp_path / "other")
    other.drop("another name", [readings()])
    other.ingest()
    site.send(register())
    shutil.copyfile(journal_of(other.root), journal_of(site.root))
    assert "differs from the database at entry 2" in site.ingest().stderr


def test_a_restore_drops_a_stale_log(site, tmp_path):
    site.send(register())
    site.cli("backup", tmp_path / "backup")
    data = site.root / "data"
    with database.writing(data) as db:
        db.execute("delete from files")
        stale = (data / "mds.sqlite-wal").read_bytes()
    (data / "mds.sqlite").unlink()
    (data / "mds.sqlite-wal").write_bytes(stale)
    assert mds("restore", tmp_path / "backup", "--into", site.root).status == 0
    assert site.json("status")["files"] == 1


def test_one_recipients_folder_holds_up_only_that_recipient(site):
    (site.outbox / "ALFA").write_text("a file in the folder's place")
    site.deliver(register(), readings(), readings("1", "-1.000"))
    result = site.ingest()
    assert result.status == 0 and "outbox/ALFA" in result.stderr
    assert [answer.recipient for answer in site.answers()] == ["DSVA"]
    assert site.run().by("mwh", ccc=108)
    assert "outbox/ALFA" in json.loads(site.cli("status", "--json").stdout)["problems"][0]
    (site.outbox / "ALFA").unlink()
    site.ingest()
    assert [answer.recipient for answer in site.answers()] == ["ALFA", "DSVA"]


@pytest.mark.parametrize("name", ["SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_CANTOPEN"])
def test_sqlites_names_for_a_full_disk_are_put_plainly(tmp_path, monkeypatch, name):
    monkeypatch.setattr(database, "is_full", lambda _folder: True)
    error = sqlite3.OperationalError("disk I/O error")
    error.sqlite_errorname = name
    with pytest.raises(OSError, match="No space") as raised, database.reading(tmp_path):
        raise error
    assert raised.value.errno == errno.ENOSPC and "the disk is full" in describe(raised.value)


def test_a_migration_that_stops_leaves_nothing(tmp_path, monkeypatch):
    sound = migrations.migrate
    monkeypatch.setattr(migrations, "migrate", lambda db: (sound(db), 1 / 0))
    with pytest.raises(ZeroDivisionError), database.writing(tmp_path):
        pass
    db = sqlite3.connect(tmp_path / database.FILE)
    assert db.execute("select name from sqlite_schema").fetchall() == []
    db.close()
