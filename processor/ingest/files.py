"""Ingesting: from waiting files to stored data and answers.

`ranking` puts files in order, and `take` stores them. Workers read and check each file (`reader`), ahead of the one
writer (`read_ahead`), which validates and commits what they have read, several files at a time (`batch`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from processor.errors import describe, is_the_machine
from processor.exchange import archive
from processor.exchange.inbox import Waiting
from processor.exchange.journal import FileEntry
from processor.ingest.batch import Receipt, store_all
from processor.ingest.message_intake import Memory
from processor.ingest.read_ahead import packs, read_ahead
from processor.ingest.reader import FinishedTask, Source
from processor.site import Advance
from processor.state.registration import refresh_spells
from processor.store import receipts
from processor.workers import Workers
from processor.writer import Writer


@dataclass
class Ingested:
    receipts: list[Receipt] = field(default_factory=list)
    left: dict[Waiting, str] = field(default_factory=dict)
    """The files that stay where they are, and why."""


def take(writer: Writer, workers: Workers, memory: Memory, sources: list[Source], advance: Advance) -> Ingested:
    """Store files in the order given. `advance` is told of the bytes done."""
    ingestion = _Ingestion(writer, workers, memory, advance)
    already_stored = receipts.taken(writer.db)
    ingestion.store([source for source in sources if (source.file.place, source.file.stamp) not in already_stored])
    refresh_spells(writer.db)

    stuck = receipts.taken(writer.db)
    for source in sources:
        file = source.file
        if isinstance(file, Waiting) and (file.place, file.stamp) in stuck:
            ingestion.result.left[file] = "it is stored, but cannot be removed from the inbox"
    return ingestion.result


class _Ingestion:
    """Stores files so that one which breaks the writer is refused, and cannot stop the site."""

    def __init__(self, writer: Writer, workers: Workers, memory: Memory, advance: Advance) -> None:
        self._writer = writer
        self._workers = workers
        self._memory = memory
        self._advance = advance
        self._last_receipted = receipts.last_entry(writer.db)
        self.result = Ingested()

    def store(self, sources: list[Source]) -> None:
        stored = 0
        try:
            for receipt in store_all(self._writer, self._memory, self._read(sources)):
                self.result.receipts.append(receipt)
                self._last_receipted = receipt.entry.number
                stored += 1
        except Exception as error:
            last_entry = receipts.last_entry(self._writer.db)
            failed_after_commit = last_entry != self._last_receipted
            failed_to_refuse = bool(sources[0].unreadable)
            if failed_after_commit or is_the_machine(error) or failed_to_refuse:
                raise
            archive.drop_strays(self._writer.site.archive, last_entry)
            taken = [source for source in sources if source.file not in self.result.left]
            self._narrow_down(taken[stored:], error)

    def _narrow_down(self, suspects: list[Source], error: Exception) -> None:
        """Store each half apart, until the file that caused an error is alone and can be refused."""
        if len(suspects) == 1:
            self.store([replace(suspects[0], unreadable=f"it could not be stored: {describe(error)}")])
        elif suspects:
            middle = len(suspects) // 2
            self.store(suspects[:middle])
            self.store(suspects[middle:])

    def _read(self, sources: list[Source]) -> Iterator[FinishedTask]:
        for task, files in read_ahead(self._writer, self._workers, packs(sources)):
            for read in files:
                if read.left and isinstance(read.source.file, Waiting):
                    self.result.left[read.source.file] = read.left
            yield task, files
            self._advance(sum(source.file.size for source in task.sources))


def take_archived(writer: Writer, workers: Workers, memory: Memory, files: list[FileEntry], advance: Advance) -> None:
    """Store files that the journal has and the database lacks. Those of one segment are read together, as before."""
    segments = (
        [Source(file, unreadable=file.unreadable) for file in neighbours]
        for _, neighbours in groupby(files, key=lambda file: file.stored)
    )
    for _ in store_all(writer, memory, read_ahead(writer, workers, segments)):
        advance(1)
