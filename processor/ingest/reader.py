"""A worker's share of ingesting: read some files, check them against their schemas, and compress them.

It knows nothing of the database. What it reads is spooled to disk, so its memory never follows a file's size.
"""

import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import IO, NamedTuple

from flows.correction.rep003 import holds_imported_reports
from flows.documents.containers import documents
from flows.documents.context import Context
from flows.documents.document import Document, Opener
from flows.documents.import_options import ImportOptions, options_named
from flows.documents.tally import Tally
from flows.documents.text import CHUNK, Text
from flows.errors import EndsEarly, Refused
from flows.intake import crowds, kinds
from flows.intake.kinds import Part
from flows.intake.remarks import is_remark, remark_note
from flows.messages.codecs.forms import holds_messages
from flows.messages.records.facts import Registration
from flows.notes import Notes
from flows.revision import Revision
from processor.config import Settings
from processor.errors import describe, is_the_machine
from processor.exchange import archive, inbox
from processor.exchange.archive import Frame, Segment
from processor.exchange.inbox import Changed, Waiting
from processor.exchange.journal import FileEntry
from processor.workers import confined


@dataclass(frozen=True)
class Source:
    """A file to read: one that waits, or one that the archive already holds."""

    file: Waiting | FileEntry
    may_be_arriving: bool = False
    """If so, ending early is a reason to leave it, not to refuse it."""
    unreadable: str = ""
    """If given, it is refused for this reason without being read."""
    received: int | None = None
    """When it counts as having come. `read_ahead` fills this in, so that the checks and the journal have one time."""
    options: ImportOptions = field(default_factory=ImportOptions)
    """For a file that waits. `read_ahead` puts its folder's settings here, if it has any."""
    is_attended: bool = False
    """If so, the want of an option is a reason to leave it: its user is there to give one."""
    was_imported: bool = False
    """For a file from quarantine: whether it first came by `mds import`."""

    @property
    def is_import(self) -> bool:
        return self.file.is_import if isinstance(self.file, FileEntry) else self.is_attended or self.was_imported

    @property
    def said(self) -> ImportOptions:
        return self.file.options if isinstance(self.file, FileEntry) else self.options


@dataclass(frozen=True)
class Task:
    sources: list[Source]
    settings: Settings
    archive: Path
    scratch: Path
    """The stem of its working files."""
    revision: Revision
    on_read: Callable[[int], None] | None = None
    """Within a worker, it is told of the bytes of text that are read."""

    def context(self, source: Source) -> Context:
        context = self.settings.context(source.file.sender)
        return replace(
            context,
            options=source.said,
            is_import=source.is_import,
            revision=self.revision,
            received=source.received,
            on_read=self.on_read,
        )

    @property
    def spool(self) -> Path:
        return self.scratch.with_suffix(".spool")

    @property
    def segment(self) -> Path:
        return self.scratch.with_suffix(".zst")


class Spooled(NamedTuple):
    """Where a part lies in the spool. These sort into the order in which parts are stored."""

    is_later: bool
    """A document's registration is applied before the rest of it."""
    offset: int


@dataclass
class ReadDocument:
    name: str
    digest: str = ""
    parts: list[Spooled] = field(default_factory=list)
    refusal: str = ""
    notes: list[str] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)


@dataclass
class ReadFile:
    source: Source
    documents: list[ReadDocument] = field(default_factory=list)
    frame: Frame | None = None
    left: str = ""
    """Why it stays in the inbox, if it does."""
    content: bytes = b""
    """A small file of consumption is held until it is read with its neighbours."""


FinishedTask = tuple[Task, list[ReadFile]]

CHANGED = "it changed while it was being read"
ARRIVING = "it ends early, and may still be arriving"


def read_task(task: Task) -> list[ReadFile]:
    """Read each file's parts into the task's spool, and compress the files that wait into its segment.

    What is in the archive has had its verdict, which a slower machine must not change. So it is read without limits.
    """
    if all(isinstance(source.file, FileEntry) or source.unreadable for source in task.sources):
        return _read_files(task)
    with confined(task.settings.limits, sum(source.file.size for source in task.sources)) as earn:
        return _read_files(replace(task, on_read=earn))


def _read_files(task: Task) -> list[ReadFile]:
    with task.spool.open("wb") as spool, closing(Segment(task.segment)) as segment:
        files = [_read_file(task, source, spool, segment) for source in task.sources]
        taken = (file for file in files if not file.left)
        for key, neighbours in groupby(taken, key=partial(_crowd_key, task)):
            if key is not None:
                _read_crowd(task, list(neighbours), spool)
        return files


def _crowd_key(task: Task, file: ReadFile) -> tuple[object, object] | None:
    """Files can be read together if they have one permit and one time of receipt. None if it is read already."""
    if not file.content:
        return None
    return task.settings.senders.get(file.source.file.sender), file.source.received


def _read_crowd(task: Task, files: list[ReadFile], spool: IO[bytes]) -> None:
    context = task.context(files[0].source)
    crowd = crowds.gather([file.content for file in files], context)
    tallies = iter(crowd.tallies() if crowd else [])
    for file in files:
        whole = Document(file.source.file.name, partial(io.BytesIO, file.content))
        if crowd:
            # The last file carries the crowd, since by then every document in it has a number.
            parts = [_spooled(crowd, spool)] if file is files[-1] else []
            file.documents = [ReadDocument(whole.name, parts=parts, tally=next(tallies))]
        else:
            with ExitStack() as stack:
                file.documents = _read_documents(whole, file.source, context, spool, stack)
        file.content = b""


def _spooled(part: Part, spool: IO[bytes]) -> Spooled:
    offset = spool.tell()
    pickle.dump(part, spool, pickle.HIGHEST_PROTOCOL)
    return Spooled(is_later=not isinstance(part, Registration), offset=offset)


def parts_of(spool: IO[bytes], document: ReadDocument) -> Iterator[Part]:
    for part in sorted(document.parts):
        spool.seek(part.offset)
        yield pickle.load(spool)


def _read_file(task: Task, source: Source, spool: IO[bytes], segment: Segment) -> ReadFile:
    file = source.file
    if isinstance(file, FileEntry) and not file.stored:  # It was pruned, but its documents keep their numbers.
        return ReadFile(source, [ReadDocument(file.name) for _ in range(file.documents)])
    with ExitStack() as stack:
        try:
            try:
                opener = _opener(task, file, stack)
                stream = opener()
            except PermissionError as error:
                if isinstance(file, FileEntry):
                    raise
                return ReadFile(source, left=describe(error))
            read = _read_or_hold(task, source, opener, spool, stack)
            if isinstance(file, Waiting):
                wanting = [each for each in read.documents if options_named(each.refusal)]
                if wanting and source.is_attended:
                    return ReadFile(source, left=wanting[0].refusal)
                read.frame = segment.add(_unchanged(file, stream), file.size)
        except Changed:
            return ReadFile(source, left=CHANGED)
        except EndsEarly:
            return ReadFile(source, left=ARRIVING)
    return read


def _read_or_hold(task: Task, source: Source, opener: Opener, spool: IO[bytes], stack: ExitStack) -> ReadFile:
    """A file's documents, or its bytes if it may be read in a crowd."""
    file = source.file
    if source.unreadable:
        return ReadFile(source, [ReadDocument(file.name, refusal=source.unreadable)])
    context = task.context(source)
    if file.size <= crowds.SMALL and len(task.sources) > 1:
        content = opener().read()
        if crowds.may_join(content, context):
            return ReadFile(source, content=content)
    return ReadFile(source, _read_documents(Document(file.name, opener), source, context, spool, stack))


def _unchanged(file: Waiting, stream: IO[bytes]) -> Iterator[bytes]:
    """A file's bytes, and then `Changed` if it is no longer as it was scanned."""
    remaining = file.size
    at_once = CHUNK if file.size > archive.LARGE else file.size
    while remaining:
        chunk = stream.read(min(remaining, at_once))
        if not chunk:
            raise Changed
        remaining -= len(chunk)
        yield chunk
    inbox.confirm(file)


def _opener(task: Task, file: Waiting | FileEntry, stack: ExitStack) -> Opener:
    """A file is read more than once. A small one is held in memory, and a large one is opened afresh each time."""
    if isinstance(file, Waiting):
        if file.size > archive.LARGE:
            return lambda: stack.enter_context(inbox.open_file(file))
        with inbox.open_file(file) as stream:
            return partial(io.BytesIO, stream.read(file.size))
    if file.size <= archive.LARGE:
        return partial(io.BytesIO, b"".join(archive.content(task.archive, file)))
    copy = task.scratch.with_suffix(".copy")
    stack.callback(copy.unlink, missing_ok=True)
    with copy.open("wb") as out:
        out.writelines(archive.content(task.archive, file))
    return lambda: stack.enter_context(copy.open("rb"))


def _read_documents(
    whole: Document, source: Source, context: Context, spool: IO[bytes], stack: ExitStack
) -> list[ReadDocument]:
    """Each document stands or falls alone, but a container that cannot be opened is refused whole."""
    context = replace(context, notes=Notes())
    try:
        found = documents(whole, source.file.size, context, stack)
        if len(found) > 1:
            found.sort(key=lambda document: sorted(kinds.ranks(document, context.revision), reverse=True))
    except Exception as error:
        return [ReadDocument(whole.name, refusal=_refusal(error, source.may_be_arriving))]
    read: list[ReadDocument] = []
    remarks: list[ReadDocument] = []
    for document in found:
        try:
            read.append(_read_document(document, context, spool))
        except Exception as error:
            refusal = _refusal(error, source.may_be_arriving and not document.is_member)
            refused = ReadDocument(document.name, refusal=refusal + _advice(refusal, source))
            if is_remark(document, error, context.revision):
                remarks.append(refused)
            else:
                read.append(refused)
    if not read:
        return remarks
    for remark in remarks:
        context.notes.add(remark_note(remark.name))
    read[0].notes += context.notes.lines()
    return read


def _read_document(document: Document, context: Context, spool: IO[bytes]) -> ReadDocument:
    context = replace(context, notes=Notes(), tally=Tally())
    text = Text(document, context.on_read)
    parts = [_spooled(part, spool) for part in kinds.read(text, context)]
    for note in sorted(document.notes):
        context.notes.add(note)
    # Repeated messages are found one by one. Anything else is a repeat only as a whole.
    digest = "" if holds_messages(text) and not holds_imported_reports(text, context) else text.digest()
    return ReadDocument(document.name, digest, parts, notes=context.notes.lines(), tally=context.tally)


def _advice(refusal: str, source: Source) -> str:
    """How to give the options that a refusal asks for, to a file that did not come by `mds import`."""
    names = options_named(refusal)
    if not names or source.is_attended:
        return ""
    if not source.file.sender:
        return ". That is an option of `mds import`"
    return f". For this folder, set {' and '.join(names)} under [imports.{source.file.sender}] in config.toml"


def _refusal(error: Exception, may_be_arriving: bool) -> str:
    """Why a file is refused. An error that is not the file's fault is raised again."""
    if is_the_machine(error) or isinstance(error, Changed) or (isinstance(error, EndsEarly) and may_be_arriving):
        raise error
    return str(error) if isinstance(error, Refused) else f"it could not be read: {describe(error)}"
