"""The archive's journal: everything that happened to a site, in order, one JSON object a line.

It is written before the database, so it is the record from which the database can be rebuilt.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import groupby, takewhile
from pathlib import Path

import msgspec
from msgspec.structs import replace

from flows.documents.import_options import ImportOptions
from flows.periods import utc_day, year_before
from flows.revision import CURRENT
from processor.config import Settings
from processor.errors import Failure
from processor.exchange.durable import make_folder, sync

VERSION = CURRENT.value
"""An entry's version is also the revision of the rules that it was made under."""
NAME = "journal.jsonl"
_ENTRIES_A_FOLDER = 10_000


class Entry(msgspec.Struct, tag_field="kind", kw_only=True, frozen=True):
    version: int = VERSION
    number: int
    at: str


class FileEntry(Entry, tag="file", kw_only=True, frozen=True):
    """A file was received. It is the Zstandard frame at `offset` in the archive's file `stored`.

    If that is empty, the file has been pruned.
    """

    sender: str
    name: str
    size: int
    xxh128: str
    stored: str
    offset: int
    length: int
    documents: int = 1
    place: str = ""
    stamp: str = ""
    unreadable: str = ""
    """Why it was refused, if that was not for a reason that reading it again would find."""
    options: ImportOptions = ImportOptions()
    """What was said about it, to `mds import` or in its folder's settings."""
    is_import: bool = False
    """Whether it came by `mds import`."""


class SettingsEntry(Entry, tag="settings", kw_only=True, frozen=True):
    settings: Settings


class RunEntry(Entry, tag="run", kw_only=True, frozen=True):
    """A run ended. It started `at`, and used what had been received up to entry `seen`."""

    run: int
    settlement_date: date
    run_type: str
    seen: int
    broken: str = ""
    """Why it failed, if that was not for a reason that running it again would find."""
    is_pruned: bool = False
    """Whether its readings have gone, so that it cannot be made again."""


class AnnualEntry(Entry, tag="annual", kw_only=True, frozen=True):
    """Annual Consumption was calculated, for the `serial`th time, from what had been received up to entry `seen`."""

    serial: int
    effective_date: date
    seen: int
    is_pruned: bool = False
    """Whether some of the readings that it used have gone, so that it cannot be made again."""

    def uses(self, days: Iterable[date]) -> bool:
        year = year_before(self.effective_date)
        return any(utc_day(day) in year for day in days)


class PruneEntry(Entry, tag="prune", kw_only=True, frozen=True):
    """The readings of some UTC days were removed, with the archive's files that held nothing else."""

    days: list[date]
    segments: list[str]
    runs: list[int]


class PublicationEntry(Entry, tag="publication", kw_only=True, frozen=True):
    """A change request became a version of standing data. These are its new and changed rows, by entity."""

    mdd_version: int
    go_live: date
    rows: dict[int, list[dict[str, str]]]


class WithdrawalEntry(Entry, tag="withdrawal", kw_only=True, frozen=True):
    """An operator withdrew the file of an earlier entry, or a run. It bears on these spans of Settlement Days."""

    reason: str
    file: int | None
    run: int | None
    days: list[tuple[date, date]]


class WaiverEntry(Entry, tag="waiver", kw_only=True, frozen=True):
    """An operator waived the run that this row of the calendar plans."""

    settlement_date: date
    run_type: str
    run_date: date
    reason: str


AnyEntry = (
    FileEntry | SettingsEntry | RunEntry | AnnualEntry | PruneEntry | PublicationEntry | WithdrawalEntry | WaiverEntry
)
_DECODER: msgspec.json.Decoder[AnyEntry] = msgspec.json.Decoder(AnyEntry)


class _Versioned(msgspec.Struct):
    version: int


def kind_of(entry: Entry) -> str:
    return str(entry.__struct_config__.tag)


def folder_of(number: int) -> str:
    """The archive's folder for an entry. Folders sort in order of receipt."""
    return f"{number // _ENTRIES_A_FOLDER:06d}"


def append(archive: Path, entries: Sequence[AnyEntry]) -> None:
    """The files that the entries name are synced already. Their folders are synced here, first."""
    for stored in {entry.stored.partition("/")[0] for entry in entries if isinstance(entry, FileEntry)}:
        sync(archive / stored)
    for folder, group in groupby(entries, key=lambda entry: folder_of(entry.number)):
        path = make_folder(archive / folder) / NAME
        is_new = not path.exists()
        with path.open("ab") as journal:
            journal.write(msgspec.json.Encoder().encode_lines(group))
        sync(path)
        if is_new:
            sync(path.parent)


def read(archive: Path, after: int = 0) -> Iterator[AnyEntry]:
    """The entries after a number. A last line with no line end was cut off by a crash, and never took effect."""
    for path in sorted(archive.glob(f"[0-9]*/{NAME}")):
        if path.parent.name >= folder_of(after + 1):
            with path.open("rb") as lines:
                entries = (_decode(line, path, n) for n, line in enumerate(lines, 1) if line.endswith(b"\n"))
                yield from (entry for entry in entries if entry.number > after)


def playable(archive: Path, after: int = 0) -> Iterator[AnyEntry]:
    """The entries after a number, with none missing, and with those that a later one pruned marked as such."""
    return through(archive, sys.maxsize, after)


def through(archive: Path, last: int, after: int = 0) -> Iterator[AnyEntry]:
    """The playable entries as they stood at a number."""

    def entries() -> Iterator[AnyEntry]:
        return takewhile(lambda entry: entry.number <= last, read(archive, after))

    prunings = [entry for entry in entries() if isinstance(entry, PruneEntry)]
    pruned_segments = {name for pruning in prunings for name in pruning.segments}
    pruned_runs = {run for pruning in prunings for run in pruning.runs}
    for expected, entry in enumerate(entries(), after + 1):
        if entry.number != expected:
            raise Failure(f"{archive} has entry {entry.number} where {expected} should be: part of it is missing")
        if isinstance(entry, FileEntry) and entry.stored in pruned_segments:
            entry = replace(entry, stored="")
        elif (isinstance(entry, RunEntry) and entry.run in pruned_runs) or (
            isinstance(entry, AnnualEntry)
            and any(pruning.number > entry.number and entry.uses(pruning.days) for pruning in prunings)
        ):
            entry = replace(entry, is_pruned=True)
        yield entry


def is_ahead(archive: Path, number: int) -> bool:
    """Whether anything may have been written after an entry. It reads only the journal's end."""
    if folder_of(number + 1) != folder_of(number) and (archive / folder_of(number + 1) / NAME).exists():
        return True
    path = archive / folder_of(number) / NAME
    if not path.exists():
        return False
    line = _last_line(path)
    is_cut_off = not line.endswith(b"\n")
    # An entry's own number comes near its start, before any text that a sender chose.
    return is_cut_off or f'"number":{number},'.encode() not in line[:80]


def find(archive: Path, number: int) -> AnyEntry | None:
    """One entry. The journal's last is found without reading the rest."""
    path = archive / folder_of(number) / NAME
    if not path.exists():
        return None
    line = _last_line(path)
    if line.endswith(b"\n") and f'"number":{number},'.encode() in line[:80]:
        with suppress(Failure):  # Reading from the start will say which line is at fault.
            return _decode(line, path, 0)
    following = next(read(archive, number - 1), None)
    return following if following and following.number == number else None


def _last_line(path: Path) -> bytes:
    """With its line end, if it has one."""
    with path.open("rb") as journal:
        journal.seek(max(0, path.stat().st_size - 16_384))
        tail = journal.read()
        if b"\n" not in tail[:-1]:  # The last entry is a long one.
            journal.seek(0)
            tail = journal.read()
    start = tail.rfind(b"\n", 0, -1) + 1
    return tail[start:]


def mend(archive: Path) -> None:
    """Drop a line that a crash cut off, so that the next entry starts on a line of its own."""
    paths = sorted(archive.glob(f"[0-9]*/{NAME}"))
    if not paths:
        return
    latest = paths[-1]
    text = latest.read_bytes()
    if not text.endswith(b"\n"):
        os.truncate(latest, text.rfind(b"\n") + 1)
    sync(latest)


def cut(archive: Path, last: int) -> None:
    """Drop every entry after a number. Only a backup's journal is ever cut."""
    for path in sorted(archive.glob(f"[0-9]*/{NAME}"), reverse=True):
        if path.parent.name > folder_of(last):
            path.unlink()
        elif path.parent.name == folder_of(last):
            with path.open("rb") as lines:
                whole = enumerate((line for line in lines if line.endswith(b"\n")), 1)
                size = sum(len(line) for n, line in whole if _decode(line, path, n).number <= last)
            os.truncate(path, size)
            sync(path)


def _decode(line: bytes, path: Path, number: int) -> AnyEntry:
    try:
        if msgspec.json.decode(line, type=_Versioned).version > VERSION:
            raise Failure(f"{path}, line {number}, was written by a newer mds: upgrade mds")
        return _DECODER.decode(line)
    except ValueError as error:
        raise Failure(f"{path}, line {number}, is damaged: {error}") from None
