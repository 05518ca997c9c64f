"""Running a Settlement Day, or Annual Consumption. Runs take turns, and hold the writer only as they start and end."""

import shutil
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from datetime import date

from msgspec.structs import replace

from flows.periods import format_timestamp, settlement_date
from processor import log
from processor.commands.session import open_writer
from processor.errors import Failure, describe, is_the_machine
from processor.exchange.journal import AnnualEntry, RunEntry
from processor.exchange.parcel import Parcel
from processor.operation import EntryT, Operation, ResultT, Work, commit_result
from processor.runs import annual, settlement_run
from processor.runs.annual import Annual
from processor.runs.settlement_run import Outcome
from processor.site import Progress, Site, unwatched
from processor.state.registration import refresh_spells
from processor.store import receipts, runs
from processor.workers import Workers
from processor.writer import working_folder

_TRIES = 3
_UNNUMBERED = 0
"""Files go on arriving during a run, so its entry's number is known only when it ends."""


def run_day(site: Site, day: date, run_type: str, progress: Progress = unwatched, broken: str = "") -> Outcome:
    """A run that is given as broken is recorded as failed for that reason, and not tried."""
    if run_type == "RF" and day >= settlement_date(site.now()):
        raise Failure(
            f"{day} has not ended, and an RF run would make it final: check the date, or give another run type"
        )
    with _turn(site, progress) as (work, seen):
        with site.reading() as db:
            number = runs.last_number(db) + 1
        entry = RunEntry(
            number=_UNNUMBERED,
            at=format_timestamp(site.now()),
            run=number,
            settlement_date=day,
            run_type=run_type,
            seen=seen,
            broken=broken,
        )
        try:
            outcome = _persevere(settlement_run, work, entry)
        except Exception as error:
            # It is recorded as failed, so that it cannot hold up the runs after it.
            entry = replace(entry, broken=_why_broken(error))
            outcome = settlement_run.perform(work, entry)
        with open_writer(site) as writer:
            commit_result(writer, settlement_run, replace(entry, number=writer.next_entry()), outcome, work.parcel)
    return outcome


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
            refresh_spells(writer.db)
            seen = receipts.last_entry(writer.db)
        parcel = Parcel(working_folder(site, "run"))
        try:
            with Workers(site.config.machine.workers) as workers:
                yield Work(site, site.config.settings, workers, parcel, progress), seen
        finally:
            shutil.rmtree(parcel.folder, ignore_errors=True)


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
