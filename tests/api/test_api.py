"""The Python API, beside the commands that it mirrors."""

import decimal
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest

import mds
from processor.analysis import export
from processor.cli.export import TABLES
from processor.exchange.locks import locked
from tests.support.market import DAY, LATER, MPAN, OTHER_MPAN
from tests.support.messages import readings
from tests.support.registration import register
from tests.support.site import mds as command

PAGE = (Path(__file__).parents[2] / "docs" / "python.md").read_text()


def test_the_manual_runs_from_standard_input_on_workers_and_leaves_the_process_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command(*re.search(r"(?m)^    \$ mds (generate .*)", PAGE)[1].split()).status == 0
    before = """
import gc, os, signal, sys, threading, warnings
import mds, processor.runs.plan
def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD)]
    return handlers, dict(os.environ), gc.get_threshold(), threading.active_count(), warnings.filters[:]
was = state()
print = lambda *_: None
processor.runs.plan.MPANS_A_SHARE = 25
"""
    after = "os.chdir('market'); assert len(site.runs()) == 2; assert state() == was; sys.stdout.write('done')"
    first, *rest = re.findall(r"(?s)```python\n(.*?)```", PAGE)
    # Only the first run is split into shares, because each start of the workers is slow.
    script = "\n".join([before, first, "processor.runs.plan.MPANS_A_SHARE = 1000", *rest, after])
    result = subprocess.run([sys.executable, "-"], input=script, capture_output=True, text=True)
    assert (result.stderr, result.stdout) == ("", "done")


def test_the_manual_names_the_whole_surface():
    names = set(mds.__all__)
    for kind in (mds.Site, mds.Run, mds.Ingested, mds.Receipt):
        names |= {name for name in [*vars(kind), *getattr(kind, "__annotations__", ())] if name[0] != "_"}
    assert names <= set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", PAGE))))
    assert set(TABLES) == set(export.TABLES)


def test_threads_ingest_at_once_and_each_hears_what_became_of_its_file(site, tmp_path, capfd):
    site.send(register(), register(OTHER_MPAN))
    good = tmp_path / "good.json"
    good.write_text(json.dumps([readings("1-2", "-1.000")]))
    mixed = tmp_path / "mixed.json"
    mixed.write_text(json.dumps([readings(mpan=OTHER_MPAN), readings(mpan=OTHER_MPAN, flag="Q")]))
    with ThreadPoolExecutor(2) as threads:
        first, second = (threads.submit(mds.Site(site.root).ingest, path) for path in (good, str(mixed)))
    assert first.result().rejected_periods == 2
    with pytest.raises(mds.Refused, match=r"mixed\.json was partly refused: .*'Q'") as caught:
        second.result()
    [receipt] = caught.value.ingested.receipts
    assert (receipt.accepted, receipt.refused) == (1, 1)
    assert receipt.quarantined[0].exists()
    assert capfd.readouterr() == ("", "")
    assert site.json("check", "--quick")["problems"] == []


def test_results_are_exact_decimals_whatever_the_callers_precision(site):
    mine = mds.Site(site.config)
    site.send(register(), readings(kwh="1.234"))
    with decimal.localcontext(prec=2):
        before = mine.run(date.fromisoformat(DAY), "SF")
        day = before.explain(int(MPAN))
    site.send(readings("1", "2.234", sent=LATER))
    after = mine.run(DAY)
    assert mine.runs(DAY) == [before, after]
    assert day["kwh"] == 48 * Decimal("1.234")
    assert day["periods"][0]["reading"]["kwh"] == Decimal("1.234")
    assert set(before.table("mpans", mpan=MPAN, supplier="alfa")["kwh"].to_pylist()) == {Decimal("1.234")}
    assert before.table("consumption", gsp_group=["_A"]).num_rows == 0
    [moved] = before.diff(after, ccc=108)["classes"]
    assert (moved["change_mwh"], sum(moved["causes_kwh"].values())) == (Decimal("0.001"), 1)


def test_every_error_is_an_mds_error(site):
    site.settle(register(), readings())
    site.configure("machine", "lock_seconds", 0.01)
    mine = mds.Site(site.root)
    [run] = mine.runs()
    mistakes = {
        "config.toml": lambda: mds.Site(site.root / "nowhere"),
        "exists": lambda: mds.Site.create(site.config),
        "No such file": lambda: mine.ingest(site.root / "nothing"),
        "is not a path": lambda: mine.ingest(["a", "b"]),
        "is not a date": lambda: mine.run("14/01/2026"),
        "is a time": lambda: mine.run(datetime(2026, 1, 14, tzinfo=UTC)),
        "is not a run type": lambda: mine.run(DAY, "XX"),
        "is not a table": lambda: run.table("nothing"),
        "is empty": lambda: run.table("mpans", mpan=[]),
        "is not an MPAN": lambda: run.explain(12),
        "is not a Run": lambda: run.diff(2),
    }
    for reason, mistake in mistakes.items():
        with pytest.raises(mds.Error, match=reason):
            mistake()
    with pytest.raises(mds.RunFailed, match="load shape"):
        mine.run("2026-01-20")
    assert [each.status for each in mine.runs()] == ["complete", "failed"]
    with locked(site.root / "data" / "run.lock", 0), ThreadPoolExecutor(1) as thread, pytest.raises(mds.Busy):
        thread.submit(mine.run, DAY).result()


def test_a_worker_that_cannot_start_is_not_blamed_on_the_file(site, monkeypatch):
    site.drop("meter.json", [register()])
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.raises(mds.Error, match="could not start"):
        mds.Site(site.root).ingest()
    assert (site.waiting(), site.quarantined()) == (["meter.json"], {})
