"""The daemon's checks of the runs that are next, which keep the metrics and the console current."""

import multiprocessing
import os
import time
from datetime import date
from multiprocessing.process import BaseProcess

from processor import log
from processor.errors import describe
from processor.readiness.cache import assess
from processor.readiness.checks import unchecked_days
from processor.site import Site
from processor.workers import Workers, prepare_child

_NICENESS = 10


class Lookout:
    """A check takes as much memory as a run, so it has a process of its own, and gives way to any run."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._seconds = site.config.daemon.ready_seconds
        self._process: BaseProcess | None = None
        self._not_before = time.monotonic() + self._seconds

    def step(self, is_run_in_hand: bool) -> None:
        if is_run_in_hand:
            self.abandon()
        elif self._process:
            self._collect(self._process)
        elif self._seconds and time.monotonic() >= self._not_before:
            self._start()

    def _start(self) -> None:
        self._not_before = time.monotonic() + self._seconds
        days = unchecked_days(self._site)
        if days:
            process = multiprocessing.get_context("spawn").Process(target=_check, args=(self._site, days))
            process.start()
            self._process = process

    def _collect(self, process: BaseProcess) -> None:
        if process.exitcode is None:
            return
        if process.exitcode < 0:
            log.warning("a check of readiness was killed", signal=-process.exitcode)
        process.close()
        self._process = None
        self._not_before = time.monotonic() + self._seconds

    def abandon(self) -> None:
        """The days that it had checked are kept, and it goes on with the others as soon as it may."""
        if self._process:
            self._process.terminate()
            self._process.join()
            self._process.close()
            self._process = None
            self._not_before = 0


def _check(site: Site, days: list[date]) -> None:
    prepare_child()
    os.nice(_NICENESS)
    for day in days:
        try:
            with Workers(site.config.machine.workers) as workers:
                found = assess(site, day, workers)
        except Exception as error:
            log.warning("readiness was not checked", settlement_date=day.isoformat(), reason=describe(error))
            continue
        if found.problems:
            log.warning("a run would fail", settlement_date=day.isoformat(), reason=found.problems[0])
