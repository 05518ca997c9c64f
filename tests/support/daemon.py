"""`mds watch` as a process of its own."""

import signal
import subprocess
import sys
import time

from support.market import NOW

DEADLINE_SECONDS = 30  # reached only when something is wrong


class Daemon:
    def __init__(self, site, log):
        self._log = log
        command = [sys.executable, "-m", "processor", "--config", site.config, "--now", NOW, "watch"]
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
