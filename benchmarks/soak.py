"""The daemon under continuous drops, with a calendar run of each day: python -m benchmarks.soak [MINUTES]

It reads memory from /proc, so it needs Linux.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import count
from pathlib import Path
from statistics import median, median_low
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.harness import MDS, mds, new_site

FIRST_DAY, MPANS, PER_FILE, FILES_A_SECOND = date(2025, 11, 1), 10_000, 100, 5
MINUTES = 60
MOST_GROWTH = 1.03
SPARE_FILES = 4
"""The database and a run's pipes are open only some of the time."""


def arrivals(work: Path) -> Iterator[Path]:
    """Day after day of one market. A day's calendar row follows its consumption, and so starts its run."""
    for day in (FIRST_DAY + timedelta(days=n) for n in count()):
        mds(work, "generate", day, "--date", day, "--mpans", MPANS, "--per-file", PER_FILE)
        files = sorted((work / str(day)).iterdir(), key=lambda file: (file.name.startswith("consumption"), file.name))
        yield from (file for file in files if day == FIRST_DAY or str(day) in file.name)
        shutil.rmtree(work / str(day))
        time.sleep(3)
        (calendar := work / f"calendar-{day}.csv").write_text(f"settlement_date,run_type,run_date\n{day},II,{day}\n")
        yield calendar


class Sample(NamedTuple):
    daemon_mb: float
    workers_mb: float
    open_files: int


def resident_mb(process: Path) -> float:
    return int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def sample(daemon: Path) -> Sample:
    """A worker is the child of one of the daemon's threads. The process of a run comes and goes, and is left out."""
    workers = 0.0
    for thread in (daemon / "task").iterdir():
        with suppress(FileNotFoundError, ProcessLookupError):
            for child in (Path("/proc", number) for number in (thread / "children").read_text().split()):
                if b"processor.workers.child" in (child / "cmdline").read_bytes():
                    workers += resident_mb(child)
    return Sample(resident_mb(daemon), workers, len(list((daemon / "fd").iterdir())))


def cpu_seconds(daemon: Path) -> float:
    """Its own, and that of the runs that have ended."""
    return sum(map(int, (daemon / "stat").read_text().rpartition(")")[2].split()[11:15])) / os.sysconf("SC_CLK_TCK")


def feed(files: Iterator[Path], inbox: Path, daemon: Path, minutes: int) -> tuple[int, list[Sample]]:
    """How many files were dropped, and each minute's median, since memory rises and falls with the work in hand."""
    started = time.monotonic()
    dropped = 0
    medians = []
    print("minute  files  daemon MB  least   most  workers MB  least   most  open files  CPU s")
    for minute in range(1, minutes + 1):
        samples: list[Sample] = []
        spent = cpu_seconds(daemon)
        while not samples or time.monotonic() < started + 60 * minute:
            file = next(files)
            file.rename(inbox / file.name)
            dropped += 1
            time.sleep(1 / FILES_A_SECOND)
            samples.append(sample(daemon))
        least, usual, most = (Sample._make(map(pick, zip(*samples, strict=True))) for pick in (min, median_low, max))
        medians.append(usual)
        print(
            f"{minute:6} {dropped:6} {usual.daemon_mb:10.1f} {least.daemon_mb:6.1f} {most.daemon_mb:6.1f} "
            f"{usual.workers_mb:11.1f} {least.workers_mb:6.1f} {most.workers_mb:6.1f} "
            f"{usual.open_files:11} {cpu_seconds(daemon) - spent:6.1f}",
            flush=True,
        )
    return dropped, medians


def is_flat(medians: list[Sample]) -> bool:
    """The first sixth of the time is for warming up. The second is compared with the last, each figure on its own."""
    span = max(len(medians) // 6, 1)
    verdicts = []
    for name, values in zip(Sample._fields, zip(*medians, strict=True), strict=True):
        early = median(values[span : 2 * span] or values)
        late = median(values[-span:])
        verdicts.append(0 < late <= (early + SPARE_FILES if name == "open_files" else early * MOST_GROWTH))
        print(f"{name}: {early:.1f} after warming up, {late:.1f} at the end: {'flat' if verdicts[-1] else 'NOT FLAT'}")
    return all(verdicts)


def soak(work: Path, minutes: int) -> bool:
    site = new_site(work / "site")
    with (work / "daemon.log").open("w") as log, subprocess.Popen([*MDS, "watch"], cwd=site, stderr=log) as daemon:
        try:
            dropped, medians = feed(arrivals(work), site / "inbox", Path(f"/proc/{daemon.pid}"), minutes)
            time.sleep(10)
        finally:
            daemon.terminate()
    status = json.loads(subprocess.run([*MDS, "status", "--json"], cwd=site, capture_output=True, check=False).stdout)
    print({key: status[key] for key in ("files", "waiting", "quarantined", "runs", "problems")})
    is_whole = status["files"] == dropped and status["runs"] and not status["quarantined"] and not status["problems"]
    return is_flat(medians) and bool(is_whole)


if __name__ == "__main__":
    with TemporaryDirectory(prefix="mds-soak-") as folder:
        sys.exit(0 if soak(Path(folder), int(sys.argv[1]) if sys.argv[1:] else MINUTES) else "The soak failed.")
