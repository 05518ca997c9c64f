"""Telling whether a file is still being written.

Nothing here parses a file, and no more than a fixed number of bytes is read, so it is safe outside a worker.
"""

import fcntl
import os
import signal
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from functools import cache, cached_property
from pathlib import Path

_SHARED_FILE_SYSTEMS = ("nfs", "cifs", "smb", "fuse", "9p", "ceph", "virtiofs", "vboxsf", "lustre", "gfs", "ocfs")
_SELF_ENDING = (b"[", b"<", b"PK\x03\x04", b"\x1f\x8b", b"ZHD|", b"ZHV|")
_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe \t\r\n"
_GLANCE = 64
_SAMPLE = 1 << 16


class Access(Enum):
    OPEN = auto()
    """Something has the file open for writing."""
    CLOSED = auto()
    UNKNOWN = auto()


class Writers:
    """What the system says of who is writing. It reads /proc once at most, so make one for each batch of files."""

    def access(self, path: str) -> Access:
        try:
            with _opened(path) as descriptor:
                status = os.fstat(descriptor)
                is_shared = _is_shared(status.st_dev)
                # A network file system refuses a lease for reasons of its own, and cannot see other machines' writers.
                answer = Access.UNKNOWN if is_shared else _ask_for_lease(descriptor)
        except OSError:  # Whatever is wrong with it is reported when it is read.
            return Access.UNKNOWN
        if answer is not Access.UNKNOWN or sys.platform != "linux":
            return answer
        if (status.st_dev, status.st_ino) in self._being_written:
            return Access.OPEN
        # /proc hides the files of other users' processes.
        return Access.CLOSED if status.st_uid == os.geteuid() and not is_shared else Access.UNKNOWN

    @cached_property
    def _being_written(self) -> set[tuple[int, int]]:
        """The device and inode of each file that a process which we may inspect has open for writing."""
        found = set()
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                for link in (process / "fd").iterdir():
                    with suppress(OSError):
                        if link.lstat().st_mode & 0o200:  # The link's mode shows how the file was opened.
                            status = link.stat()
                            found.add((status.st_dev, status.st_ino))
        return found


@contextmanager
def _opened(path: str) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _ask_for_lease(descriptor: int) -> Access:
    """Linux grants a read lease only on a file that has no writer, and only to its owner or a holder of CAP_LEASE."""
    if sys.platform != "linux":
        return Access.UNKNOWN
    try:
        # A writer that came during the lease would kill us with SIGIO. SIGURG is ignored by default.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return Access.OPEN
    except OSError:
        return Access.UNKNOWN
    return Access.CLOSED


@cache
def _is_shared(device: int) -> bool:
    """Whether a device is a file system that other machines may write to."""
    number = f"{os.major(device)}:{os.minor(device)}"
    try:
        mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    except OSError:
        return False
    return any(
        mount.split()[2] == number and mount.partition(" - ")[2].startswith(_SHARED_FILE_SYSTEMS) for mount in mounts
    )


def _glance(path: str, offset: int) -> bytes:
    """A few bytes, less the zeros that pad ASCII in UTF-16 and UTF-32."""
    try:
        with _opened(path) as descriptor:
            return os.pread(descriptor, _GLANCE, offset).replace(b"\0", b"")
    except OSError:
        return b""


def _start(path: str) -> bytes:
    return _glance(path, 0).lstrip(_BEFORE_TEXT)


def hides_its_end(path: str) -> bool:
    """Whether a first part of it could pass for the whole, as with a text table or JSON lines."""
    start = _start(path)
    return bool(start) and not start.startswith(_SELF_ENDING)


def is_text_table(path: str) -> bool:
    return hides_its_end(path) and not _start(path).startswith(b"{")


def stops_within_a_row(path: str, size: int) -> bool:
    return is_text_table(path) and not _glance(path, max(size - _GLANCE, 0)).endswith((b"\n", b"\r"))


def fingerprint(path: str, size: int) -> int | None:
    """A checksum of the two ends of a file's first `size` bytes. Adding to the file does not change it."""
    length = min(size, _SAMPLE)
    try:
        with _opened(path) as descriptor:
            return zlib.crc32(os.pread(descriptor, length, 0) + os.pread(descriptor, length, size - length))
    except OSError:
        return None
