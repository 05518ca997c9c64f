"""`mds watch` as a process of its own."""

import signal
import subprocess
import sys
import time
from itertools import count

from tests.support.files import bm_units
from tests.support.market import NOW

NEVER = 3600  # seconds
DEADLINE_SECONDS = 60  # reached only when something is wrong


class Daemon:
    def __init__(self, site, log, now=NOW):
        self._log = log
        command = [sys.executable, "-m", "processor", "--config", site.config, "--now", now, "watch"]
        with log.open("w") as stream:
            self.process = subprocess.Popen(command, stdout=stream, stderr=stream)

    @property
    def output(self):
        return self._log.read_text()

    def wait_until(self, condition):
        deadline = time.monotonic() + DEADLINE_SECONDS
        while not condition():
            assert self.process.poll() is None, f"the daemon ended:\n{self.output}"
            assert time.monotonic() < deadline, f"waited in vain:\n{self.output}"
            time.sleep(0.03)

    def exit_status(self):
        return self.process.wait(DEADLINE_SECONDS)

    def stop(self, signal_number=signal.SIGTERM):
        self.process.send_signal(signal_number)
        try:
            return self.exit_status()
        finally:
            self.process.kill()


_markers = count(1)


def wait_for_a_pass(site, daemon):
    """Returns once the daemon has taken a harmless new file, and so has seen all that was there before it."""
    marker = site.drop("marker.csv", bm_units(f"2__PBRAV{next(_markers):03d}"))
    daemon.wait_until(lambda: not marker.exists())


def runs(site):
    listed = sorted(site.json("runs"), key=lambda run: run["number"])
    return [(run["settlement_date"], run["run_type"], run["status"]) for run in listed]
