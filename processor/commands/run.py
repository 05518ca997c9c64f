"""Running Settlement Days, or Annual Consumption. Runs take turns, and hold the writer only as they start and end."""

import shutil
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from dataclasses import replace as altered
from datetime import date
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from flows.periods import format_timestamp, settlement_date
from processor import log
from processor.commands.session import open_writer
from processor.errors import Failure, describe, is_the_machine
from processor.exchange.durable import fresh_folder
from processor.exchange.journal import AnnualEntry, RunEntry
from processor.exchange.parcel import Parcel
from processor.operation import EntryT, Operation, ResultT, Work, commit_result
from processor.runs import annual, settlement_run
from processor.runs.annual import Annual
from processor.runs.plan import all_shares
from processor.runs.settlement_run import Outcome
from processor.site import Progress, Site, unwatched
from processor.state.registration import refresh_spells
from processor.store import receipts, runs
from processor.workers import Workers
from processor.writer import Writer, working_folder

_TRIES = 3
_UNNUMBERED = 0
"""Files go on arriving during a run, so its entry's number is known only when it ends."""
_DAYS_A_COMMIT = 32
"""For a market of one share. It bounds the results held in memory, and the work that a kill loses."""


def run_day(site: Site, day: date, run_type: str, progress: Progress = unwatched, broken: str = "") -> Outcome:
    """A run that is given as broken is recorded as failed for that reason, and not tried."""
    require_ended(site, day, run_type)
    with _turn(site, progress) as (work, seen):
        [entry] = _entries(site, [day], run_type, seen)
        entry, outcome = _perform(work, replace(entry, broken=broken))
        with open_writer(site) as writer:
            commit_result(writer, settlement_run, replace(entry, number=writer.next_entry()), outcome, work.parcel)
    return outcome


def run_days(
    site: Site, days: Sequence[date], run_type: str, made: Callable[[Outcome], None], progress: Progress = unwatched
) -> None:
    """Run some distinct days, in order, whether or not each fails. `made` is told of each run once it is stored.

    A small market's days are spread over the workers, and share commits. A large one's shares keep the workers busy.
    """
    require_ended(site, max(days), run_type)
    with _turn(site, unwatched) as (work, seen), progress("Settling", len(days)) as advance:
        while days:
            with site.reading() as db:
                count = _DAYS_A_COMMIT if len(all_shares(db)) == 1 else 1
            batch = []
            for each in _perform_all(work, _entries(site, days[:count], run_type, seen)):
                batch.append(each)
                advance(1)
            with open_writer(site) as writer:
                with _uninterrupted():
                    _commit_all(writer, batch, made)
                seen = _catch_sight(writer)
            fresh_folder(work.parcel.folder)
            days = days[count:]


def require_ended(site: Site, day: date, run_type: str) -> None:
    if run_type == "RF" and day >= settlement_date(site.now()):
        raise Failure(
            f"{day} has not ended, and an RF run would make it final: check the date, or give another run type"
        )


def _entries(site: Site, days: Sequence[date], run_type: str, seen: int) -> list[RunEntry]:
    with site.reading() as db:
        first = runs.last_number(db) + 1
    at = format_timestamp(site.now())
    return [
        RunEntry(number=_UNNUMBERED, at=at, run=number, settlement_date=day, run_type=run_type, seen=seen)
        for number, day in enumerate(days, first)
    ]


def _perform(work: Work, entry: RunEntry) -> tuple[RunEntry, Outcome]:
    try:
        return entry, _persevere(settlement_run, work, entry)
    except Exception as error:
        # It is recorded as failed, so that it cannot hold up the runs after it.
        entry = replace(entry, broken=_why_broken(error))
        return entry, settlement_run.perform(work, entry)


@dataclass
class _Performed:
    """A run that waits for its commit."""

    entry: RunEntry
    outcome: Outcome
    files: list[tuple[Path, str, str, str]]
    """As `Parcel.adopt` takes them."""


def _perform_all(work: Work, entries: list[RunEntry]) -> Iterator[_Performed]:
    """No run reads another day's runs, so none need wait for the commit of the one before."""
    done = 0
    if len(entries) > 1:
        try:
            for each in work.workers.each(partial(_perform_alone, work.site, work.parcel), entries):
                done += 1
                yield each
        except BrokenExecutor:
            log.warning("a worker process died")
            work.workers.close()
    for entry in entries[done:]:
        yield _perform_apart(work, entry)


def _perform_alone(site: Site, parcel: Parcel, entry: RunEntry) -> _Performed:
    """A worker's task. It has no workers of its own."""
    return _perform_apart(Work(site, site.config.settings, Workers(1), parcel), entry)


def _perform_apart(work: Work, entry: RunEntry) -> _Performed:
    parcel = Parcel(fresh_folder(work.parcel.folder / str(entry.run)))
    entry, outcome = _perform(altered(work, parcel=parcel), entry)
    return _Performed(entry, outcome, [(item.path, item.place, item.folder, item.name) for item in parcel.items])


def _commit_all(writer: Writer, batch: list[_Performed], made: Callable[[Outcome], None]) -> None:
    with writer.commit(writer.parcel()) as commit:
        for number, each in enumerate(batch, writer.next_entry()):
            entry = replace(each.entry, number=number)
            commit.entries.append(entry)
            settlement_run.record(commit, entry, each.outcome)
            for file in each.files:
                commit.parcel.adopt(*file, entry=number)
            commit.afterwards.append(partial(made, each.outcome))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back. A commit would survive it, but the user could not be told which runs were made."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or handler is None:
        yield
        return
    held = []
    signal.signal(signal.SIGINT, lambda number, _frame: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if held:
        signal.raise_signal(signal.SIGINT)


def annual_consumption(site: Site, day: date, progress: Progress = unwatched) -> Annual:
    with _turn(site, progress) as (work, seen):
        with site.reading() as db:
            serial = len(runs.annual_dates(db)) + 1
        at = format_timestamp(site.now())
        entry = AnnualEntry(number=_UNNUMBERED, at=at, serial=serial, effective_date=day, seen=seen)
        result = _persevere(annual, work, entry)
        with open_writer(site) as writer:
            commit_result(writer, annual, replace(entry, number=writer.next_entry()), result, work.parcel)
    return result


@contextmanager
def _turn(site: Site, progress: Progress) -> Iterator[tuple[Work, int]]:
    """What a run works with, and the last entry that it sees."""
    with site.lock("run"):
        with open_writer(site) as writer:
            seen = _catch_sight(writer)
        parcel = Parcel(working_folder(site, "run"))
        try:
            with Workers(site.config.machine.workers) as workers:
                yield Work(site, site.config.settings, workers, parcel, progress), seen
        finally:
            shutil.rmtree(parcel.folder, ignore_errors=True)


def _catch_sight(writer: Writer) -> int:
    """The last entry that the next run will see."""
    refresh_spells(writer.db)
    return receipts.last_entry(writer.db)


class _WorkersDied(Failure):
    """At every try."""


def _persevere(operation: Operation[EntryT, ResultT], work: Work, entry: EntryT) -> ResultT:
    """A worker may be killed for reasons that are nothing to do with the run, so it starts afresh."""
    for attempt in range(1, _TRIES + 1):
        try:
            return operation.perform(work, entry)
        except (BrokenExecutor, MemoryError):
            log.warning("a worker process died", attempt=attempt, most_attempts=_TRIES)
            work.workers.close()
            work.parcel.items.clear()
            for path in work.parcel.folder.glob("*"):
                path.unlink()
    raise _WorkersDied(f"a worker process died in each of {_TRIES} tries; the machine may have too little memory")


def _why_broken(error: Exception) -> str:
    """An error of the disk or the site is raised again: the run is not at fault, and can be made later."""
    if is_the_machine(error) and not isinstance(error, _WorkersDied):
        raise error
    return describe(error)
