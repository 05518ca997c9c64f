"""Ingesting: from waiting files to stored data and answers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby

from flows.documents.context import Limits
from processor.errors import describe, is_the_machine
from processor.exchange import archive
from processor.exchange.inbox import Waiting
from processor.exchange.journal import FileEntry
from processor.ingest.batch import Receipt, store_all
from processor.ingest.message_intake import Memory
from processor.ingest.read_ahead import packs, read_ahead
from processor.ingest.reader import ReadFile, Source, Task, rank_of
from processor.site import Advance
from processor.state.registration import refresh_spells
from processor.store import receipts
from processor.workers import Workers
from processor.writer import Writer

_RANKED_AT_ONCE = 500


@dataclass
class Ingested:
    receipts: list[Receipt] = field(default_factory=list)
    left: dict[Waiting, str] = field(default_factory=dict)
    """The files that stay where they are, and why."""


def ranked(files: list[Waiting], limits: Limits, workers: Workers) -> list[Waiting]:
    lots = [files[start : start + _RANKED_AT_ONCE] for start in range(0, len(files), _RANKED_AT_ONCE)]
    ranks = chain.from_iterable(workers.each(partial(_ranks, limits), lots))
    return in_turn(files, dict(zip(files, ranks, strict=True)).__getitem__)


def _ranks(limits: Limits, files: list[Waiting]) -> list[tuple[int, int]]:
    return [rank_of(limits, file) for file in files]


def in_turn(files: Sequence[Waiting], rank: Callable[[Waiting], tuple[int, int]]) -> list[Waiting]:
    """Standing data and tables, then registration, then the rest; within a kind, by name."""
    return sorted(files, key=lambda file: (rank(file), file.name, file.place))


def take(writer: Writer, workers: Workers, memory: Memory, sources: list[Source], advance: Advance) -> Ingested:
    result, stuck = Ingested(), receipts.taken(writer.db)

    def read(some: list[Source]) -> Iterator[tuple[Task, list[ReadFile]]]:
        for task, files in read_ahead(writer, workers, packs(some)):
            result.left |= {f.source.file: f.left for f in files if f.left and isinstance(f.source.file, Waiting)}
            yield task, files
            advance(sum(source.file.size for source in task.sources))

    def store(some: list[Source]) -> None:
        """A file that breaks the writer is found by halving, and refused, so that it cannot stop the site."""
        before = len(result.receipts)
        try:
            for receipt in store_all(writer, memory, read(some)):
                result.receipts.append(receipt)
        except Exception as error:
            last = receipts.last_entry(writer.db)
            is_committed = last != (result.receipts[-1].entry.number if result.receipts else first)
            if is_committed or is_the_machine(error) or some[0].unreadable:
                raise
            archive.drop_strays(writer.site.archive, last)
            rest = [source for source in some if source.file not in result.left][len(result.receipts) - before :]
            if len(rest) == 1:
                rest = [replace(rest[0], unreadable=f"it could not be stored: {describe(error)}")]
            for half in filter(None, (rest[: len(rest) // 2], rest[len(rest) // 2 :])):
                store(half)

    first = receipts.last_entry(writer.db)
    store([source for source in sources if (source.file.place, source.file.stamp) not in stuck])
    refresh_spells(writer.db)
    stuck = receipts.taken(writer.db)
    for source in sources if stuck else ():
        if isinstance(file := source.file, Waiting) and (file.place, file.stamp) in stuck:
            result.left[file] = "it is stored, but cannot be removed from the inbox"
    return result


def take_archived(writer: Writer, workers: Workers, memory: Memory, files: list[FileEntry], advance: Advance) -> None:
    """Store files that the journal has and the database lacks. Those of one segment are read together, as before."""
    segments = (
        [Source(file, unreadable=file.unreadable) for file in neighbours]
        for _, neighbours in groupby(files, key=lambda file: file.stored)
    )
    for _ in store_all(writer, memory, read_ahead(writer, workers, segments)):
        advance(1)
