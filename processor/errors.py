"""Failures that a user can act on. The text says what happened, and what to do if that is not plain."""

import errno
import os
from pathlib import Path

_LEAST_ROOM = 1 << 20


class Failure(Exception):
    """Its text is shown as it stands, with no traceback."""


class RunFailed(Failure):
    """A run that must not be published."""


class TooNew(Failure):
    """The site was written by a later release."""


class Busy(Failure):
    """Another process or thread holds a lock."""


def describe(error: BaseException) -> str:
    """Any error, in one line for a person."""
    if isinstance(error, Failure):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        path = error.filename2 or error.filename
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            # A failed write does not say which file it was to.
            place = path or "one of the site's folders, the output or $TMPDIR"
            return f"the disk is full ({error.strerror}), at {place}: make room, and try again"
        return f"{path}: {error.strerror}" if path else error.strerror
    if hasattr(error, "sqlite_errorname"):
        return f"the database: {error}"
    if isinstance(error, OverflowError) and "SQLite" in str(error):
        return "a number is too large: the database holds none of more than 19 digits"
    return f"{type(error).__name__}: {error}"


def is_the_machine(error: BaseException) -> bool:
    """Whether an error is of the disk, the memory or the site, and so no fault of the input in hand."""
    if getattr(error, "sqlite_errorname", "") == "SQLITE_TOOBIG":  # The same input would meet it at every try.
        return False
    is_of_system = (isinstance(error, OSError) and error.errno) or hasattr(error, "sqlite_errorname")
    return bool(is_of_system) or isinstance(error, Failure | MemoryError)


def is_full(folder: Path) -> bool:
    """Whether its disk is out of bytes, or of inodes. Some file systems do not count those."""
    disk = os.statvfs(folder)
    return disk.f_bavail * disk.f_frsize < _LEAST_ROOM or (disk.f_files > 0 and disk.f_favail == 0)
