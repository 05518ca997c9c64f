"""The files that share one commit."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from enum import StrEnum
from functools import partial
from itertools import chain
from typing import IO

from flows.documents.tally import Tally
from flows.errors import Faults, printable
from flows.intake.refusals import RefusedMessages
from flows.periods import format_timestamp
from processor import log
from processor.config import Settings
from processor.exchange import archive
from processor.exchange.inbox import Waiting
from processor.exchange.journal import FileEntry
from processor.ingest import reused_references
from processor.ingest.document_intake import DocumentIntake
from processor.ingest.message_intake import Memory, MessageIntake
from processor.ingest.quarantine import Quarantine
from processor.ingest.reader import FinishedTask, ReadFile, Task, parts_of
from processor.ingest.readings.intake import ReadingIntake
from processor.outbound.message_files import MessageFiles
from processor.store import receipts, tallies
from processor.store.receipts import Document
from processor.writer import Commit, Writer

_MOST_MESSAGES = 60_000
_MOST_FILES = 10_000
_MOST_SECONDS = 5


class Outcome(StrEnum):
    ACCEPTED = "accepted"
    REPEATED = "repeated"
    PARTLY_REFUSED = "partly refused"
    REFUSED = "refused"


@dataclass
class Receipt:
    """What became of one file."""

    entry: FileEntry
    documents: list[Document] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    quarantined: list[str] = field(default_factory=list)
    passed_over: dict[str, int] = field(default_factory=dict)
    """The messages of interfaces that mds does not use, by interface."""

    def total(self, counter: str) -> int:
        """One of the documents' counts, such as "accepted", over the whole file."""
        return sum(getattr(document, counter) for document in self.documents)

    @property
    def kinds(self) -> str:
        return ", ".join(dict.fromkeys(document.kind for document in self.documents if document.kind))

    @property
    def notes(self) -> list[str]:
        """A member's notes start with its name."""
        return [
            note if document.name == self.entry.name else f"{document.name}: {note}"
            for document in self.documents
            for note in document.notes.lines()
        ]

    @property
    def reason(self) -> str:
        """The first line of the first fault."""
        return printable(self.faults[0].partition("\n")[0]) if self.faults else ""

    @property
    def outcome(self) -> Outcome:
        if self.faults:
            some_stand = self.total("accepted") or self.total("repeated") or self.passed_over
            return Outcome.PARTLY_REFUSED if some_stand else Outcome.REFUSED
        return Outcome.REPEATED if self.total("repeated") and not self.total("accepted") else Outcome.ACCEPTED

    def summary(self) -> dict[str, object]:
        return {
            "file": self.entry.place or self.entry.name,
            "kind": self.kinds,
            "outcome": self.outcome.value,
            **{counter: self.total(counter) for counter in ("accepted", "repeated", "refused", "rejected_periods")},
            "passed_over": self.passed_over,
            "reason": self.reason,
            "notes": self.notes,
        }

    def as_row(self) -> receipts.File:
        return receipts.File(
            entry=self.entry.number,
            received=0,  # The time is stored with the journal's entry.
            sender=self.entry.sender,
            name=self.entry.name,
            size=self.entry.size,
            outcome=self.outcome.value,
            detail=self.reason,
        )


class Batch:
    """A commit costs several syncs, so files share one. `add` tasks until it `is_full`, then `close` it."""

    def __init__(self, commit: Commit, settings: Settings, memory: Memory) -> None:
        self._commit = commit
        self._settings = settings
        self._memory = memory
        db = commit.db
        memory.check(db)
        self._started = time.monotonic()
        self._last_entry = receipts.last_entry(db)
        self._last_document = receipts.last_document(db)
        self._quarantine = Quarantine(db, commit.parcel)
        self._answers = MessageFiles(commit.parcel, settings)
        self._documents: dict[int, Document] = {}
        self._messages = MessageIntake(db, settings, memory, self._documents, self._answers)
        readings = ReadingIntake(db, self._messages, commit.parcel, settings.settlement.lengths)
        self._intake = DocumentIntake(db, self._messages, readings, self._documents)
        self._tallies: dict[int, Tally] = {}
        self._waiting: list[Waiting] = []
        self.receipts: list[Receipt] = []

    @property
    def is_full(self) -> bool:
        return (
            len(self.receipts) >= _MOST_FILES
            or sum(document.accepted for document in self._documents.values()) >= _MOST_MESSAGES
            or time.monotonic() - self._started > _MOST_SECONDS
        )

    def add(self, task: Task, files: list[ReadFile]) -> None:
        files = [file for file in files if not file.left]
        with task.spool.open("rb") as spool:
            for entry, file in zip(self._entries(task, files), files, strict=True):
                self._last_entry = entry.number
                self.receipts.append(self._store(entry, file, spool))
        task.spool.unlink()
        task.segment.unlink(missing_ok=True)

    def close(self) -> None:
        """Write what is still held, and tell the commit what to journal, remove from the inbox and log."""
        commit = self._commit
        self._messages.close()
        self._answers.close()
        self._quarantine_reused_references()
        entries = [receipt.entry for receipt in self.receipts]
        receipts.add_files(commit.db, [receipt.as_row() for receipt in self.receipts], self._documents.values())
        tallies.add(commit.db, self._tallies)
        receipts.add_taken(commit.db, ((entry.place, entry.stamp) for entry in entries if entry.stamp))
        commit.entries += entries
        commit.taken = [file for file in self._waiting if file.is_in_inbox]
        commit.afterwards.append(partial(self._memory.note_commit, commit.db))
        for receipt in self.receipts:
            details = {key: value for key, value in receipt.summary().items() if value}
            level = log.warning if receipt.faults else log.info
            commit.log("file", level, entry=receipt.entry.number, **details)

    def _entries(self, task: Task, files: list[ReadFile]) -> Iterator[FileEntry]:
        """Each file's entry in the journal. A file from the archive has one already; the others are archived now."""
        first = self._last_entry + 1
        now = self._commit.site.now()
        stored = ""
        for number, read in enumerate(files, first):
            file = read.source.file
            if isinstance(file, FileEntry):
                yield file
                continue
            assert read.frame
            if not stored:  # A task's files share one segment.
                names = [each.source.file.name for each in files]
                stored = archive.admit(task.archive, task.segment, first, names)
            self._waiting.append(file)
            yield FileEntry(
                number=number,
                at=format_timestamp(read.source.received or now),
                documents=len(read.documents),
                sender=file.sender,
                name=file.name,
                stored=stored,
                place=file.place,
                stamp=file.stamp if file.is_in_inbox else "",
                unreadable=read.source.unreadable,
                options=read.source.said,
                is_import=read.source.is_import,
                **read.frame._asdict(),
            )

    def _store(self, entry: FileEntry, file: ReadFile, spool: IO[bytes]) -> Receipt:
        receipt = Receipt(entry)
        refusals = Faults()
        permit = self._settings.senders.get(entry.sender)
        for read in file.documents:
            document = self._new_document(entry, read.name)
            receipt.documents.append(document)
            self._tallies[document.id] = read.tally
            if read.tally.passed_over:
                receipt.passed_over = dict(Counter(receipt.passed_over) + Counter(read.tally.passed_over))
            for note in read.notes:
                document.notes.add(note)
            refusal = read.refusal
            if not refusal:
                refusal = self._intake.objection(document, read.digest, parts_of(spool, read), permit)
            if refusal and read.name == entry.name:
                refusals.add(refusal)
            elif refusal:
                refusals.add(f"{document.name}: {refusal}", place=document.name)
            else:
                refused = self._intake.store(document, read.digest, parts_of(spool, read), entry)
                self._quarantine_messages(receipt, document, refused)
        if refusals.count:
            self._quarantine_file(receipt, refusals)
        return receipt

    def _new_document(self, entry: FileEntry, name: str) -> Document:
        self._last_document += 1
        document = Document(self._last_document, entry.number, printable(name))
        self._documents[document.id] = document
        return document

    def _quarantine_file(self, receipt: Receipt, refusals: Faults) -> None:
        """The whole file is set aside, even if only some of its members were refused."""
        entry = receipt.entry
        item = self._quarantine.add(entry, entry.name)
        item.write(archive.content(self._commit.site.archive, entry))
        if refusals.count < len(receipt.documents):
            verdict = f"{refusals.count} of its {len(receipt.documents)} members were refused. The others stand."
        else:
            verdict = "refused. Nothing in it was stored."
        self._quarantine.give_reason(item, entry, verdict, [str(refusals)])
        receipt.faults.insert(0, str(refusals))
        receipt.quarantined.append(item.name)

    def _quarantine_reused_references(self) -> None:
        """Messages are admitted in groups that span files, so these are not all known until the batch closes."""
        positions = self._messages.admission.refused
        for receipt in self.receipts:
            documents = [document for document in receipt.documents if document.id in positions]
            if not documents:
                continue
            context = self._settings.context(receipt.entry.sender)
            with ExitStack() as stack:
                members = reused_references.members(self._commit.site.archive, receipt.entry, context, stack)
                for document in documents:
                    namesakes = [each.id for each in receipt.documents if each.name == document.name]
                    member = members[document.name][namesakes.index(document.id)]
                    refused = reused_references.refused_messages(member, set(positions[document.id]), context)
                    self._quarantine_messages(receipt, document, refused, "reused")

    def _quarantine_messages(
        self, receipt: Receipt, document: Document, refused: Iterator[RefusedMessages], label: str = "refused"
    ) -> None:
        """A document's refused messages go to quarantine together, as a file that can be mended and sent again."""
        first = next(refused, None)
        if first is None:
            return
        item, faults = self._quarantine.add_messages(receipt.entry, document.name, label, chain([first], refused))
        document.refused += faults.count
        receipt.faults += faults.lines()
        receipt.quarantined.append(item.name)


def store_all(writer: Writer, memory: Memory, read: Iterator[FinishedTask]) -> Iterator[Receipt]:
    """Commit what the workers have read, a batch at a time."""
    for first in read:
        with writer.commit(writer.parcel()) as commit:
            batch = Batch(commit, writer.settings, memory)
            for task, files in chain([first], read):
                batch.add(task, files)
                if batch.is_full:
                    break
            batch.close()
        yield from batch.receipts
