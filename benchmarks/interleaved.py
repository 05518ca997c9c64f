"""The daemon, given changes of registration among a day's consumption, and given the same files with those first."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.days import WINTER, generate
from benchmarks.harness import MDS, ingest, new_site

_CHANGED = 0.01
_FILES_A_DROP = 5
_TICK = 0.005


class _Taken(NamedTuple):
    seconds: float
    cpu_seconds: float


def interleaved(work: Path, mpans: int) -> Iterator[dict[str, float]]:
    market = generate(work / "market", mpans, WINTER, "--gsp-groups", 1, "--rejected", 0, "--changed", _CHANGED)
    readings = sorted(market.glob("consumption-*"))
    changes = sorted(market.glob("registration-changes-*"))
    prepared = new_site(work / "prepared")
    ingest(prepared, sorted(set(market.iterdir()) - {*readings, *changes}))
    config = prepared / "config.toml"
    config.write_text(re.sub(r"(?m)^#? ?settle_seconds .*", "settle_seconds = 0", config.read_text()))

    drops = [readings[start : start + _FILES_A_DROP] for start in range(0, len(readings), _FILES_A_DROP)]
    dealt = _dealt(changes, len(drops), work)
    while True:
        in_order = _watch(prepared, [[*dealt, *drops[0]], *drops[1:]])
        mixed = _watch(prepared, [[change, *drop] for change, drop in zip(dealt, drops, strict=True)])
        yield {
            "sorted, s": in_order.seconds,
            "interleaved, s": mixed.seconds,
            "interleaved / sorted": mixed.seconds / in_order.seconds,
            "interleaved / sorted, CPU": mixed.cpu_seconds / in_order.cpu_seconds,
        }


def _dealt(files: list[Path], count: int, folder: Path) -> list[Path]:
    """Their messages, shared out among some new files."""
    messages = [message for file in files for message in json.loads(file.read_text())]
    dealt = [folder / f"change-{number:06d}.json" for number in range(count)]
    for number, file in enumerate(dealt):
        file.write_text(json.dumps(messages[number::count], separators=(",", ":")))
    return dealt


def _watch(prepared: Path, drops: list[list[Path]]) -> _Taken:
    """The daemon sorts whatever is waiting, so each drop is made only when the last has gone."""
    site = shutil.copytree(prepared, prepared.with_name("site"))
    os.sync()
    cpu_before = _cpu_of_children()
    with (site / "daemon.log").open("w") as log, subprocess.Popen([*MDS, "watch"], cwd=site, stderr=log) as daemon:
        try:
            while "watching" not in (site / "daemon.log").read_text():
                _wait(daemon, site)
            started = time.perf_counter()
            for drop in drops:
                for file in drop:
                    (site / "inbox" / file.name).hardlink_to(file)
                while any((site / "inbox" / file.name).exists() for file in drop):
                    _wait(daemon, site)
            seconds = time.perf_counter() - started
        finally:
            daemon.terminate()
    if any((site / "quarantine").iterdir()):
        sys.exit("the daemon refused some of the files")
    shutil.rmtree(site)
    return _Taken(seconds, _cpu_of_children() - cpu_before)


def _cpu_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _wait(daemon: "subprocess.Popen[bytes]", site: Path) -> None:
    if daemon.poll() is not None:
        sys.exit(f"the daemon stopped:\n{(site / 'daemon.log').read_text()[-2000:]}")
    time.sleep(_TICK)
