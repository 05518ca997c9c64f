"""The inbox: finding the files that wait in it, opening them and removing them."""

import os
import re
import stat
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import IO, NamedTuple

from flows.errors import printable
from processor import log
from processor.errors import Failure, describe
from processor.exchange import uploads
from processor.exchange.durable import sync_all
from processor.exchange.uploads import Access, Writers
from processor.retry import retried

_UNFINISHED = (".part", ".filepart", ".tmp")
_DONE = ".done"
_DEEPEST = 8
_LITTER = ("thumbs.db", "desktop.ini")
_KEPT = re.compile(r"\.taken-\d+-(\d+)\.(.+)", re.DOTALL)
_LONGEST_NAME = 255

STILL_OPEN = "it is still open for writing"
UNENDED = "its last row has no line end, and nothing shows that its writer has finished"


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
    stale_marker: str = ""
    """The path of a .done file that is older than it, and so says nothing."""

    @property
    def name(self) -> str:
        return self.place.rpartition("/")[2]

    @property
    def inode(self) -> str:
        return self.stamp.partition(":")[0]

    @property
    def sender(self) -> str:
        """The participant's folder that it is in, if any."""
        return self.place.partition("/")[0] if "/" in self.place else ""


class Cause(Enum):
    LITTER = auto()
    UNFINISHED = auto()
    UNMARKED = auto()
    OUT_OF_REACH = auto()


class PassedOver(NamedTuple):
    """Something in the inbox that will not be taken as it stands."""

    path: str
    place: str
    cause: Cause
    reason: str


class Kept(NamedTuple):
    """A file taken with no proof that its writer had finished. It lies under a hidden name in case it grows."""

    file: Waiting
    """Its hidden path and present size, with the place that it had."""
    origin: str
    size_taken: int


@dataclass
class Survey:
    files: list[Waiting] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    kept: list[Kept] = field(default_factory=list)


class Changed(Exception):
    """The file is no longer the one that was scanned."""


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}"


def scan(inbox: Path) -> list[Waiting]:
    return survey(inbox).files


def survey(inbox: Path) -> Survey:
    """Every regular file that is not marked as unfinished, and what else is there. Links are never followed."""
    found = Survey()
    _survey(str(inbox), "", found)
    return found


def _survey(folder: str, prefix: str, found: Survey) -> None:
    entries = _entries(folder)
    markers = {entry.name[: -len(_DONE)]: entry for entry in entries if entry.name.lower().endswith(_DONE)}
    for entry in entries:
        place = prefix + printable(entry.name)
        try:
            if entry.name.startswith("."):
                found.kept += _as_kept(entry, folder, prefix)
            elif entry.name.lower().endswith(_DONE):
                pass
            elif objection := _objection(entry, prefix.count("/")):
                found.passed_over.append(PassedOver(entry.path, place, *objection))
            elif entry.is_dir(follow_symlinks=False):
                _survey(entry.path, place + "/", found)
            else:
                found.files.append(_as_waiting(entry, place, markers))
        except (FileNotFoundError, NotADirectoryError):
            pass  # Its sender renamed it during the scan.
        except PermissionError:
            reason = "it cannot be read: permission is denied"
            found.passed_over.append(PassedOver(entry.path, place, Cause.OUT_OF_REACH, reason))


def _objection(entry: os.DirEntry[str], depth: int) -> tuple[Cause, str] | None:
    name = entry.name.lower()
    if name in _LITTER or name.startswith("~$"):
        return Cause.LITTER, "Windows or Office made it for its own use"
    if name.endswith(_UNFINISHED):
        return Cause.UNFINISHED, "its name marks it as unfinished"
    if entry.is_symlink():
        return Cause.OUT_OF_REACH, "it is a link, and links are never followed"
    if entry.is_dir(follow_symlinks=False):
        return (Cause.OUT_OF_REACH, f"it is more than {_DEEPEST} folders deep") if depth >= _DEEPEST else None
    return None if entry.is_file(follow_symlinks=False) else (Cause.OUT_OF_REACH, "it is not a regular file")


def _as_waiting(entry: os.DirEntry[str], place: str, markers: dict[str, os.DirEntry[str]]) -> Waiting:
    status = entry.stat(follow_symlinks=False)
    file = Waiting(entry.path, place, status.st_size, _stamp(status))
    for name in (entry.name, entry.name.rpartition(".")[0]):
        if name in markers:
            if _recency(markers[name].stat(follow_symlinks=False)) >= _recency(status):
                return file._replace(marker=markers[name].path)
            file = file._replace(stale_marker=markers[name].path)
    return file


def _recency(status: os.stat_result) -> tuple[int, int]:
    """A sender can preserve a modification time, so that only breaks a tie in the time of the last change here."""
    return status.st_ctime_ns, status.st_mtime_ns


def _as_kept(entry: os.DirEntry[str], folder: str, prefix: str) -> list[Kept]:
    match = _KEPT.fullmatch(entry.name)
    if not match or not entry.is_file(follow_symlinks=False):
        return []
    size_taken, name = match.groups()
    return [Kept(_as_waiting(entry, prefix + printable(name), {}), f"{folder}/{name}", int(size_taken))]


def unmarked(file: Waiting) -> PassedOver:
    """A file that lacks the marker which it needs."""
    if file.stale_marker:
        reason = f"its marker {printable(Path(file.stale_marker).name)} is older than it, and must be sent again"
    else:
        reason = f"it has no marker {file.name}{_DONE}"
    return PassedOver(file.path, file.place, Cause.UNMARKED, reason)


def report(passed_over: PassedOver) -> None:
    level = log.warning if passed_over.cause is Cause.OUT_OF_REACH else log.info
    level("passed over in the inbox", file=passed_over.place, reason=passed_over.reason)


def reason_to_wait(file: Waiting, access: Access, is_recent: bool) -> str:
    """Why a file should not be taken yet, if there is a reason."""
    if access is Access.OPEN:
        return STILL_OPEN
    is_doubtful = access is Access.UNKNOWN and is_recent and not file.marker
    return UNENDED if is_doubtful and uploads.stops_within_a_row(file.path, file.size) else ""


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


def age(file: Waiting | PassedOver) -> float:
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
    writers = Writers()
    for file in files:
        try:
            access = writers.access(file.path)
            confirm(file)
            if access is Access.OPEN:
                stuck.append(file)
                continue
            _remove(file, may_grow=access is Access.UNKNOWN and not file.marker and uploads.hides_its_end(file.path))
            folders.add(file.path.rpartition("/")[0])
        except Changed:
            if os.path.lexists(file.path):
                advice = "if what was stored was only a part of it, use `mds withdraw` on that entry"
                log.warning("a file changed as it was stored, and will be taken again", file=file.place, advice=advice)
        except FileNotFoundError:
            pass
        except OSError as error:
            log.warning_once("part of the inbox is out of reach", describe(error))
            stuck.append(file)
    sync_all(path for path in map(Path, folders) if path.exists())
    return stuck


def _remove(file: Waiting, may_grow: bool) -> None:
    for marker in filter(None, (file.marker, file.stale_marker)):
        Path(marker).unlink(missing_ok=True)
    folder, _, name = file.path.rpartition("/")
    hidden = f".taken-{file.inode}-{file.size}.{name}"
    if may_grow and len(os.fsencode(hidden)) <= _LONGEST_NAME:
        Path(file.path).rename(f"{folder}/{hidden}")  # A writer that still has it open goes on writing to it there.
    else:
        os.remove(file.path)  # noqa: PTH107
