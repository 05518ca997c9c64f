"""Running and measuring the mds command."""

import os
import subprocess
import sys
import time
from pathlib import Path
from resource import struct_rusage
from typing import NamedTuple

MDS = [sys.executable, "-m", "processor"]
LOG = "bench.log"  # all that the last command wrote


class Cost(NamedTuple):
    seconds: float
    peak_mb: float
    """Of the largest single process."""
    cpu_seconds: float = 0
    """Of all processes."""

    @classmethod
    def of(cls, seconds: float, usage: struct_rusage) -> "Cost":
        unit = 1e6 if sys.platform == "darwin" else 1e3
        return cls(seconds, usage.ru_maxrss / unit, usage.ru_utime + usage.ru_stime)


def mds(folder: Path, *arguments: object) -> Cost:
    """Run a command that must succeed, in a folder."""
    started = time.perf_counter()
    with (folder / LOG).open("w+") as log:
        process = subprocess.Popen([*MDS, *map(str, arguments)], cwd=folder, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            log.seek(0)
            sys.exit(f"mds {' '.join(map(str, arguments))} failed:\n{log.read()[-2000:]}")
    return Cost.of(time.perf_counter() - started, usage)


def new_site(folder: Path) -> Path:
    folder.mkdir(parents=True)
    mds(folder, "init", ".")
    return folder


def ingest(site: Path, files: list[Path]) -> Cost:
    """The files are linked into the inbox and synced first, so only ingesting is timed."""
    for file in files:
        (site / "inbox" / file.name).hardlink_to(file)
    os.sync()
    return mds(site, "ingest")


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
