"""Delivering the outbox by SFTP. Each recipient has a thread, so a dead server holds up only its own files."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from processor import log
from processor.errors import describe
from processor.exchange import dispatch
from processor.exchange.dispatch import Dispatch
from processor.exchange.names import recipient_folder
from processor.exchange.parcel import OUTBOX, kept_path
from processor.outbound import delivered
from processor.outbound.deliveries import UNSTARTED, state_of
from processor.site import Site
from processor.store import outbound
from processor.store.outbound import Outbound

if TYPE_CHECKING:
    from tenacity import RetryCallState

    from processor.exchange.sftp import Connection

_LOOK_SECONDS = 0.5
_STOP_SECONDS = 2


class _Courier:
    """Delivers to one recipient. tenacity and SFTP are slow to import, so a site with no targets never loads them."""

    def __init__(self, site: Site, recipient: str, stop: threading.Event) -> None:
        import tenacity

        self._site = site
        self._recipient = recipient
        self._stop = stop
        self._target = site.config.recipients[recipient]
        self._back_off = tenacity.wait_exponential(max=self._target.longest_wait_seconds)
        self.state = dispatch.load(site.data, recipient) or Dispatch(UNSTARTED)

    def _save(self) -> None:
        dispatch.save(self._site.data, self._recipient, self.state)

    def deliver(self) -> None:
        """Each file reaches the server, wherever this is stopped."""
        from processor.exchange import sftp

        with self._site.reading() as db:
            if self.state.through == UNSTARTED:
                self.state = state_of(self._site, db, self._recipient)
                self._save()
            files = outbound.find(db, OUTBOX, recipient_folder(self._recipient), after=self.state.through)[::-1]
        if not files or self._stop.is_set():
            return
        with sftp.connect(self._target, self._site.root) as connection:
            for file in files:
                if self._stop.is_set():
                    break
                self._send(connection, file)
                self.state = Dispatch(file.id)
                self._save()
                delivered.note(self._site, file)
                log.info("delivered", recipient=self._recipient, file=file.name)

    def _send(self, connection: "Connection", file: Outbound) -> None:
        """An upload that has gone may have been renamed and collected, or cleared away. Twice is better than never."""
        source = kept_path(self._site.data, file.id)
        was_uploaded = self.state.uploaded == file.id
        if not (was_uploaded and connection.has_upload(source, file.name)):
            if was_uploaded:
                if connection.has(source, file.name):
                    return
                reason = "its upload is gone and its rename was never confirmed, so the recipient may get it twice"
                log.warning("sending again", recipient=self._recipient, file=file.name, reason=reason)
            connection.upload(source, file.name)
            self.state.uploaded = file.id
            self._save()
        connection.reveal(file.name)

    def _note_failure(self, attempt: "RetryCallState") -> float:
        """The count is the stored one, so the waits go on growing across a restart."""
        error = attempt.outcome.exception() if attempt.outcome else None
        assert error
        self.state.failures += 1
        attempt.attempt_number = self.state.failures
        wait = self._back_off(attempt)
        self.state.not_before = time.time() + wait
        self.state.reason = describe(error)
        log.error("delivery failed", recipient=self._recipient, reason=self.state.reason, next_try_seconds=wait)
        with suppress(OSError):
            self._save()
        return wait

    def attempt(self, *, is_patient: bool) -> None:
        """Deliver what is owed: at one try, or with back-off until it works or the daemon stops."""
        import tenacity

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(Exception),
            wait=self._note_failure,
            stop=tenacity.stop_when_event_set(self._stop) if is_patient else tenacity.stop_after_attempt(1),
            sleep=tenacity.sleep_using_event(self._stop),
            retry_error_callback=lambda _attempt: None,
        )
        retrying(self.deliver)

    def serve(self) -> None:
        self._stop.wait(min(self.state.not_before - time.time(), self._target.longest_wait_seconds))
        while not self._stop.wait(_LOOK_SECONDS):
            self.attempt(is_patient=True)


def deliver_now(site: Site) -> dict[str, str]:
    """Try every target once, whatever its back-off. Returns why any failed."""
    with site.lock("delivery", 1), ThreadPoolExecutor(len(site.config.recipients) or 1) as threads:
        couriers = {name: _Courier(site, name, threading.Event()) for name in site.config.recipients}
        list(threads.map(lambda courier: courier.attempt(is_patient=False), couriers.values()))
    return {name: courier.state.reason for name, courier in couriers.items() if courier.state.reason}


@contextmanager
def delivering(site: Site) -> Iterator[None]:
    stop = threading.Event()
    with site.lock("delivery"):
        couriers = [_Courier(site, name, stop) for name in site.config.recipients]
        threads = [threading.Thread(target=courier.serve, daemon=True) for courier in couriers]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stop.set()
            deadline = time.monotonic() + _STOP_SECONDS
            for thread in threads:
                thread.join(max(deadline - time.monotonic(), 0))
