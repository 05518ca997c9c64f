"""Each quarantined file's MPANs and days. It is looked through when first asked about, and the answer is kept.

What is kept is only a cache, in `data/quarantined`. It may be deleted, and a reader need not be able to write it.
"""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

import msgspec
import numpy as np

from flows.columns import Array
from flows.documents.containers import documents
from flows.documents.context import MEGABYTE, Context
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import Refused, printable
from flows.intake.mentions import Mention, mentions
from processor.exchange import journal
from processor.site import Site
from processor.store import receipts
from processor.store.database import Database
from processor.store.outbound import Outbound
from processor.workers import OVERWHELMED, Workers, confined

_VERSION = 1
_ROW = np.dtype([("mpan", "<i8"), ("day", "<i4"), ("message", "<i4"), ("line", "<i4")])
MOST_ROWS = 500_000
_MOST_TEXT = 512 * MEGABYTE


class Index(NamedTuple):
    data: bytes
    is_partial: bool

    @property
    def rows(self) -> Array:
        """The first mention of each MPAN on each day, in the file's order."""
        return np.frombuffer(self.data, _ROW)


class _Enough(Exception):
    """As much has been read as is worth a reader's wait."""


def indexes(site: Site, db: Database, files: list[Outbound]) -> Iterator[tuple[Outbound, Index]]:
    """Given every file in quarantine. A worker opens them, since one may be there for what it did to the last."""
    kept: set[Path] = set()
    with ExitStack() as stack:
        workers = None
        for file in files:
            try:
                path = _cache_of(site, file)
                index = _load(path)
                if index is None:
                    workers = workers or stack.enter_context(Workers(1, may_fork=False))
                    index = _build(site, db, file, workers)
                    _save(path, index)
            except (FileNotFoundError, PermissionError):  # It has just been retried, or is not this user's to read.
                continue
            kept.add(path)
            yield file, index
    with suppress(OSError):
        for path in set(_folder(site).glob("*")) - kept:
            path.unlink()


def forget(site: Site, file: Outbound) -> None:
    for path in _folder(site).glob(f"{file.id}-*"):
        path.unlink(missing_ok=True)


def _folder(site: Site) -> Path:
    return site.data / "quarantined"


def _cache_of(site: Site, file: Outbound) -> Path:
    """Mending a file changes this name."""
    status = (site.quarantine / file.name).lstat()
    if not S_ISREG(status.st_mode):
        raise FileNotFoundError(file.name)
    return _folder(site) / f"{file.id}-{status.st_size}-{status.st_ctime_ns}.v{_VERSION}"


def _load(path: Path) -> Index | None:
    try:
        return msgspec.msgpack.decode(path.read_bytes(), type=Index)
    except (OSError, msgspec.DecodeError):
        return None


def _save(path: Path, index: Index) -> None:
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(msgspec.msgpack.encode(index))  # One that is cut short does not decode, and is made again.


def _build(site: Site, db: Database, file: Outbound, workers: Workers) -> Index:
    context = site.config.context()
    entry = journal.find(site.archive, file.entry)
    if isinstance(entry, journal.FileEntry):
        context = replace(context, options=entry.options)
    standing = {document.name for document in receipts.documents_in(db, file.entry) if document.kind}
    try:
        return workers.call(partial(_look_through, site.quarantine / file.name, context, standing))
    except OVERWHELMED:
        workers.abandon()
        return Index(b"", is_partial=True)


def _look_through(path: Path, context: Context, standing: set[str]) -> Index:
    """A container is set aside whole, so the members that were stored are left out."""
    found: dict[tuple[int, int], Mention] = {}
    is_partial = False
    size = path.stat().st_size
    read = 0
    with confined(context.limits, size) as earn, ExitStack() as stack:

        def on_read(amount: int) -> None:
            nonlocal read
            earn(amount)
            read += amount
            if read > _MOST_TEXT:
                raise _Enough

        whole = Document(path.name, lambda: stack.enter_context(path.open("rb")))
        try:
            for document in documents(whole, size, context, stack):
                is_part = document.is_member or document.is_worksheet
                if not (is_part and printable(document.name) in standing):
                    is_partial |= not _gather(document, replace(context, on_read=on_read), found)
        except PermissionError:
            raise
        except Exception:  # Whatever broke its first reading must not break a report.
            is_partial = True
    return Index(np.array(list(map(tuple, found.values())), _ROW).tobytes(), is_partial)


def _gather(document: Document, context: Context, found: dict[tuple[int, int], Mention]) -> bool:
    """Whether it could be read to its end."""
    try:
        for mention in mentions(Text(document, context.on_read), context):
            found.setdefault((mention.mpan, mention.day), mention)
            if len(found) >= MOST_ROWS:
                raise _Enough
    except Refused:
        return False
    return True
