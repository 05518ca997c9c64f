"""The daemon. File events only wake it: a scan of the inbox decides what happens."""

import multiprocessing
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.process import BaseProcess

from watchdog.events import FileSystemEvent, FileSystemEventHandler
from watchdog.observers import Observer

from flows.periods import settlement_date
from processor import log
from processor.errors import Busy, describe
from processor.exchange import inbox
from processor.service import schedule
from processor.service.arrivals import Arrivals
from processor.service.ingesting import take
from processor.service.message_intake import Memory
from processor.service.recovery import open_writer
from processor.service.running import annual_consumption, run_day
from processor.service.schedule import Due
from processor.service.site import Site
from processor.service.workers import Workers, die_with_parent
from processor.store import receipts

_TICK = 0.05
_SHORTEST_SCAN_GAP = 0.1
_LONGEST_PAUSE = 15
_WRITER_PATIENCE = 2


class _Signals(FileSystemEventHandler):
    """Plain flags, because a signal handler cannot safely take a lock."""

    is_stirred = False
    should_stop = False

    def on_any_event(self, event: FileSystemEvent) -> None:
        if event.event_type not in ("opened", "closed_no_write"):
            self.is_stirred = True

    def stop(self, *_: object) -> None:
        self.should_stop = True


def watch(site: Site) -> None:
    """Ingest files and start runs until SIGTERM or SIGINT."""
    signals = _Signals()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signals.stop)
    site.inbox.mkdir(parents=True, exist_ok=True)
    with (
        site.lock("daemon", 1),
        _observing(site, signals),
        Workers(site.config.machine.workers, may_fork=False) as workers,
    ):
        with site.reading():
            log.info("watching", inbox=str(site.inbox))
        daemon = _Daemon(site, signals, workers)
        try:
            while not signals.should_stop:
                daemon.step()
        finally:
            daemon.abandon_run()
    log.info("stopped")


@contextmanager
def _observing(site: Site, signals: _Signals) -> Iterator[None]:
    observer = Observer()
    try:
        observer.schedule(signals, str(site.inbox), recursive=True)
        observer.start()
    except OSError as error:
        log.warning("file events are not available, so the inbox is polled", reason=describe(error))
    try:
        yield
    finally:
        if observer.is_alive():
            observer.stop()
            observer.join()


class _Daemon:
    def __init__(self, site: Site, signals: _Signals, workers: Workers) -> None:
        self._site, self._signals, self._workers = site, signals, workers
        self._arrivals = Arrivals(site.config, time.monotonic())
        self._memory = Memory()
        self._needs_recovery = True
        self._pause = 0.0
        self._trouble = ""
        self._run: BaseProcess | None = None
        self._no_run_before = 0.0
        self._idle_at: object = None
        """The entry and date at which no run was due."""

    def step(self) -> None:
        try:
            did_work = self._ingest()
            self._tend_runs()
        except Exception as error:  # Nothing is lost by a failure, so the daemon waits and tries again.
            self._workers.close()
            self._needs_recovery, self._pause = True, min(max(self._pause * 2, 0.5), _LONGEST_PAUSE)
            if self._trouble != (trouble := type(error).__name__ + str(getattr(error, "errno", ""))):
                (log.info if isinstance(error, Busy) else log.error)("work is paused", reason=describe(error))
            self._trouble = trouble
            self._sleep(time.monotonic() + self._pause, self._pause)
            return
        if self._trouble:
            log.info("work has resumed")
        self._trouble, self._pause = "", 0
        if not did_work:
            self._sleep(self._arrivals.next_look(time.monotonic()), _SHORTEST_SCAN_GAP)

    def _sleep(self, until: float, at_least: float) -> None:
        earliest = time.monotonic() + at_least
        while not self._signals.should_stop and (now := time.monotonic()) < until:
            if now >= earliest and (self._signals.is_stirred or (self._run and not self._run.is_alive())):
                return
            time.sleep(_TICK)

    def _ingest(self) -> bool:
        self._signals.is_stirred = False
        self._arrivals.observe(inbox.scan(self._site.inbox), now := time.monotonic())
        sources = self._arrivals.ready(now)
        if sources or self._needs_recovery:
            with open_writer(self._site, _WRITER_PATIENCE) as writer:
                result = take(writer, self._workers, self._memory, sources, lambda _size: None)
            self._needs_recovery = False
            self._arrivals.note_pass(result.left, time.monotonic())
        return bool(sources)

    def _tend_runs(self) -> None:
        """A run has a process of its own, so that ingesting goes on meanwhile."""
        now = time.monotonic()
        if self._run and not self._run.is_alive():
            if self._run.exitcode:
                self._needs_recovery, self._no_run_before = True, now + _LONGEST_PAUSE
            self._run.close()
            self._run = None
        if self._run or self._needs_recovery or now < max(self._no_run_before, self._arrivals.quiet_from()):
            return
        with self._site.reading() as db:
            today = settlement_date(self._site.now())
            if (state := (receipts.last_entry(db), today)) == self._idle_at:
                return
            due = schedule.changed_days(db) + schedule.annual(
                db, today, self._site.config.daemon.annual_consumption_day
            )
        if due:
            self._run = multiprocessing.get_context("spawn").Process(target=_run, args=(self._site, due[0]))
            self._run.start()
        else:
            self._idle_at = state

    def abandon_run(self) -> None:
        """A run that is cut short leaves nothing behind, and is due again at the next start."""
        if self._run:
            self._run.terminate()
            self._run.join()


def _run(site: Site, due: Due) -> None:
    die_with_parent()
    try:
        if due.run_type == schedule.ANNUAL:
            annual_consumption(site, due.settlement_date)
        else:
            run_day(site, *due)
    except Exception as error:
        log.error("a run is paused", settlement_date=due.settlement_date.isoformat(), reason=describe(error))
        sys.exit(1)
