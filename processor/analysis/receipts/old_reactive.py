"""Giving a site back the reactive power that the first revision only archived.

The messages go to the inbox as they were written, so they are checked, journalled and withdrawn like any others.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from flows.documents.containers import documents
from flows.documents.context import Context
from flows.documents.document import Document
from flows.documents.text import Text
from flows.errors import Refused
from flows.intake.messages import MessageRecords, collect
from flows.messages.codecs.forms import form_of, holds_messages
from flows.messages.codecs.framing import Framing
from flows.messages.layouts.if021 import IF_021
from flows.revision import Revision
from processor.analysis.receipts.originals import copy_of
from processor.config import Settings
from processor.errors import Failure
from processor.exchange import journal
from processor.exchange.durable import write_whole
from processor.exchange.journal import FileEntry
from processor.site import Site
from processor.store import receipts, withdrawals


@dataclass
class Recovered:
    messages: int = 0
    files: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """Why each file that may have held some could not be searched."""


def recover(site: Site) -> Recovered:
    recovered = Recovered()
    for entry, settings in _old_consumption(site):
        context = replace(settings.context(entry.sender), revision=Revision.FIRST)
        try:
            for number, (framing, messages) in enumerate(_reactive_in(site, entry, context), 1):
                name = f"reactive-{entry.number:010d}-{number:04d}{framing.suffix}"
                write_whole(site.inbox / name, [framing.opening, framing.between.join(messages), framing.closing])
                recovered.files.append(name)
                recovered.messages += len(messages)
        except Failure as error:
            recovered.unread.append(str(error))
    return recovered


def _old_consumption(site: Site) -> Iterator[tuple[FileEntry, Settings]]:
    """The first revision's files of IF-021 that are not withdrawn, each with the settings that it was read by."""
    with site.reading() as db:
        withdrawn = withdrawals.of_files(db)
        for entry in journal.read(site.archive):
            if entry.version > Revision.FIRST:
                return
            if not isinstance(entry, FileEntry) or entry.number in withdrawn:
                continue
            if any(IF_021.interface in each.kind for each in receipts.documents_in(db, entry.number)):
                yield entry, receipts.settings_at(db, entry.number) or site.config.settings


def _reactive_in(site: Site, entry: FileEntry, context: Context) -> Iterator[tuple[Framing, list[bytes]]]:
    """The messages that were accepted, from each of a file's documents that has any."""
    with ExitStack() as stack:
        copy = stack.enter_context(copy_of(site, entry.number)[1])
        whole = Document(entry.name, lambda: stack.enter_context(Path(copy.name).open("rb")))
        for member in documents(whole, entry.size, context, stack):
            if positions := _positions(member, context):
                form = form_of(Text(member), context)
                items = enumerate((item for batch in form.batches() for item in batch.items()), 1)
                yield form.framing, [form.original(item) for position, item in items if position in positions]


def _positions(document: Document, context: Context) -> set[int]:
    """To the first revision, reactive power was the only IF-021 that became no arrays."""
    try:
        text = Text(document)
        parts = collect(form_of(text, context), context) if holds_messages(text) else ()
        return {
            position
            for part in parts
            if isinstance(part, MessageRecords)
            for position, interface in zip(part.envelopes.position.tolist(), part.interfaces, strict=True)
            if interface == IF_021.interface
        }
    except Refused:  # So it was when it came, and it brought nothing.
        return set()
