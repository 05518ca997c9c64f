"""The daemon. File events only wake it: a scan of the inbox decides what happens."""

import signal
import time
from contextlib import closing

from processor import log
from processor.commands import regrown
from processor.commands.session import open_writer
from processor.daemon.arrivals import Arrivals
from processor.daemon.delivery import delivering
from processor.daemon.events import Events
from processor.daemon.lookout import Lookout
from processor.daemon.run_process import Runner
from processor.errors import Busy, TooNew, describe
from processor.exchange import inbox
from processor.exchange.inbox import Cause, PassedOver, Waiting
from processor.ingest.files import take
from processor.ingest.message_intake import Memory
from processor.site import Site
from processor.store import outbound
from processor.workers import Stopped, Workers
from processor.workers.child import Tidier

_TICK = 0.05
_SHORTEST_SCAN_GAP = 0.1
_SHORTEST_PAUSE = 0.5
_LONGEST_PAUSE = 15
_WRITER_PATIENCE = 2


class _Signals:
    """A plain flag, because a signal handler cannot safely take a lock."""

    should_stop = False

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
        closing(Events(site.inbox)) as events,
        delivering(site),
        Workers(site.config.machine.workers, may_fork=False, should_stop=lambda: signals.should_stop) as workers,
    ):
        log.info("watching", inbox=str(site.inbox))
        daemon = _Daemon(site, signals, events, workers)
        tidier = Tidier()
        try:
            while not signals.should_stop:
                daemon.step()
                tidier.step()
        finally:
            daemon.runner.abandon()
            daemon.lookout.abandon()
    log.info("stopped")


class _Daemon:
    def __init__(self, site: Site, signals: _Signals, events: Events, workers: Workers) -> None:
        self._site = site
        self._signals = signals
        self._events = events
        self._passed_over: set[PassedOver] = set()
        self._workers = workers
        self._arrivals = Arrivals(site.config, events, time.monotonic())
        self._memory = Memory()
        self._needs_recovery = True
        self._pause = 0.0
        self._trouble = ""
        self.runner = Runner(site, self._arrivals)
        self.lookout = Lookout(site)

    def step(self) -> None:
        try:
            self._needs_recovery |= self.runner.collect()
            did_work = self._ingest()
            self.runner.start_next()
            self.lookout.step(self.runner.is_busy)
        except Stopped:
            return
        except TooNew:
            raise
        except Exception as error:  # Nothing is lost by a failure, so the daemon waits and tries again.
            self._pause_after(error)
            return
        if self._trouble:
            log.info("work has resumed")
        self._trouble = ""
        self._pause = 0
        if not did_work:
            self._sleep(self._arrivals.next_look(time.monotonic()), _SHORTEST_SCAN_GAP)

    def _pause_after(self, error: Exception) -> None:
        """Each pause is twice as long as the last. A trouble that lasts is logged only once."""
        self._workers.close()
        self._needs_recovery = True
        trouble = type(error).__name__ + str(getattr(error, "errno", ""))
        if trouble != self._trouble:
            report = log.info if isinstance(error, Busy) else log.error
            report("work is paused", reason=describe(error))
        self._trouble = trouble
        self._pause = min(max(self._pause * 2, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        self._sleep(time.monotonic() + self._pause, self._pause)

    def _sleep(self, until: float, at_least: float) -> None:
        """A file event or the end of a run cuts it short, after `at_least` seconds."""
        earliest = time.monotonic() + at_least
        while not self._signals.should_stop and time.monotonic() < until:
            has_news = self._events.is_stirred or self.runner.has_ended
            if has_news and time.monotonic() >= earliest:
                return
            time.sleep(_TICK)

    def _scan(self) -> list[Waiting]:
        if not self._site.config.inbox.poll:
            self._events.listen()
        self._events.is_stirred = False
        survey = self._site.survey()
        if regrown.review(self._site, survey.kept):
            survey = self._site.survey()
        for each in survey.passed_over:
            # An upload passes through the other states in the ordinary way.
            if each.cause in (Cause.LITTER, Cause.OUT_OF_REACH) and each not in self._passed_over:
                inbox.report(each)
        self._passed_over = set(survey.passed_over)
        return survey.files

    def _owes_files(self) -> bool:
        """Whether any are held for a recipient's folder, which may have been mended since."""
        with self._site.reading() as db:
            return bool(outbound.unsent(db)) and not self._site.holder("writer")

    def _ingest(self) -> bool:
        waiting = self._scan()
        now = time.monotonic()
        self._arrivals.observe(waiting, now)
        sources = self._arrivals.ready(now, self._workers)
        if sources or self._needs_recovery or self._owes_files():
            with open_writer(self._site, _WRITER_PATIENCE) as writer:
                result = take(writer, self._workers, self._memory, sources, lambda _size: None)
            self._needs_recovery = False
            self._arrivals.note_pass(result.left, time.monotonic())
        return bool(sources)
