"""Replaying a plain folder or zip, which has no journal: its messages go in the order in which they were sent."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import IO, NamedTuple

from flows.documents.containers import documents
from flows.documents.context import Context
from flows.documents.document import Document, unpacking
from flows.documents.header_checks import GRACE_SECONDS, LIVE
from flows.documents.text import Text
from flows.errors import Refused, printable
from flows.intake import kinds
from flows.intake.remarks import is_remark, remark_note
from flows.messages.codecs import feed
from flows.messages.codecs.forms import form_of
from flows.messages.codecs.framing import Framing
from flows.messages.layouts.common import INSTANTS
from flows.messages.layouts.registration import REGISTRATION
from flows.notes import Notes
from processor import log
from processor.commands.session import open_writer
from processor.errors import Failure
from processor.exchange import inbox
from processor.exchange.inbox import Waiting
from processor.ingest.files import Ingested, take
from processor.ingest.message_intake import Memory
from processor.ingest.reader import Source
from processor.site import Progress, Site
from processor.workers import OVERWHELMED, Workers, confined
from processor.writer import Writer


class _Sent(NamedTuple):
    """A message, and where its text is spooled. Of those sent together, registration comes first."""

    time: int
    is_later: bool
    """Whether it is anything but registration."""
    offset: int
    length: int
    name: str
    framing: Framing
    received: int
    """When it was sent, unless it is live and says that it is yet to be: then now, so that it is refused."""


class _Contents(NamedTuple):
    others: list[Waiting]
    """What a file holds besides messages, as files."""
    messages: list[_Sent]
    notes: list[str]


def replay_files(source: Path, site: Site, until: int | None, progress: Progress) -> Ingested:
    """Files that are not messages go first. A file is split where another's messages fall among its own."""
    files = sorted(inbox.scan(source), key=lambda file: file.place) if source.is_dir() else [inbox.given(source)]
    files = [file for file in files if not Path(file.path).resolve().is_relative_to(site.root.resolve())]
    if not files:
        raise Failure(f"{source} holds no archive and no files")
    with open_writer(site) as writer, Workers(site.config.machine.workers) as workers:
        undated: list[Waiting] = []
        messages: list[_Sent] = []
        spool_path = writer.scratch()
        with spool_path.open("w+b") as spool:
            with progress("Ordering", sum(file.size for file in files)) as advance:
                for file in files:
                    contents = _contents(file, writer, workers, spool_path)
                    undated += contents.others
                    messages += contents.messages
                    if contents.notes:
                        log.info("container", file=file.place, notes=contents.notes)
                    advance(file.size)
            wanted = sorted(message for message in messages if until is None or message.time <= until)
            start = next((message.received for message in wanted if message.received), until)
            sources = [Source(file, received=start) for file in undated] + list(_in_files(wanted, start, writer, spool))
        with progress("Replaying", sum(each.file.size for each in sources)) as advance:
            return take(writer, workers, Memory(), sources, advance)


def _contents(file: Waiting, writer: Writer, workers: Workers, spool: Path) -> _Contents:
    """Its messages are added to the spool."""
    try:
        return workers.call(
            partial(_split, file, writer.settings.context(), writer.site.now(), spool, writer.scratch())
        )
    except OVERWHELMED:
        workers.abandon()
    except Refused:
        pass
    # It holds no messages, or ingesting will say what is wrong with it.
    return _Contents([file._replace(is_in_inbox=False)], [], [])


def _split(file: Waiting, context: Context, now: int, spool: Path, stem: Path) -> _Contents:
    """A worker's share of `_contents`."""
    members: list[Document] = []
    others: list[Waiting] = []
    found: list[_Sent] = []
    with confined(context.limits, file.size) as earn, spool.open("ab") as out, ExitStack() as stack, unpacking():
        context = replace(context, on_read=earn, notes=Notes())
        whole = Document(file.name, lambda: stack.enter_context(inbox.open_file(file)))
        for document in documents(whole, file.size, context, stack, opens_workbooks=False):
            if document.is_worksheet:
                raise Refused("a workbook holds no messages")
            try:
                found += list(_messages(document, replace(context, notes=Notes()), now, out))
            except Refused:
                if not document.is_member:
                    raise
                members.append(document)
        if members and not found:
            raise Refused("it holds no messages")  # So it is ingested whole, and its folders can give versions.
        for member in members:
            if _is_remark(member, context):
                context.notes.add(remark_note(member.name))
                continue
            path = stem.with_suffix(f".{len(others)}")
            with path.open("wb") as copy:
                shutil.copyfileobj(member.open(), copy)
            others.append(_named(path, member.name))
    return _Contents(others, found, context.notes.lines())


def _is_remark(member: Document, context: Context) -> bool:
    """Whether ingesting its container would pass it over. Prose is refused before it gives a first part."""
    try:
        next(kinds.read(Text(member, context.on_read), replace(context, notes=Notes())), None)
    except Exception as error:  # Ingesting will report it, unless it is a remark.
        return is_remark(member, error, context.revision)
    return False


def _messages(document: Document, context: Context, now: int, spool: IO[bytes]) -> Iterator[_Sent]:
    """A message that is invalid, or of no use, goes with the one before it."""
    form = form_of(Text(document, context.on_read), context)
    time = 0
    received = 0
    for item in (item for batch in form.batches() for item in batch.items()):
        is_later = True
        with suppress(Refused):
            found = feed.decode(form, item)
            if isinstance(found, feed.Decoded):
                sender = found.message.payload.CommonBlock.S1
                time = INSTANTS[sender.senderTimestamp]
                received = now if sender.environmentTag == LIVE and time > now + GRACE_SECONDS else time
                is_later = found.layout not in REGISTRATION
        offset = spool.tell()
        length = spool.write(form.original(item))
        yield _Sent(time, is_later, offset, length, document.name, form.framing, received)


def _in_files(messages: list[_Sent], start: int | None, writer: Writer, spool: IO[bytes]) -> Iterator[Source]:
    """Ingesting applies a file's registration first, so that never shares a file with anything else."""

    def file_of(sent: _Sent) -> tuple[str, Framing, bool, bool]:
        return sent.name, sent.framing, sent.is_later, sent.received < sent.time

    for (name, framing, *_), group in groupby(messages, key=file_of):
        path = writer.scratch()
        with path.open("wb") as file:
            for message in group:
                spool.seek(message.offset)
                file.write((framing.between if file.tell() else framing.opening) + spool.read(message.length))
            file.write(framing.closing)
        yield Source(_named(path, name), received=message.received or start)


def _named(path: Path, name: str) -> Waiting:
    return inbox.given(path)._replace(place=printable(name.rpartition("/")[2]))
