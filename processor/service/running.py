"""Running a Settlement Day. Runs take turns, and hold the writer's lock only as they start and end."""

import shutil
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from datetime import date

from msgspec.structs import replace

from flows.periods import format_timestamp
from processor.errors import describe, is_the_machine
from processor.exchange.journal import RunEntry
from processor.exchange.parcel import Parcel
from processor.service.performing import Outcome, perform, record
from processor.service.recovery import open_writer, refresh_spells
from processor.service.site import Progress, Site, unwatched
from processor.service.workers import Workers
from processor.service.writer import working_folder
from processor.store import receipts, runs


@contextmanager
def turn(site: Site) -> Iterator[tuple[int, Workers, Parcel]]:
    """The last entry that the work sees, and what it works with."""
    with site.lock("run"):
        with open_writer(site) as writer:
            refresh_spells(writer)
            seen = receipts.last_entry(writer.db)
        parcel = Parcel(working_folder(site, "run"))
        try:
            with Workers(site.config.machine.workers) as workers:
                yield seen, workers, parcel
        finally:
            shutil.rmtree(parcel.folder, ignore_errors=True)


def run_day(site: Site, day: date, run_type: str, progress: Progress = unwatched, broken: str = "") -> Outcome:
    """A run that is given as broken is recorded as failed for that reason, and not tried."""
    with turn(site) as (seen, workers, parcel):
        with site.reading() as db:
            number, settings = runs.last_number(db) + 1, site.config.settings
        at = format_timestamp(site.now())
        entry = RunEntry(number=0, at=at, run=number, settlement_date=day, run_type=run_type, seen=seen, broken=broken)
        try:
            outcome = perform(site, settings, entry, workers, parcel, progress)
        except (BrokenExecutor, MemoryError):
            entry = replace(entry, broken="a worker process died; the machine may have too little memory")
            outcome = perform(site, settings, entry, workers, parcel)
        except Exception as error:
            if is_the_machine(error):
                raise
            entry = replace(entry, broken=describe(error))  # Recorded, so that it cannot hold up the runs after it.
            outcome = perform(site, settings, entry, workers, parcel)
        with open_writer(site) as writer:
            record(writer, replace(entry, number=receipts.last_entry(writer.db) + 1), outcome, is_journalled=False)
    return outcome
