"""Locks between processes. They die with their process, and its workers do not inherit them."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flows.errors import printable
from processor import log
from processor.errors import Busy

_POLL_SECONDS = 0.02
_QUIET_SECONDS = 1.0
# The lock is one byte of its file. Whoever waits for it holds another, so that a busy daemon cannot jump the queue.
_LOCK, _QUEUE = 0, 1


@contextmanager
def locked(path: Path, patience: float) -> Iterator[None]:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        started, has_spoken = time.monotonic(), False
        for byte in (_QUEUE, _LOCK):
            while not _lockf(descriptor, byte, os.F_TLOCK):
                waited = time.monotonic() - started
                if waited >= patience:
                    raise Busy(f"the site is busy: {_holder(descriptor)} holds the lock {path}")
                if waited > _QUIET_SECONDS and not has_spoken:
                    log.info("waiting for a lock", lock=path.name, holder=_holder(descriptor))
                    has_spoken = True
                time.sleep(_POLL_SECONDS)
        _lockf(descriptor, _QUEUE, os.F_ULOCK)
        command = " ".join(["mds", *sys.argv[1:]])
        with suppress(OSError):  # The lock must work on a full disk.
            os.pwrite(descriptor, f"process {os.getpid()} ({printable(command)[:150]})".encode()[:200].ljust(200), 0)
        yield
    finally:
        os.close(descriptor)


def holder(path: Path) -> str | None:
    """Who holds a lock, if anyone. Never ask from the process that holds it: closing the file would free it."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except FileNotFoundError:
        return None
    try:
        return None if _lockf(descriptor, _LOCK, os.F_TEST) else _holder(descriptor)
    finally:
        os.close(descriptor)


def _lockf(descriptor: int, byte: int, command: int) -> bool:
    os.lseek(descriptor, byte, os.SEEK_SET)
    try:
        os.lockf(descriptor, command, 1)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _holder(descriptor: int) -> str:
    return os.pread(descriptor, 200, 0).decode(errors="replace").strip() or "another process"
