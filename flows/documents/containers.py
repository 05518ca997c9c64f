"""A .zip, .tar, .gz, .xlsx or Parquet file stands for what it holds, within limits."""

import gzip
import shutil
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from tempfile import TemporaryFile
from typing import IO

from flows.documents.context import MEGABYTE, Context
from flows.documents.document import Document, Opener, stream_of, unpacking
from flows.errors import EndsEarly, Refused, shown
from flows.revision import Revision

_ANY_RATIO_UP_TO = 16 * MEGABYTE
_ENCRYPTED_FLAG = 1
_TAR_BLOCK = 512
_TAR_MARK = slice(257, 263)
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


def documents(
    whole: Document, size: int, context: Context, stack: ExitStack, *, opens_workbooks: bool = True
) -> list[Document]:
    """What a file of some size holds, to be read until the stack is closed. An unopened workbook counts as a sheet."""
    with unpacking():
        return list(_Unpacker(size, context, stack, opens_workbooks).unpack(whole, 0))


class _Unpacker:
    """All the containers in one file share one allowance."""

    def __init__(self, size: int, context: Context, stack: ExitStack, opens_workbooks: bool) -> None:
        self._size = size
        self._context = context
        self._limits = context.limits
        self._opens_workbooks = opens_workbooks
        self._stack = stack
        self._expanded = 0
        self._members = 0

    def unpack(self, document: Document, depth: int) -> Iterator[Document]:
        stream = document.open()
        magic = stream.read(4)
        is_gzip = magic.startswith(b"\x1f\x8b")
        is_zip = magic in (b"PK\x03\x04", b"PK\x05\x06")
        # The first revision took a tar for damaged text.
        is_tar = self._context.revision > Revision.FIRST and not (is_gzip or is_zip) and _is_tar(magic, stream)
        if (is_gzip or is_zip or is_tar) and depth >= self._limits.nesting:
            raise self._limits.refusal("nesting", f"{shown(document.name)} is an archive {depth + 1} deep")
        if is_gzip:
            inner = replace(document, name=document.name.removesuffix(".gz"), open=self._gunzipped(document.open))
            yield from self.unpack(inner, depth + 1)
        elif is_zip:
            yield from self._unzipped(document, depth)
        elif is_tar:
            yield from self._untarred(document, depth)
        elif magic == b"PAR1" and self._context.revision > Revision.FIRST:  # The first revision refused Parquet.
            from flows.documents.parquet import as_text  # Arrow is slow to import.

            yield as_text(document, self._seekable(document, depth), self._limits, self._spend)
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

    def _seekable(self, document: Document, depth: int) -> IO[bytes]:
        """Members are read in any order, and compressed data cannot be wound back cheaply."""
        if not depth:
            return document.open()
        copy = self._stack.enter_context(TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(document.open(), copy)
        copy.seek(0)
        return copy

    def _untarred(self, document: Document, depth: int) -> Iterator[Document]:
        stream = self._seekable(document, depth)
        refusal = Refused if document.is_member else EndsEarly
        damage = refusal("the tar has no sound end: the file is cut off or damaged")
        members = []
        try:
            archive = tarfile.TarFile(fileobj=stream, errors="replace")
            for member in archive:
                self._count(1)
                if not member.isdir() and not self._is_litter(member.name):
                    members.append(member)
        except tarfile.TarError:
            raise damage from None
        # tarfile takes a missing or damaged header for the end. It also stops where two tars were joined.
        stream.seek(archive.offset)
        if stream.read(_TAR_BLOCK) != bytes(_TAR_BLOCK):
            raise damage
        if any(chunk.strip(b"\0") for chunk in iter(partial(stream.read, MEGABYTE), b"")):
            raise damage
        if not members:
            raise Refused("the tar holds no files")
        for member in sorted(members, key=lambda member: member.name):
            name = member.name.removeprefix("./")
            if member.isreg() and not member.issparse():
                yield from self.unpack(Document(name, partial(_extract, archive, member), is_member=True), depth + 1)
            else:
                yield Document(name, partial(_refuse, "it is a link, or another special file"), is_member=True)

    def _count(self, members: int) -> None:
        self._members += members
        if self._members > self._limits.members:
            raise self._limits.refusal("members", f"it holds {self._members:,} files")

    def _is_litter(self, name: str) -> bool:
        """A folder, or something that a desktop adds by itself. The first revision refused Office's lock files."""
        last = name.rpartition("/")[2]
        is_lock = last.startswith("~$") and self._context.revision > Revision.FIRST
        if is_lock or last in _LITTER:
            self._context.notes.add(f"{shown(name)} was passed over: a desktop adds it by itself")
            return True
        return not last or last.startswith("._")

    def _unzipped(self, document: Document, depth: int) -> Iterator[Document]:
        stream = self._seekable(document, depth)
        try:
            archive = zipfile.ZipFile(stream)
        except zipfile.BadZipFile:
            refusal = Refused if document.is_member else EndsEarly
            raise refusal("the zip has no sound directory at its end: the file is cut off or damaged") from None
        members = self._admitted(archive)
        if "xl/workbook.xml" in archive.namelist():
            if not self._opens_workbooks:
                yield replace(document, is_worksheet=True)
                return
            from flows.documents.workbook import worksheets

            yield from worksheets(document.name, stream, members, self._context)
            return
        for member in members:
            inner = Document(member.filename, partial(archive.open, member), is_member=True)
            yield from self.unpack(inner, depth + 1)

    def _admitted(self, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
        """No more is ever read from a member than the size that it states."""
        members = [member for member in archive.infolist() if not self._is_litter(member.filename)]
        if not members:
            raise Refused("the zip holds no files")
        self._count(len(members))
        self._spend(sum(member.file_size for member in members))
        for member in members:
            self._check_ratio(member.file_size, member.compress_size)
            if member.flag_bits & _ENCRYPTED_FLAG:
                raise Refused(f"{shown(member.filename)} is encrypted: zip it with no password")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Refused(f"{shown(member.filename)} is compressed by an unusual method: zip it with Deflate")
        return sorted(members, key=lambda member: member.filename)


def _is_tar(magic: bytes, rest: IO[bytes]) -> bool:
    start = magic + rest.read(_TAR_MARK.stop - len(magic))
    return start[_TAR_MARK] in (b"ustar\0", b"ustar ") and b"\0" in start[: _TAR_MARK.start]


def _extract(archive: tarfile.TarFile, member: tarfile.TarInfo) -> IO[bytes]:
    stream = archive.extractfile(member)
    assert stream
    return stream


def _refuse(cause: str) -> IO[bytes]:
    raise Refused(cause)
