"""A run of bytes that holds one kind of thing."""

import errno
import gzip
import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any

from flows.documents.grid import Grid
from flows.errors import EndsEarly, Refused

Opener = Callable[[], IO[bytes]]
Sheets = Mapping[str, Callable[[], Grid]]
"""By name. Each is read only if it is asked for."""


@dataclass(frozen=True)
class Document:
    """A file, or one member of a container. Each call of `open` starts again from its first byte."""

    name: str
    open: Opener
    is_member: bool = False
    is_worksheet: bool = False
    notes: set[str] = field(default_factory=set, compare=False)
    """What was assumed in making its bytes. They are all here once it has been read to its end."""
    sheets: Sheets | None = field(default=None, compare=False)
    """Those of a charging workbook, which stand or fall together. Its bytes are then only their names."""


class _Joined(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._held = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._held = self._held or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._held))
        buffer[:size] = self._held[:size]
        self._held = self._held[size:]
        return size


def stream_of(chunks: Iterator[bytes]) -> IO[bytes]:
    """Chunks, none of them empty, as a file that is made only as fast as it is read."""
    return io.BufferedReader(_Joined(chunks))


@contextmanager
def unpacking() -> Iterator[None]:
    """Turn the ways in which a container can be broken into refusals."""
    try:
        yield
    except Refused:
        raise
    except EOFError:
        raise EndsEarly("the compressed data ends early: the file is cut off") from None
    except (zipfile.BadZipFile, zlib.error, struct.error, NotImplementedError, ValueError, OSError) as error:
        if isinstance(error, OSError) and not isinstance(error, gzip.BadGzipFile) and error.errno != errno.EINVAL:
            raise
        raise Refused(f"the compressed data is damaged: {error}") from None
