"""File events. They wake the daemon, and show whether an upload is open even if it is another user's."""

import logging
import os
from pathlib import Path

from watchdog.events import FileSystemEvent, FileSystemEventHandler
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from processor import log
from processor.errors import describe
from processor.exchange.uploads import Access


class _LibraryLog(logging.Handler):
    """Without a handler, watchdog's warnings would be plain lines and tracebacks in a log of JSON."""

    def emit(self, record: logging.LogRecord) -> None:
        log.warning("file events may be missed, but scans go on", reason=record.getMessage())


_LIBRARY_LOG = _LibraryLog(logging.WARNING)


class Events(FileSystemEventHandler):
    """Files are known by their paths within the inbox. Only watchdog's thread records events."""

    def __init__(self, inbox: Path) -> None:
        self.is_stirred = False
        self._inbox = inbox
        self._watched = ""
        self._identity: tuple[int, int] | None = None
        self._observer: BaseObserver | None = None
        self._opens: dict[str, int] = {}
        self._access: dict[str, Access] = {}
        self._rewritten: set[str] = set()

    def listen(self) -> None:
        """Start, or start again if the inbox has been removed or replaced: a watch ends with its folder."""
        try:
            status = self._inbox.stat()
        except OSError:
            return
        identity = (status.st_dev, status.st_ino)
        has_ended = self._observer and not all(emitter.is_alive() for emitter in self._observer.emitters)
        if identity == self._identity and not has_ended:
            return
        self.close()
        self._identity = identity
        self._watched = str(self._inbox.resolve())  # Given a link, watchdog would watch the link itself.
        logging.getLogger("watchdog").addHandler(_LIBRARY_LOG)
        self._observer = Observer()
        try:
            self._observer.schedule(self, self._watched, recursive=True)
            self._observer.start()
        except OSError as error:
            log.warning("file events are not available, so the inbox is polled", reason=describe(error))
            self.close()

    def close(self) -> None:
        if self._observer:
            self._observer.stop()  # Scheduling starts a reader thread, even if the observer then fails to start.
            if self._observer.is_alive():
                self._observer.join()
        self._observer = None
        self._forget("")

    def access(self, path: str) -> Access:
        return self._access.get(self._key(path), Access.UNKNOWN)

    def was_rewritten(self, path: str) -> bool:
        """Whether a finished file of that name has been written again since this was last asked."""
        key = self._key(path)
        answer = key in self._rewritten
        self._rewritten.discard(key)
        return answer

    def _key(self, path: str) -> str:
        return path.removeprefix(str(self._inbox))

    def on_any_event(self, event: FileSystemEvent) -> None:
        kind = event.event_type
        source = os.fsdecode(event.src_path).removeprefix(self._watched)
        if kind == "events_lost":
            self._forget("")
        elif not event.is_directory:
            self._record(kind, source, os.fsdecode(event.dest_path).removeprefix(self._watched))
        elif kind in ("deleted", "moved"):
            self._forget(source + "/")
        if kind not in ("opened", "closed_no_write"):
            self.is_stirred = True

    def _record(self, kind: str, key: str, destination: str) -> None:
        if kind == "opened":
            self._opens[key] = self._opens.get(key, 0) + 1
        elif kind == "closed_no_write":
            others = self._opens.pop(key, 0) - 1
            if others > 0:
                self._opens[key] = others
        elif kind == "closed":
            self._opens.pop(key, None)
            self._access[key] = Access.CLOSED
        elif kind == "modified" and key in self._opens:
            self._change(key, Access.OPEN)
        elif kind == "modified":  # Setting a time counts as a change, and no close follows that.
            self._access[key] = Access.UNKNOWN
        elif kind == "created":
            self._change(key, Access.UNKNOWN)
        elif kind in ("moved", "deleted"):
            opens = self._opens.pop(key, 0)
            access = self._access.pop(key, Access.UNKNOWN)
            self._rewritten.discard(key)
            if destination:
                self._change(destination, access)
                self._opens.pop(destination, None)
                if opens:
                    self._opens[destination] = opens

    def _change(self, key: str, access: Access) -> None:
        if self._access.get(key) is Access.CLOSED:
            self._rewritten.add(key)
        self._access[key] = access

    def _forget(self, prefix: str) -> None:
        for record in (self._opens, self._access):
            for key in [key for key in record if key.startswith(prefix)]:
                del record[key]
