"""A .zip or .gz stands for what it holds."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, cast

from flows.errors import EndsEarly, Refused

Opener = Callable[[], IO[bytes]]


@dataclass(frozen=True)
class Document:
    """A file, or one member of a container. Each call of `open` starts again from its first byte."""

    name: str
    open: Opener
    is_member: bool = False


@contextmanager
def unpacking() -> Iterator[None]:
    """Turn the ways in which a container can be broken into refusals."""
    try:
        yield
    except EOFError:
        raise EndsEarly("the compressed data ends early: the file is cut off") from None
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, NotImplementedError) as error:
        raise Refused(f"the compressed data is damaged: {error}") from None


def documents(document: Document) -> Iterator[Document]:
    with unpacking():
        magic = document.open().read(4)
    if magic.startswith(b"\x1f\x8b"):
        inner = partial(_gunzip, document.open)
        yield from documents(Document(document.name.removesuffix(".gz"), inner, document.is_member))
    elif magic in (b"PK\x03\x04", b"PK\x05\x06"):
        for member in _members(document):
            yield from documents(member)
    else:
        yield document


def _gunzip(opener: Opener) -> IO[bytes]:
    return cast(IO[bytes], gzip.GzipFile(fileobj=opener()))


def _members(document: Document) -> list[Document]:
    try:
        archive = zipfile.ZipFile(document.open())
    except zipfile.BadZipFile:
        raise EndsEarly("the zip has no directory at its end: the file is cut off") from None
    members = sorted((m for m in archive.infolist() if not m.is_dir()), key=lambda m: m.filename)
    if not members:
        raise Refused("the zip holds no files")
    return [Document(member.filename, partial(archive.open, member), is_member=True) for member in members]
