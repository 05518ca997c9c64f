"""Each command that writes is sent SIGKILL at a random moment. The site must end as an undisturbed one does.

MDS_KILLS sets how many kills are shared among the commands, and MDS_SEED which moments are chosen.
"""

import os
import select
import shutil
import signal
import sqlite3
import tarfile
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from random import Random

import pytest

from processor.store import database
from processor.store.digests import digests
from tests.processor.test_crashes import collect, copy_of
from tests.support.daemon import DEADLINE_SECONDS, NEVER
from tests.support.market import DAY, EVE, MORROW
from tests.support.messages import altered, load_shape, readings
from tests.support.registration import register
from tests.support.site import Site, contents, mds
from tests.support.standing import form, row_of, sound

RELEASED = Path(__file__).parents[1] / "releases" / "8fa5e47" / "site.tar.xz"


def waiting(site):
    site.deliver(register(), load_shape(), readings("1-40"), readings("41", "-1.000"), "nonsense\n")
    site.drop("more", [readings("42-48")])


def ingested(site):
    waiting(site)
    site.ingest()


def settled(site):
    ingested(site)
    site.run()


def watched(site):
    for key, value in {"settle_seconds": 0.05, "scan_seconds": 0.05, "quiet_seconds": NEVER}.items():
        site.configure("daemon", key, value)
    waiting(site)


def with_a_request(site):
    for number, rows in sound().items():
        site.drop(f"entity-{number}_7.csv", form(number, *rows, heading=0))
    site.send()
    unit = row_of(61, supplier="ALFA", role="X", bm_unit="2__CALFA001", effective_from=DAY)
    (site.root / "unit.csv").write_text(form(61, unit))


def with_a_final_day(site):
    site.send(register())
    site.send(readings(day=EVE))
    site.run(EVE, "RF")


def with_a_mended_file(site):
    site.send(register())
    site.drop("day.json", [readings("1-24"), altered(readings("25-48"), q="Q")])
    site.ingest()
    path = site.quarantine / "day.refused.json"
    path.write_text(path.read_text().replace('"Q"', '"A"'))


def with_a_wrong_cache(site):
    settled(site)
    with closing(sqlite3.connect(site.root / "data" / database.FILE)) as db, db:
        db.execute("update spells set size = size + 1")


def backed_up(site):
    settled(site)
    assert site.cli("backup", site.root / "backup").status == 0


def with_its_data_lost(site):
    ingested(site)
    assert site.cli("backup", site.root / "backup").status == 0
    site.run()
    shutil.rmtree(site.root / "data")


def released(site):
    shutil.rmtree(site.root)
    with tarfile.open(RELEASED) as files:
        files.extractall(site.root.parent, filter="data")
    shutil.rmtree(site.inbox)
    site.inbox.mkdir()


def restart(site):
    site.ingest()


def nothing(_site):
    pass


def discard_a_part_replay(site):
    shutil.rmtree(site.root / "new", ignore_errors=True)


@dataclass
class Case:
    prepare: Callable
    command: str
    recover: Callable = restart
    """What an operator does after the kill, before seeing whether the command must be given again."""
    makes: str = ""
    """The folder of the site that it makes, if it does not work on the one prepared."""


CASES = {
    "ingest": Case(waiting, "ingest"),
    "run": Case(ingested, f"run {DAY} --type SF"),
    "annual-consumption": Case(settled, f"annual-consumption {MORROW}"),
    "withdraw a file": Case(settled, "withdraw more --reason wrong"),
    "withdraw a run": Case(settled, "withdraw --run 1 --reason wrong"),
    "mdd publish": Case(with_a_request, f"mdd publish ROOT/unit.csv --go-live {DAY}"),
    "prune": Case(with_a_final_day, f"prune --before {MORROW} --yes"),
    "outbox resend": Case(settled, "outbox resend *"),
    "quarantine retry": Case(with_a_mended_file, "quarantine retry"),
    "backup": Case(settled, "backup ROOT/backup", makes="new"),
    "restore": Case(backed_up, "restore ROOT/backup --into ROOT/new", nothing, "new"),
    "restore in place": Case(with_its_data_lost, "restore ROOT/backup --into ROOT", nothing),
    "replay": Case(settled, "replay ROOT/archive --into ROOT/new", discard_a_part_replay, "new"),
    "check --mend": Case(with_a_wrong_cache, "check --mend --quick", nothing),
    "init": Case(nothing, "init ROOT/new", nothing, "new"),
    "upgrade": Case(released, "ingest"),
    "watch": Case(watched, "watch"),
}
KILLS_EACH = -(-int(os.environ.get("MDS_KILLS", 1)) // len(CASES))


def give(site, case):
    return site.cli(*(word.replace("ROOT", str(site.root)) for word in case.command.split()))


def end_when_idle(site):
    """The daemon never ends by itself, and a kill while it idles would show nothing."""
    while site.waiting() or any((site.root / "data").glob("pending/*")):
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGTERM)


def is_killed(site, case, seconds):
    """Gives the command in a fork, which has no imports to wait for, and kills it and its workers if it lasts."""
    ended, held = os.pipe()
    child = os.fork()
    if not child:
        try:
            os.setpgid(0, 0)
            if case.command == "watch":
                threading.Thread(target=end_when_idle, args=[site], daemon=True).start()
            give(site, case)
        finally:
            os._exit(0)
    os.setpgid(child, child)
    os.close(held)
    if not select.select([ended], [], [], seconds)[0]:
        os.killpg(child, signal.SIGKILL)
    os.read(ended, 1)  # The pipe closes once the forked workers have gone too.
    os.close(ended)
    return os.waitpid(child, 0)[1] == signal.SIGKILL


def outcome(site, case, collected):
    """All that lasts of a site, or None if it is not yet whole."""
    if case.command.startswith("backup"):
        mds("restore", site.root / "backup", "--into", site.root / "new")
    made = Site(site.root / case.makes)
    is_there = all(path.exists() for path in (made.config, made.outbox, made.root / "data" / database.FILE))
    if not is_there or any(made.root.glob("data/*.unfinished")) or made.cli("check", "--quick").status:
        return None
    with database.reading(made.root / "data") as db:
        stored = digests(db, is_pruned=False)
    # A restore in place writes the files since the backup again, and a prune removes files, so those are not collected.
    is_collected = not case.makes and not case.command.startswith(("restore", "prune"))
    published = dict(collect(made, collected)) if is_collected else contents(made.outbox)
    lasting = {"settings": made.config.read_text(), "inbox": made.waiting(), "archive": sorted(contents(made.archive))}
    if case.command == "watch":  # It may group files into other segments.
        del lasting["archive"]
    if case.command.startswith("quarantine"):  # A file that was stored but not yet removed is then retried as a repeat.
        del lasting["archive"]
        stored = made.run().by("mwh", ccc=108) if not contents(made.quarantine) else None
    return lasting | {"stored": stored, "outbox": published, "quarantine": contents(made.quarantine)}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("name", CASES)
def test_sigkills_change_nothing(site, name):
    case = CASES[name]
    site.configure("machine", "workers", 1)
    case.prepare(site)
    if not case.command.startswith("prune"):
        collect(site, {})
    if KILLS_EACH > 1 and name != "watch":
        give(copy_of(site, "calm"), case)  # This imports what the command needs.
    calm = copy_of(site, "calm")
    start = time.monotonic()
    assert not is_killed(calm, case, DEADLINE_SECONDS)
    span = time.monotonic() - start
    expected = outcome(calm, case, {})
    assert expected

    random = Random(f"{name} {os.environ.get('MDS_SEED', 1)}")
    kills = 0
    while kills < KILLS_EACH:
        victim = copy_of(site, "victim")
        moment = random.uniform(0, span)
        if not is_killed(victim, case, moment):
            span = (span + moment) / 2
            continue
        kills += 1
        collected = {} if case.command.startswith(("restore", "prune")) else collect(victim, {})
        case.recover(victim)
        found = outcome(victim, case, collected)
        if found != expected:
            again = give(victim, case)
            assert again.status == 0, again.output
            found = outcome(victim, case, collected)
        assert found == expected, f"killed after {moment:.4f} s"
    print(f" {name}: {kills} kills")
