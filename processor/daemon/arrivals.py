"""Deciding, scan by scan, which files in the inbox have finished arriving."""

from dataclasses import dataclass

from flows.documents.context import MEGABYTE
from processor import log
from processor.config import Config
from processor.daemon.events import Events
from processor.exchange import inbox, uploads
from processor.exchange.inbox import Waiting
from processor.exchange.uploads import Access, Writers
from processor.ingest.ranking import in_turn, ranks_of
from processor.ingest.reader import ARRIVING, CHANGED, Source
from processor.workers import Workers

_PASS_BYTES = 250 * MEGABYTE
_PASS_FILES = 20_000
_LONGEST_HOLD = 60
_RETRY_SECONDS = 60
_RECHECK_SECONDS = 0.5
_MOST_FINGERPRINTS = 500


@dataclass
class _Sighting:
    since: float
    """When the file was first seen as it now is."""
    not_before: float
    """When it may be taken, if it has not changed by then."""
    rank: tuple[int, int] | None = None
    """Its kind's place in the order of ingesting, once it has been looked into."""
    left: str = ""
    """Why the last pass left it in the inbox, if it did."""
    fingerprint: int | None = None
    is_offered: bool = False
    """Whether a pass was given it, and did not leave it."""


class Arrivals:
    """Times are seconds on a clock that only goes forward."""

    def __init__(self, config: Config, events: Events, now: float) -> None:
        self._settings = config.daemon
        self._events = events
        self._limits = config.limits
        self._seen: dict[Waiting, _Sighting] = {}
        self._last_activity = now
        self._last_scan = now

    def observe(self, files: list[Waiting], now: float) -> None:
        self._last_scan = now
        new = [file for file in files if file not in self._seen]
        if new:
            self._last_activity = now
            self._report_replaced(new)
        self._seen = {file: self._seen.get(file) or self._first_sighting(file, now) for file in files}
        for file in new[:_MOST_FINGERPRINTS]:  # Reading every file of a crowd would slow it.
            self._seen[file].fingerprint = uploads.fingerprint(file.path, file.size)

    def _report_replaced(self, new: list[Waiting]) -> None:
        untaken = {file.path: file for file, seen in self._seen.items() if file.size and not seen.is_offered}
        for file in new:
            earlier = untaken.get(file.path)
            was_rewritten = self._events.was_rewritten(file.path)
            if earlier and not self._continues(earlier, file):
                log.warning("a file was replaced before it was taken", file=file.place, bytes_lost=earlier.size)
            elif was_rewritten and not earlier:
                log.warning("a file was replaced or added to before it was taken", file=file.place)

    def _continues(self, earlier: Waiting, file: Waiting) -> bool:
        """Whether a file still starts with what was seen under its name."""
        fingerprint = self._seen[earlier].fingerprint
        if fingerprint is None:
            return file.size >= earlier.size and file.inode == earlier.inode
        return uploads.fingerprint(file.path, earlier.size) in (fingerprint, None)

    def _first_sighting(self, file: Waiting, now: float) -> _Sighting:
        """A marker says that the file is whole, so it need not be left to settle."""
        return _Sighting(since=now, not_before=now if file.marker else now + self._settings.settle_seconds)

    def ready(self, now: float, workers: Workers) -> list[Source]:
        """The next files to take, in order. A file waits a while for any of an earlier kind that is still landing."""
        settled = self._finished([file for file, seen in self._seen.items() if seen.not_before <= now], now)
        if not settled:
            return []
        self._look_into(workers)
        landing = [
            self._rank(file)
            for file, seen in self._seen.items()
            if seen.not_before > now and not seen.left and file.size
        ]
        first_landing = min(landing, default=None)
        sources: list[Source] = []
        size = 0
        for file in in_turn(settled, self._rank):
            age = now - self._seen[file].since
            if first_landing and self._rank(file) > first_landing and age < _LONGEST_HOLD:
                continue
            if size > _PASS_BYTES or len(sources) == _PASS_FILES:
                break
            sources.append(Source(file, may_be_arriving=not file.marker and age < self._settings.stalled_seconds))
            self._seen[file].is_offered = True
            size += file.size
        return sources

    def _finished(self, files: list[Waiting], now: float) -> list[Waiting]:
        """Those that no one is still writing, as far as can be told. The others are put off."""
        writers = Writers()
        finished = []
        for file in files:
            seen = self._seen[file]
            access = writers.access(file.path)
            if access is Access.UNKNOWN:
                access = self._events.access(file.path)
            reason = inbox.reason_to_wait(file, access, now - seen.since < self._settings.stalled_seconds)
            if not reason:
                finished.append(file)
                continue
            if reason != seen.left:
                log.info("file left in the inbox", file=file.place, reason=reason)
            seen.left = reason
            seen.not_before = now + _RECHECK_SECONDS
        return finished

    def note_pass(self, left: dict[Waiting, str], now: float) -> None:
        self._last_activity = now
        for file, why in left.items():
            seen = self._seen[file]
            if why not in (seen.left, CHANGED):
                report = log.info if why == ARRIVING else log.error
                report("file left in the inbox", file=file.place, reason=why)
            seen.left = why
            seen.is_offered = False
            if why == ARRIVING:
                seen.not_before = seen.since + self._settings.stalled_seconds
            else:
                seen.not_before = now + _RETRY_SECONDS

    def quiet_from(self) -> float:
        """When the inbox counts as quiet. Stalled files do not disturb it."""
        if any(not seen.left for seen in self._seen.values()):
            return float("inf")
        return self._last_activity + self._settings.quiet_seconds

    def has_backlog_from(self, moment: float) -> bool:
        """Whether any file that was there at some moment is still to be taken."""
        return any(seen.since <= moment and not seen.left for seen in self._seen.values())

    def next_look(self, now: float) -> float:
        """The earliest time at which anything falls due with no further change. It may have passed since the scan."""
        times = [seen.not_before for seen in self._seen.values()] + [self.quiet_from()]
        return min([time for time in times if time > self._last_scan] + [now + self._settings.scan_seconds])

    def _look_into(self, workers: Workers) -> None:
        new = [file for file, seen in self._seen.items() if not seen.rank]
        for file, rank in zip(new, ranks_of(self._limits, workers, new), strict=True):
            self._seen[file].rank = rank

    def _rank(self, file: Waiting) -> tuple[int, int]:
        seen = self._seen[file]
        assert seen.rank
        return seen.rank
