"""Whenever the process dies or the disk fails, a restart gives just what an undisturbed site does."""

import errno
import os
import shutil
from itertools import count

import pytest

from processor.ingest import document_intake, reader
from processor.store import database
from tests.support.daemon import wait_for_a_pass
from tests.support.market import DAY
from tests.support.messages import load_shape, readings
from tests.support.registration import register
from tests.support.site import Site, contents, mds

STEPS = ("fsync", "rename", "link", "remove")
COMMANDS = {"ingest": ["ingest"], "run": ["run", DAY, "--type", "SF"]}


def copy_of(site, name):
    shutil.rmtree(site.root.with_name(name), ignore_errors=True)
    return Site(shutil.copytree(site.root, site.root.with_name(name)))


def collect(site, collected):
    """Takes the outbox's files away, as a recipient does, so that one sent twice would show."""
    for name, content in contents(site.outbox).items():
        assert name not in collected, f"{name} was sent twice"
        collected[name] = content
        (site.outbox / name).unlink()
    return collected


def finish(site, collected):
    site.ingest()
    if not site.json("runs"):
        site.run()
    assert site.waiting() == [] and site.cli("check", "--quick").status == 0
    return collect(site, collected), contents(site.quarantine), site.json("status")["files"]


def break_at(step, fault, site, command):
    """Runs a command in a child that meets a fault just before its nth lasting act. Says whether it got that far."""
    if not (child := os.fork()):
        acts, own = count(), os.getpid()

        def guarded(act):
            def attempt(*args, **options):
                if os.getpid() == own and next(acts) == step:
                    if fault == "death":
                        os._exit(9)
                    raise OSError(errno.ENOSPC, "No space left on device")
                return act(*args, **options)

            return attempt

        for name in STEPS:
            setattr(os, name, guarded(getattr(os, name)))
        database.commit = guarded(database.commit)
        try:
            site.cli(*command)
        finally:
            os._exit(9 * (next(acts) > step))
    return os.waitpid(child, 0)[1] != 0


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("fault", ["death", "a full disk"])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_fault_at_each_step_of_the_commit_order_changes_nothing(site, command, fault):
    site.configure("machine", "workers", 1)
    site.deliver(register(), load_shape(), readings("1-40"), readings("41", "-1.000"), "nonsense\n")
    if command == "run":
        site.ingest()
    expected = finish(copy_of(site, "calm"), {})
    for step in count():
        victim = copy_of(site, "victim")
        if not break_at(step, fault, victim, COMMANDS[command]):
            break
        assert finish(victim, collect(victim, {})) == expected, f"at step {step}"
    assert step > 20


def test_an_unwritable_outbox_pauses_the_daemon_until_it_is_mended(site, watch):
    site.outbox.rmdir()
    site.outbox.write_text("a file in the folder's place")
    site.deliver(register(), readings("1", "-1.000"))
    daemon = watch()
    daemon.wait_until(lambda: "work is paused" in daemon.output and site.cli("status").status == 1)
    assert str(site.outbox) in daemon.output and "Traceback" not in daemon.output
    site.outbox.unlink()
    daemon.wait_until(lambda: "work has resumed" in daemon.output)
    wait_for_a_pass(site, daemon)
    assert [answer.recipient for answer in site.answers()] == ["ALFA", "DSVA"]


def test_the_daemon_works_on_past_one_recipients_folder_and_fills_it_once_mended(site, watch):
    (site.outbox / "ALFA").write_text("a file in the folder's place")
    site.deliver(register(), readings("1", "-1.000"))
    daemon = watch()
    daemon.wait_until(lambda: "files are held" in daemon.output)
    wait_for_a_pass(site, daemon)
    (site.outbox / "ALFA").unlink()
    daemon.wait_until(lambda: len(site.answers()) == 2)
    assert "work is paused" not in daemon.output


@pytest.mark.parametrize(
    ("owner", "name", "reason"),
    [
        (reader, "_read_document", "killed a worker process 3 times"),
        (document_intake.DocumentIntake, "store", "stored"),
    ],
    ids=["a worker", "the writer"],
)
def test_a_file_is_quarantined_and_the_others_stand_if_it_breaks(site, tmp_path, monkeypatch, owner, name, reason):
    sound = getattr(owner, name)

    def fragile(*args):
        if any(getattr(each, "name", "") == "b-poison" for each in args):
            os._exit(1) if owner is reader else 1 / 0
        return sound(*args)

    site.send(register())
    for file, periods in {"a": "1-24", "b-poison": "1", "c": "25-48"}.items():
        site.drop(file, [readings(periods, "1.000" if file != "b-poison" else "7.000")])
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, fragile)
        assert site.ingest().status == 1
    assert reason in site.quarantined()["b-poison"] and site.waiting() == []
    assert site.run().by("mwh", ccc=108) == {"0.001000": "1-48"}
    assert mds("replay", site.archive, "--into", tmp_path / "new", "--compare", site.outbox).status == 0
