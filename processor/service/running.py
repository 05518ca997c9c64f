"""Running a Settlement Day. Runs take turns, and hold the writer's lock only as they start and end."""

import shutil
from concurrent.futures import BrokenExecutor
from datetime import date

from msgspec.structs import replace

from flows.periods import format_timestamp
from processor.exchange.journal import RunEntry
from processor.exchange.parcel import Parcel
from processor.service.performing import Outcome, perform, record
from processor.service.recovery import open_writer, refresh_spells
from processor.service.site import Progress, Site, unwatched
from processor.service.workers import Workers
from processor.service.writer import working_folder
from processor.store import receipts, runs


def run_day(site: Site, day: date, run_type: str, progress: Progress = unwatched) -> Outcome:
    with site.lock("run"):
        with open_writer(site) as writer:
            refresh_spells(writer)
            number, seen = runs.last_number(writer.db) + 1, receipts.last_entry(writer.db)
        entry = RunEntry(
            number=0, at=format_timestamp(site.now()), run=number, settlement_date=day, run_type=run_type, seen=seen
        )
        parcel, settings = Parcel(working_folder(site, "run")), site.config.settings
        try:
            with Workers(site.config.machine.workers) as workers:
                try:
                    outcome = perform(site, settings, entry, workers, parcel, progress)
                except (BrokenExecutor, MemoryError):
                    entry = replace(entry, broken="a worker process died; the machine may have too little memory")
                    outcome = perform(site, settings, entry, workers, parcel)
            with open_writer(site) as writer:
                record(writer, replace(entry, number=receipts.last_entry(writer.db) + 1), outcome, is_journalled=False)
        finally:
            shutil.rmtree(parcel.folder, ignore_errors=True)
    return outcome
