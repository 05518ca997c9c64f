"""The archive's files: everything received, byte for byte, each as one Zstandard frame.

A *segment* holds one frame, or the frames of many small files that arrived together, which then share a sync.
"""

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import zstandard
from xxhash import xxh3_128

from processor.errors import Failure
from processor.exchange import journal
from processor.exchange.durable import make_folder, move_once, sync, sync_all
from processor.exchange.names import safe_name

_CHUNK = 1 << 20
_LEVEL = -1
_JSON_LEVEL = -2
"""It packs messages as small as `_LEVEL` does, in two thirds of the time. Tables would be a third larger."""
LARGE = 16 << 20
"""A file of more bytes than this is never held whole, and is compressed by two threads."""


class Frame(NamedTuple):
    offset: int
    length: int
    size: int
    xxh128: str


class Segment:
    """A segment being written, outside the archive."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("wb")
        self._compressors = {level: zstandard.ZstdCompressor(level=level) for level in (_LEVEL, _JSON_LEVEL)}

    def add(self, chunks: Iterable[bytes], size: int) -> Frame:
        """Compress one file. If its chunks fail part way, the segment is left as it was."""
        offset = self._file.tell()
        digest = xxh3_128()
        try:
            if size > LARGE:
                frame = zstandard.ZstdCompressor(level=_LEVEL, threads=2).compressobj(size)
                for chunk in chunks:
                    digest.update(chunk)
                    self._file.write(frame.compress(chunk))
                self._file.write(frame.flush())
            else:  # In one piece, Zstandard need not copy it into a window of its own.
                whole = b"".join(chunks)
                digest.update(whole)
                level = _JSON_LEVEL if whole.startswith((b"[", b"{")) else _LEVEL
                self._file.write(self._compressors[level].compress(whole))
        except BaseException:
            self._file.seek(offset)
            self._file.truncate(offset)
            raise
        return Frame(offset, self._file.tell() - offset, size, digest.hexdigest())

    def close(self) -> None:
        self._file.close()
        sync(self.path)


def admit(archive: Path, segment: Path, first_entry: int, names: list[str]) -> str:
    """Move a finished segment into the archive, and give its path there."""
    label = safe_name(names[0]) if len(names) == 1 else f"{len(names)}-files"
    folder = journal.folder_of(first_entry)
    stored = f"{folder}/{first_entry:010d}_{label}.zst"
    make_folder(archive / folder)
    move_once(segment, archive / stored)
    return stored


def drop_strays(archive: Path, last_entry: int) -> None:
    """Remove segments that a crash left out of the journal. Their files are still in the inbox."""
    for folder in archive.glob("[0-9]*"):
        if folder.name >= journal.folder_of(last_entry + 1) and folder.is_dir():
            for name in os.listdir(folder):  # noqa: PTH208
                number = name.lstrip(".")[:10]
                if number.isdigit() and int(number) > last_entry and name.endswith((".zst", ".zst.part")):
                    (folder / name).unlink()


def path_of(archive: Path, stored: str) -> Path:
    """A journal may have come from elsewhere, so the names in it are not trusted."""
    if not re.fullmatch(r"[0-9]+/[0-9]+_[^/]*\.zst", stored):
        raise Failure(f"the journal in {archive} names {stored!r}, which is not a file of an archive")
    return archive / stored


def copy(source: Path, entries: Iterable[journal.AnyEntry], target: Path) -> int:
    """Make another archive of some entries and their files. Returns the last one's number."""
    last = 0
    waiting = iter(entries)
    while some := list(islice(waiting, 10_000)):
        names = {entry.stored for entry in some if isinstance(entry, journal.FileEntry) and entry.stored}
        for name in names:
            if not path_of(source, name).exists():
                raise Failure(f"{source / name} is missing, so the archive is not whole")
            make_folder((target / name).parent)
            shutil.copyfile(source / name, target / name)
        sync_all(target / name for name in names)
        journal.append(make_folder(target), some)
        last = some[-1].number
    return last


def content(archive: Path, entry: journal.FileEntry) -> Iterator[bytes]:
    """A file as it was received. A Failure at the end says that the archive's copy is damaged."""
    path = path_of(archive, entry.stored)
    digest = xxh3_128()
    try:
        with path.open("rb") as segment:
            segment.seek(entry.offset)
            frame = zstandard.ZstdDecompressor().stream_reader(segment, min(entry.length, _CHUNK))
            remaining = entry.size
            while remaining:
                chunk = frame.read(min(remaining, _CHUNK))
                if not chunk:
                    break
                digest.update(chunk)
                remaining -= len(chunk)
                yield chunk
    except zstandard.ZstdError as error:
        raise Failure(f"{path} is damaged, at entry {entry.number} ({entry.name}): {error}") from None
    if digest.hexdigest() != entry.xxh128:
        raise Failure(f"{path} is damaged: entry {entry.number} ({entry.name}) is not as it was received")
