"""A .zip, .gz or .xlsx stands for what it holds, within limits."""

import gzip
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from tempfile import TemporaryFile
from typing import IO

from flows.documents.context import MEGABYTE, Limits
from flows.documents.document import Document, Opener, stream_of, unpacking
from flows.errors import EndsEarly, Refused, shown

_ANY_RATIO_UP_TO = 16 * MEGABYTE
_ENCRYPTED_FLAG = 1
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected Office file: save it as .xlsx or CSV, with no password",
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7-Zip archive: send a .zip or .gz",
    b"Rar!": "a RAR archive: send a .zip or .gz",
    b"BZh9": "compressed with bzip2: send a .zip or .gz",
    b"\xfd7zX": "compressed with xz: send a .zip or .gz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard: send a .zip or .gz",
    b"PAR1": "a Parquet file: send the table as CSV",
}


def documents(whole: Document, size: int, limits: Limits, stack: ExitStack) -> list[Document]:
    """What a file of some size holds. They can be read until the stack is closed."""
    with unpacking():
        return list(_Unpacker(size, limits, stack).unpack(whole, 0))


class _Unpacker:
    """All the containers in one file share one allowance."""

    def __init__(self, size: int, limits: Limits, stack: ExitStack) -> None:
        self._size = size
        self._limits = limits
        self._stack = stack
        self._expanded = 0
        self._members = 0

    def unpack(self, document: Document, depth: int) -> Iterator[Document]:
        magic = document.open().read(4)
        is_gzip = magic.startswith(b"\x1f\x8b")
        is_zip = magic in (b"PK\x03\x04", b"PK\x05\x06")
        if (is_gzip or is_zip) and depth >= self._limits.nesting:
            raise self._limits.refusal("nesting", f"{shown(document.name)} is an archive {depth + 1} deep")
        if is_gzip:
            inner = replace(document, name=document.name.removesuffix(".gz"), open=self._gunzipped(document.open))
            yield from self.unpack(inner, depth + 1)
        elif is_zip:
            yield from self._unzipped(document, depth)
        elif magic in _UNREAD:
            yield replace(document, open=partial(_refuse, f"it is {_UNREAD[magic]}"))
        else:
            yield document

    def _spend(self, more: int) -> None:
        self._expanded += more
        if self._expanded > self._limits.expanded_megabytes * MEGABYTE:
            raise self._limits.refusal("expanded_megabytes", f"it expands to at least {self._expanded:,} bytes")
        self._check_ratio(self._expanded, self._size)

    def _check_ratio(self, expanded: int, packed: int) -> None:
        if expanded > max(packed * self._limits.expansion_ratio, _ANY_RATIO_UP_TO):
            raise self._limits.refusal("expansion_ratio", f"{packed:,} bytes of it expand to {expanded:,}")

    def _gunzipped(self, opener: Opener) -> Opener:
        """The size that a .gz states cannot be trusted, so its bytes are counted as they come."""
        counted = 0  # It is opened several times, and each byte is charged only once.

        def chunks() -> Iterator[bytes]:
            nonlocal counted
            packed = opener()
            stream = gzip.GzipFile(fileobj=packed)
            size = 0
            # Reads start small, since the reader often wants only the head.
            while chunk := stream.read(min(max(size, 1 << 14), 1 << 20)):
                size += len(chunk)
                more = max(size - counted, 0)
                counted += more
                self._spend(more)
                if packed.seekable():
                    self._check_ratio(size, packed.tell())
                yield chunk

        return lambda: stream_of(chunks())

    def _unzipped(self, document: Document, depth: int) -> Iterator[Document]:
        stream = document.open()
        if depth:  # A zip is read from its end, and compressed data cannot be wound back cheaply.
            copy = self._stack.enter_context(TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(stream, copy)
            stream = copy
        try:
            archive = zipfile.ZipFile(stream)
        except zipfile.BadZipFile:
            refusal = Refused if document.is_member else EndsEarly
            raise refusal("the zip has no sound directory at its end: the file is cut off or damaged") from None
        members = self._admitted(archive)
        if "xl/workbook.xml" in archive.namelist():
            from flows.documents.workbook import worksheets

            yield from worksheets(document.name, stream, members, self._limits)
            return
        for member in members:
            inner = Document(member.filename, partial(archive.open, member), is_member=True)
            yield from self.unpack(inner, depth + 1)

    def _admitted(self, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
        """No more is ever read from a member than the size that it states."""
        members = [member for member in archive.infolist() if not _is_litter(member.filename)]
        if not members:
            raise Refused("the zip holds no files")
        self._members += len(members)
        if self._members > self._limits.members:
            raise self._limits.refusal("members", f"it holds {self._members:,} files")
        self._spend(sum(member.file_size for member in members))
        for member in members:
            self._check_ratio(member.file_size, member.compress_size)
            if member.flag_bits & _ENCRYPTED_FLAG:
                raise Refused(f"{shown(member.filename)} is encrypted: zip it with no password")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Refused(f"{shown(member.filename)} is compressed by an unusual method: zip it with Deflate")
        return sorted(members, key=lambda member: member.filename)


def _is_litter(name: str) -> bool:
    """A folder, or something that a desktop adds by itself."""
    last = name.rpartition("/")[2]
    return not last or last in _LITTER or last.startswith("._")


def _refuse(cause: str) -> IO[bytes]:
    raise Refused(cause)
