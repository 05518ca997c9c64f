"""A document as a stream of clean UTF-8, so that no reader holds a whole file or meets an encoding."""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128

from flows.documents.document import Document, unpacking
from flows.errors import EndsEarly, Refused, shown

CHUNK = 1 << 20
_HEAD = 16 << 10
_STRETCH = 256 << 10
_LONGEST_LINE = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_WIDE = {"utf-16-le": re.compile(rb"(?:[^\0]\0){3}"), "utf-16-be": re.compile(rb"(?:\0[^\0]){3}")}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']((?:iso|windows|cp|latin)[\w-]*)""", re.IGNORECASE)
_PADDING = b"\0\x1a"
# Some published files have scraps of an Office container in their padding. Any row, record or message has a digit.
_DATA = re.compile(rb"[0-9]")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are Windows-1252. Only names and remarks can hold them, so no figure depends on it."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("mds-windows", _as_windows)


class _Chunk(NamedTuple):
    text: bytes
    is_plain: bool = False
    """Whether it is known to be ASCII, with no carriage return and no padding."""


class Text:
    def __init__(self, document: Document, on_read: Callable[[int], None] | None = None) -> None:
        self.name = document.name
        self.is_worksheet = document.is_worksheet
        self.sheets = document.sheets
        self._document = document
        self._on_read = on_read
        self._digest = ""
        self.head = next(filter(None, map(bytes.lstrip, self.chunks(_HEAD))), b"")
        """The start of the text, from which its kind is found."""

    def chunks(self, size: int = CHUNK) -> Iterator[bytes]:
        """With every line end as LF, and without a byte order mark or padding at the end."""
        offset = 0
        is_in_padding = False
        fingerprint = xxh3_128()
        is_digested = size == CHUNK  # A mark within joined files is dropped or not by where the chunks end.
        for chunk, is_plain in _with_line_feeds(self._decoded(size)):
            if is_in_padding:
                text, padding = b"", chunk
            else:
                text, padding = (chunk, b"") if is_plain else _split_at_padding(chunk)
                is_in_padding = bool(padding)
            offset += len(text)
            if self._on_read:
                self._on_read(len(chunk))
            if text:
                if is_digested:
                    fingerprint.update(text)
                yield text
            if _DATA.search(padding) or (padding and not offset):
                raise Refused(f"{self.place(offset)}: there is a NUL or end-of-file byte: it is damaged, or not text")
        if is_digested:
            self._digest = fingerprint.hexdigest()

    def digest(self) -> str:
        """The text is read for it only if nothing has yet read to the end."""
        if not self._digest:
            for _ in self.chunks():
                pass
        return self._digest

    def _decoded(self, size: int) -> Iterator[_Chunk]:
        with unpacking():
            stream = self._document.open()
            first = stream.read(size)
            encoding, mark = _encoding_of(first)
            is_narrow = not encoding.startswith(("utf-16", "utf-32"))
            decoder = codecs.getincrementaldecoder(encoding)("mds-windows" if is_narrow else "replace")
            first = first.removeprefix(mark)
            for chunk in chain([first], iter(lambda: stream.read(size), b"")):
                if is_narrow and not decoder.getstate()[0]:
                    is_plain = _is_plain(chunk)
                    if is_plain or chunk.isascii():
                        yield _Chunk(chunk, is_plain)
                        continue
                text = decoder.decode(chunk).replace("\n\ufeff", "\n")  # Joined files keep their marks.
                if text:
                    yield _Chunk(text.encode())
        if is_narrow:
            yield _Chunk(decoder.decode(b"", final=True).encode())
        elif decoder.getstate()[0].strip(_PADDING + b"\n"):
            raise EndsEarly("the file ends in the middle of a character: it is cut off")

    def lines(self) -> Iterator[str]:
        """Each line, with its line end if it has one."""
        rest = b""
        count = 0
        for chunk in self.chunks():
            *whole, rest = (rest + chunk).split(b"\n")
            yield from (line.decode() + "\n" for line in whole)
            count += len(whole)
            if len(rest) > _LONGEST_LINE:
                raise Refused(f"line {count + 1}: {shown(rest[:99])} is longer than any row of a table could be")
        if rest:
            yield rest.decode()

    def place(self, offset: int) -> str:
        """The line and column of a byte. It reads the text again, so it is for errors only."""
        if not offset:  # Reading again could raise the very error that is being placed.
            return "line 1, column 1"
        line = 1
        column = 1
        for chunk in self.chunks():
            before = chunk[:offset]
            line += before.count(b"\n")
            column = len(before) - before.rfind(b"\n") if b"\n" in before else column + len(before)
            offset -= len(before)
            if not offset:
                break
        return f"line {line}, column {column}"


def _is_plain(chunk: bytes) -> bool:
    """A stretch at a time, so that the chunk is fetched from memory once, and not once for each search."""
    characters = np.frombuffer(chunk, np.int8)  # What is not ASCII is then negative.
    for start in range(0, len(chunk), _STRETCH):
        stop = start + _STRETCH
        least = int(characters[start:stop].min())
        if least < 0 or any(chunk.find(byte, start, stop) >= 0 for byte in b"\r" + _PADDING if byte >= least):
            return False
    return True


def _with_line_feeds(chunks: Iterator[_Chunk]) -> Iterator[_Chunk]:
    """CR LF and CR become LF, even where a pair is split between chunks."""
    after_return = False
    for chunk, is_plain in chunks:
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if not is_plain and b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield _Chunk(chunk, is_plain)


def _split_at_padding(chunk: bytes) -> tuple[bytes, bytes]:
    starts = [chunk.find(byte) for byte in _PADDING if byte in chunk]
    if not starts:
        return chunk, b""
    cut = min(starts)
    return chunk[:cut], chunk[cut:]


def _encoding_of(start: bytes) -> tuple[str, bytes]:
    """The encoding, and the mark that shows it, if any."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, mark
    for encoding, pattern in _WIDE.items():
        if pattern.match(start):
            return encoding, b""
    declared = _DECLARED.match(start)
    if declared:
        try:
            name = codecs.lookup(declared[1].decode()).name
            if b"<?xml".decode(name) == "<?xml":
                return name, b""
        except (LookupError, ValueError):
            pass
        raise Refused(f"line 1: the encoding {shown(declared[1])} is not known: send UTF-8")
    return "utf-8", b""
