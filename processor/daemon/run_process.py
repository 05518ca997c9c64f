"""The daemon's runs. Each has a process of its own, so that ingesting goes on meanwhile."""

import multiprocessing
import sys
import time
from collections import Counter
from multiprocessing.process import BaseProcess

from flows.periods import settlement_date
from processor import log
from processor.commands.run import annual_consumption, run_day
from processor.daemon import schedule
from processor.daemon.arrivals import Arrivals
from processor.daemon.schedule import Due
from processor.errors import describe
from processor.site import Site
from processor.store import receipts
from processor.workers import prepare_child

_PAUSE_SECONDS = 10
_MOST_DEATHS = 3


class Runner:
    """Starts the runs that are due, one at a time."""

    def __init__(self, site: Site, arrivals: Arrivals) -> None:
        self._site = site
        self._arrivals = arrivals
        self._running: tuple[BaseProcess, Due] | None = None
        self._not_before = 0.0
        self._deaths: Counter[Due] = Counter()
        self._due_since: dict[Due, float] = {}
        self._idle_at: object = None
        """The entry, date and quietness at which no run was due."""

    @property
    def is_busy(self) -> bool:
        return self._running is not None

    @property
    def has_ended(self) -> bool:
        return bool(self._running and not self._running[0].is_alive())

    def collect(self) -> bool:
        """Note the end of a run, if one has ended. Returns whether it may have left work undone."""
        if not (self._running and self.has_ended):
            return False
        process, due = self._running
        self._running = None
        status = process.exitcode or 0
        process.close()
        if status < 0:
            self._deaths[due] += 1
            log.error("a run was killed", settlement_date=due.settlement_date.isoformat(), signal=-status)
        elif not status:
            del self._deaths[due]
        if status:
            self._not_before = time.monotonic() + _PAUSE_SECONDS
        return bool(status)

    def start_next(self) -> None:
        now = time.monotonic()
        if self._running or now < self._not_before:
            return
        due = self._next(now)
        if due is None:
            return
        broken = ""
        if self._deaths[due] >= _MOST_DEATHS:
            broken = f"it was killed {_MOST_DEATHS} times; the machine may have too little memory"
        process = multiprocessing.get_context("spawn").Process(target=_run, args=(self._site, due, broken))
        process.start()
        self._running = process, due

    def _next(self, now: float) -> Due | None:
        """A dated run waits only for the files that were there when it fell due, so a busy inbox cannot starve it."""
        today = settlement_date(self._site.now())
        is_quiet = now >= self._arrivals.quiet_from()
        with self._site.reading() as db:
            state = (receipts.last_entry(db), today, is_quiet)
            if state == self._idle_at:
                return None
            due = schedule.on_calendar(db, today)
            if due is None:
                due = schedule.changed_days(db) if is_quiet else []
            due += schedule.annual(db, today, self._site.config.daemon.annual_consumption_day)
        self._due_since = {each: self._due_since.get(each, now) for each in due}
        self._idle_at = None if due else state
        if not due or self._arrivals.has_backlog_from(self._due_since[due[0]]):
            return None
        return due[0]

    def abandon(self) -> None:
        """A run that is cut short leaves nothing behind, and is due again at the next start."""
        if self._running:
            self._running[0].terminate()
            self._running[0].join()


def _run(site: Site, due: Due, broken: str) -> None:
    prepare_child()
    try:
        if due.run_type == schedule.ANNUAL:
            annual_consumption(site, due.settlement_date)
        else:
            run_day(site, *due, broken=broken)
    except Exception as error:
        log.error("a run is paused", settlement_date=due.settlement_date.isoformat(), reason=describe(error))
        sys.exit(1)
