"""A received message, or the lines of a table, as the archive holds them."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO

import msgspec

from flows.documents.containers import documents
from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import printable, shown
from flows.messages.codecs.forms import form_of, holds_messages
from flows.revision import Revision
from processor.errors import Failure
from processor.exchange import archive, journal
from processor.exchange.journal import FileEntry
from processor.site import Site

LINES_EACH_SIDE = 12


@dataclass
class Original:
    is_message: bool
    pieces: list[tuple[int, str]]
    """By number: the one message, or a table's first line and those around the one that was asked for."""
    has_more: bool


def copy_of(site: Site, number: int) -> tuple[FileEntry, IO[bytes]]:
    """A file as it was received, checked against its digest, in a temporary file that the caller must close."""
    entry = journal.find(site.archive, number)
    if not isinstance(entry, FileEntry):
        raise Failure(f"entry {number} of the journal is not a file")
    if not entry.stored or not archive.path_of(site.archive, entry.stored).exists():
        raise Failure(f"{shown(entry.name)} (entry {number}) is no longer in the archive: it may have been pruned")
    with ExitStack() as stack:
        copy = stack.enter_context(NamedTemporaryFile())
        copy.writelines(archive.content(site.archive, entry))
        copy.seek(0)
        stack.pop_all()
    return entry, copy


def originals(site: Site, number: int, name: str, place: int) -> list[Original]:
    """What stands at a place, from 1, in a file's document. There are several only if members share the name."""
    with ExitStack() as stack:
        entry, copy = copy_of(site, number)
        stack.enter_context(copy)
        context = replace(site.config.context(), revision=Revision(entry.version))
        whole = Document(entry.name, lambda: stack.enter_context(Path(copy.name).open("rb")))
        members = documents(whole, entry.size, context, stack)
        texts = (Text(member) for member in members if len(members) == 1 or printable(member.name) == name)
        found = [_message(text, context, place) if holds_messages(text) else _lines(text, place) for text in texts]
    found = [each for each in found if place in dict(each.pieces)]
    if not found:
        raise Failure(f"{shown(name)} (entry {number}) has no message or line {place:,}")
    return found


def _message(text: Text, context: Context, place: int) -> Original:
    form = form_of(text, context)
    items = (item for batch in form.batches() for item in batch.items())
    written = [form.original(item) for item in islice(items, place - 1, place + 1)]
    return Original(True, [(place, _indented(each)) for each in written[:1]], len(written) > 1)


def _indented(message: bytes) -> str:
    """Only the spaces between JSON's values change."""
    try:
        return msgspec.json.format(message).decode(errors="replace")
    except (ValueError, RecursionError):
        return message.decode(errors="replace")


def _lines(text: Text, place: int) -> Original:
    last = place + LINES_EACH_SIDE
    numbered = islice(enumerate(text.lines(), 1), last + 1)
    kept = [
        (number, line.rstrip("\n")) for number, line in numbered if number == 1 or number >= place - LINES_EACH_SIDE
    ]
    return Original(False, [each for each in kept if each[0] <= last], any(number > last for number, _ in kept))
