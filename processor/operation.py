"""What a journalled operation is, and the one way in which it takes effect.

An operation is a module with two functions. A command and a replay both call them, with the same journal entry, which
is why a replay gives the same site. Ingesting alone is different: its files share commits, so it uses
`Writer.commit` directly.
"""

from dataclasses import dataclass
from typing import Protocol, TypeVar

from processor.config import Settings
from processor.exchange.journal import AnyEntry
from processor.exchange.parcel import Parcel
from processor.site import Progress, Site, unwatched
from processor.workers import Workers
from processor.writer import Commit, Writer

EntryT = TypeVar("EntryT", bound=AnyEntry, contravariant=True)
ResultT = TypeVar("ResultT")


@dataclass(frozen=True)
class Work:
    """What an operation works with."""

    site: Site
    settings: Settings
    workers: Workers
    parcel: Parcel
    progress: Progress = unwatched


class Operation(Protocol[EntryT, ResultT]):
    def perform(self, work: Work, entry: EntryT) -> ResultT:
        """Work the result out, and write its files into the parcel. It changes nothing, and so needs no lock."""

    def record(self, commit: Commit, entry: EntryT, result: ResultT) -> None:
        """Store the result, inside the commit."""


def apply(
    writer: Writer, operation: Operation[EntryT, ResultT], entry: EntryT, workers: Workers | None = None
) -> ResultT:
    """Perform an operation and commit it, holding the writer throughout."""
    work = Work(writer.site, writer.settings, workers or Workers(1), writer.parcel())
    result = operation.perform(work, entry)
    commit_result(writer, operation, entry, result, work.parcel)
    return result


def commit_result(
    writer: Writer, operation: Operation[EntryT, ResultT], entry: EntryT, result: ResultT, parcel: Parcel
) -> None:
    """For an operation that is too slow to hold the writer, and was performed beforehand."""
    with writer.commit(parcel) as commit:
        commit.entries.append(entry)
        operation.record(commit, entry, result)
