"""Locks between processes, and between the threads of one.

Between processes they are POSIX record locks, which die with their process and are not inherited by its workers. But
such a lock belongs to the whole process, and closing any descriptor of its file drops it. So a process opens each
lock's file only once, and its threads stand in line for the use of that descriptor.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from flows.errors import printable
from processor import log
from processor.errors import Busy
from processor.guest import is_guest

_POLL_SECONDS = 0.02
_QUIET_SECONDS = 1.0
_NAME_BYTES = 200
# The lock is one byte of its file. Whoever waits for it holds another, so that a busy daemon cannot jump the queue.
_LOCK_BYTE = 0
_QUEUE_BYTE = 1


@dataclass
class _LockFile:
    descriptor: int
    line: list[int] = field(default_factory=list)
    """The threads that want the lock, in order of arrival. Only the first may hold it, or try for it."""
    is_held: bool = False


class _Process:
    """The lock files that this process has open, by device and inode, since a file can have many paths."""

    def __init__(self) -> None:
        self.reset()
        os.register_at_fork(after_in_child=self.reset)

    def reset(self) -> None:
        """A forked child has none of its parent's locks, and none of its other threads."""
        self.files: dict[tuple[int, int], _LockFile] = {}
        self.guard = threading.Lock()
        """Held for every use of a descriptor, since a lock is placed at its offset."""

    def find(self, path: Path) -> _LockFile | None:
        try:
            return self.files.get(_identity(path))
        except FileNotFoundError:
            return None


_PROCESS = _Process()


@contextmanager
def locked(path: Path, patience: float) -> Iterator[None]:
    """Hold a lock. Raises Busy if it is not free within `patience` seconds."""
    with _in_line(path) as file:
        steps: list[Callable[[], bool]] = [
            lambda: file.line[0] == threading.get_ident(),
            partial(_lockf, file.descriptor, _QUEUE_BYTE, os.F_TLOCK),
            partial(_take, file),
        ]
        _wait(steps, path, file, patience)
        yield


def holder(path: Path) -> str | None:
    """Who holds a lock, if anyone. It may be this process."""
    with _PROCESS.guard:
        file = _PROCESS.find(path)
        if file:
            return _name(file.descriptor) if file.is_held else _other_holder(file.descriptor)
        try:
            descriptor = os.open(path, os.O_RDONLY)
        except FileNotFoundError:
            return None
        try:
            return _other_holder(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _in_line(path: Path) -> Iterator[_LockFile]:
    """Join this process's line for a lock. Leaving it gives up whatever was taken."""
    thread = threading.get_ident()
    with _PROCESS.guard:
        file = _PROCESS.find(path) or _LockFile(os.open(path, os.O_RDWR | os.O_CREAT, 0o666))
        if thread in file.line:
            raise Busy(f"the site is busy: this thread holds the lock {path} already")
        identity = _identity(file.descriptor)
        _PROCESS.files[identity] = file
        file.line.append(thread)
    try:
        yield file
    finally:
        with _PROCESS.guard:
            if file.line[0] == thread:
                file.is_held = False
                _lockf(file.descriptor, _LOCK_BYTE, os.F_ULOCK)
                _lockf(file.descriptor, _QUEUE_BYTE, os.F_ULOCK)
            file.line.remove(thread)
            if not file.line:
                _PROCESS.files.pop(identity, None)
                os.close(file.descriptor)


def _wait(steps: list[Callable[[], bool]], path: Path, file: _LockFile, patience: float) -> None:
    """Try each step until it succeeds."""
    started = time.monotonic()
    has_spoken = False
    for step in steps:
        while True:
            with _PROCESS.guard:
                if step():
                    break
            waited = time.monotonic() - started
            if waited >= patience:
                raise Busy(f"the site is busy: {_name(file.descriptor)} holds the lock {path}")
            if waited > _QUIET_SECONDS and not has_spoken:
                log.info("waiting for a lock", lock=path.name, holder=_name(file.descriptor))
                has_spoken = True
            time.sleep(_POLL_SECONDS)


def _take(file: _LockFile) -> bool:
    """From the head of the queue, take the lock if it is free, and sign its file."""
    if not _lockf(file.descriptor, _LOCK_BYTE, os.F_TLOCK):
        return False
    file.is_held = True
    _lockf(file.descriptor, _QUEUE_BYTE, os.F_ULOCK)
    # Another program's arguments are its own business, and may hold secrets.
    command = "a Python program" if is_guest() else " ".join(["mds", *sys.argv[1:]])
    name = f"process {os.getpid()} ({printable(command)[:150]})"
    with suppress(OSError):  # The lock must work on a full disk.
        os.pwrite(file.descriptor, name.encode()[:_NAME_BYTES].ljust(_NAME_BYTES), 0)
    return True


def _lockf(descriptor: int, byte: int, command: int) -> bool:
    os.lseek(descriptor, byte, os.SEEK_SET)
    try:
        os.lockf(descriptor, command, 1)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _identity(file: Path | int) -> tuple[int, int]:
    status = os.stat(file)  # noqa: PTH116
    return status.st_dev, status.st_ino


def _other_holder(descriptor: int) -> str | None:
    return None if _lockf(descriptor, _LOCK_BYTE, os.F_TEST) else _name(descriptor)


def _name(descriptor: int) -> str:
    return os.pread(descriptor, _NAME_BYTES, 0).decode(errors="replace").strip() or "another process"
