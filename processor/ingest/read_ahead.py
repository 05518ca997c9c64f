"""Handing files to the workers, and getting them back in order even if one kills its worker."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from flows.documents.context import MEGABYTE
from flows.periods import parse_timestamp
from processor import log
from processor.exchange.journal import FileEntry
from processor.ingest.reader import FinishedTask, Source, Task, read_task
from processor.store import revisions
from processor.workers import OVERWHELMED, PastLimit, Stopped, Workers
from processor.writer import Writer

TRIES = 3
_LEAD = 8
"""Enough tasks to keep a worker busy while the writer commits. What it has read waits on disk."""
_CROWD = 64
_PACK_FILES = 500
_PACK_BYTES = 4 * MEGABYTE


def packs(sources: list[Source]) -> Iterator[list[Source]]:
    """Each file alone, unless there is a crowd: then small neighbours share a task and a segment of the archive."""
    is_crowd = len(sources) > _CROWD
    pack: list[Source] = []
    size = 0
    for source in sources:
        fits = is_crowd and len(pack) < _PACK_FILES and size + source.file.size <= _PACK_BYTES
        if pack and not fits:
            yield pack
            pack = []
            size = 0
        pack.append(source)
        size += source.file.size
    if pack:
        yield pack


def read_ahead(writer: Writer, workers: Workers, groups: Iterable[list[Source]]) -> Iterator[FinishedTask]:
    """Each group as a task, read by a worker while the caller stores those before it.

    If the process is asked to stop, it ends early, and the other files stay where they are.
    """
    settings = writer.settings
    revision = revisions.current(writer.db)
    now = writer.site.now()
    folders = writer.site.config.imports

    def task_of(sources: list[Source]) -> Task:
        completed = [
            replace(
                source, received=_time_of_receipt(source, now), options=folders.get(source.file.sender, source.options)
            )
            for source in sources
        ]
        return Task(completed, settings, writer.site.archive, writer.scratch(), revision)

    queue = deque(map(task_of, groups))
    with suppress(Stopped):
        while queue:
            try:
                for files in workers.in_order(read_task, list(queue), _LEAD):
                    yield queue.popleft(), files
            except OVERWHELMED as error:
                # Any task in hand may be to blame for a death. The first is tried a file at a time, and the rest
                # start again.
                workers.abandon()
                suspects = queue.popleft().sources
                if isinstance(error, PastLimit) and len(suspects) == 1:
                    yield _refused(task_of(suspects), str(error))
                else:
                    yield from (_read_alone(task_of([source]), workers) for source in suspects)


def _time_of_receipt(source: Source, now: int) -> int:
    if isinstance(source.file, FileEntry):
        return parse_timestamp(source.file.at)
    return source.received or now


def _read_alone(task: Task, workers: Workers) -> FinishedTask:
    (source,) = task.sources
    for attempt in range(1, TRIES + 1):
        try:
            return task, next(workers.in_order(read_task, [task]))
        except OVERWHELMED as error:
            workers.abandon()
            if isinstance(error, PastLimit):
                return _refused(task, str(error))
            log.warning("a worker died", file=source.file.name, attempt=attempt)
    return _refused(
        task,
        f"reading it killed a worker process {TRIES} times; the machine may have too little memory for it,"
        " or it is far past limits.reading_megabytes or limits.reading_seconds",
    )


def _refused(task: Task, reason: str) -> FinishedTask:
    """The file is only copied to the archive. The reason is journalled, since another machine might not find it."""
    task = replace(task, sources=[replace(source, unreadable=reason) for source in task.sources])
    return task, read_task(task)
