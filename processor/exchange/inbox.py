"""The inbox: finding the files that wait in it, opening them and removing them."""

import os
import stat
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from flows.errors import printable
from processor import log
from processor.errors import Failure, describe
from processor.exchange.durable import sync_all
from processor.retry import retried

_UNFINISHED = (".part", ".filepart", ".tmp")
_DONE = ".done"
_DEEPEST = 8


class Waiting(NamedTuple):
    """A file as a scan saw it."""

    path: str
    place: str
    """Its path within the inbox, fit to print. A file given on the command line has only its name."""
    size: int
    stamp: str
    """Changes whenever the file does."""
    is_in_inbox: bool = True
    marker: str = ""
    """The path of the .done file that says it is whole, if there is one."""

    @property
    def name(self) -> str:
        return self.place.rpartition("/")[2]

    @property
    def sender(self) -> str:
        """The participant's folder that it is in, if any."""
        return self.place.partition("/")[0] if "/" in self.place else ""


class Changed(Exception):
    """The file is no longer the one that was scanned."""


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}"


def scan(inbox: Path) -> list[Waiting]:
    """Every regular file that is not marked as unfinished. Links are never followed."""
    return list(_scan(str(inbox), ""))


def _scan(folder: str, prefix: str) -> Iterator[Waiting]:
    entries = _entries(folder)
    markers = {entry.name[: -len(_DONE)]: entry.path for entry in entries if entry.name.lower().endswith(_DONE)}
    for entry in entries:
        if entry.name.startswith(".") or entry.name.lower().endswith((*_UNFINISHED, _DONE)):
            continue
        try:
            status = entry.stat(follow_symlinks=False)
            if stat.S_ISREG(status.st_mode):
                marker = markers.get(entry.name) or markers.get(entry.name.rpartition(".")[0], "")
                place = prefix + printable(entry.name)
                yield Waiting(entry.path, place, status.st_size, _stamp(status), marker=marker)
            elif stat.S_ISDIR(status.st_mode) and prefix.count("/") < _DEEPEST:
                yield from _scan(entry.path, f"{prefix}{printable(entry.name)}/")
        except FileNotFoundError:
            pass  # Its sender renamed it during the scan.
        except PermissionError as error:
            _warn_once(describe(error))


def _warn_once(reason: str) -> None:
    log.warning_once("part of the inbox is out of reach", reason)


@retried
def _entries(folder: str) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        return list(entries)


def given(path: Path) -> Waiting:
    """A file named on the command line. It is read where it lies, and left there."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise Failure(f"{path} is not a file")
    return Waiting(str(path.resolve()), printable(path.name), status.st_size, _stamp(status), is_in_inbox=False)


@retried
def open_file(file: Waiting) -> IO[bytes]:
    """Open the very file that was scanned, and not a link or a pipe put in its place."""
    confirm(file)
    try:
        descriptor = os.open(file.path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    except FileNotFoundError:
        raise Changed from None
    if _stamp(os.fstat(descriptor)) != file.stamp:
        os.close(descriptor)
        raise Changed
    return os.fdopen(descriptor, "rb")


def age(file: Waiting) -> float:
    """Seconds since it last changed or moved. A sender can set a file's modification time, but not this."""
    try:
        return time.time() - os.lstat(file.path).st_ctime
    except OSError:
        return 0


def confirm(file: Waiting) -> None:
    """Raise `Changed` unless the file is as it was scanned."""
    try:
        if _stamp(os.lstat(file.path)) != file.stamp:
            raise Changed
    except (FileNotFoundError, NotADirectoryError):
        raise Changed from None


def remove(files: Iterable[Waiting]) -> list[Waiting]:
    """Remove files that have been stored, unless they have changed since. Returns those that would not go."""
    stuck = []
    folders = set()
    for file in files:
        try:
            confirm(file)
            if file.marker:  # It goes first, so that it can never vouch for a later upload of the same name.
                Path(file.marker).unlink(missing_ok=True)
            os.remove(file.path)  # noqa: PTH107
            folders.add(file.path.rpartition("/")[0])
        except (Changed, FileNotFoundError):
            pass
        except OSError as error:
            _warn_once(describe(error))
            stuck.append(file)
    sync_all(path for path in map(Path, folders) if path.exists())
    return stuck
