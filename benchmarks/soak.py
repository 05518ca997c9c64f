"""The daemon under continuous drops, with a calendar run of each day: python -m benchmarks.soak [MINUTES]

It reads memory from /proc, so it needs Linux.
"""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import MDS, mds, new_site

FIRST_DAY, MPANS, PER_FILE, FILES_A_SECOND = date(2025, 11, 1), 10_000, 100, 5
MOST_GROWTH = 1.15


def arrivals(work: Path) -> Iterator[Path]:
    """Day after day of one market. A day's calendar row follows its consumption, and so starts its run."""
    for day in (FIRST_DAY + timedelta(days=n) for n in count()):
        mds(work, "generate", day, "--date", day, "--mpans", MPANS, "--per-file", PER_FILE)
        files = sorted((work / str(day)).iterdir(), key=lambda file: (file.name.startswith("consumption"), file.name))
        yield from (file for file in files if day == FIRST_DAY or str(day) in file.name)
        time.sleep(3)
        (calendar := work / f"calendar-{day}.csv").write_text(f"settlement_date,run_type,run_date\n{day},II,{day}\n")
        yield calendar


def resident_mb(process: int) -> float:
    try:
        return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * 4096 / 1e6
    except OSError:
        return 0


def soak(work: Path, minutes: int) -> bool:
    site, files = new_site(work / "site"), arrivals(work)
    samples: list[tuple[float, float]] = []
    with (work / "daemon.log").open("w") as log, subprocess.Popen([*MDS, "watch"], cwd=site, stderr=log) as daemon:
        try:
            started, dropped = time.monotonic(), 0
            print("minute  files  daemon MB  workers MB  open files")
            for minute in range(1, minutes + 1):
                least = (float("inf"), float("inf"))
                while time.monotonic() < started + 60 * minute:
                    (file := next(files)).rename(site / "inbox" / file.name)
                    dropped += 1
                    time.sleep(1 / FILES_A_SECOND)
                    children = Path(f"/proc/{daemon.pid}/task/{daemon.pid}/children").read_text().split()
                    # The least of a minute's samples leaves out the process of a run, which comes and goes.
                    workers = sum(resident_mb(int(child)) for child in children)
                    least = resident_mb(daemon.pid), min(least[1], workers)
                samples.append(least)
                descriptors = len(list(Path(f"/proc/{daemon.pid}/fd").iterdir()))
                print(f"{minute:6} {dropped:6} {least[0]:10.0f} {least[1]:11.0f} {descriptors:11}", flush=True)
            time.sleep(10)
        finally:
            daemon.terminate()
    status = json.loads(subprocess.run([*MDS, "status", "--json"], cwd=site, capture_output=True, check=False).stdout)
    print({key: status[key] for key in ("files", "waiting", "quarantined", "runs", "problems")})
    is_flat = sum(samples[-1]) <= MOST_GROWTH * sum(samples[min(2, minutes - 1)])
    return is_flat and status["files"] == dropped and not status["quarantined"] and not status["problems"]


if __name__ == "__main__":
    with TemporaryDirectory(prefix="mds-soak-") as folder:
        sys.exit(0 if soak(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 10) else "The soak failed.")
