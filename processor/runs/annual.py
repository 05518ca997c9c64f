"""The journalled operation that calculates Annual Consumption, and sends it (§15)."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from flows.periods import UtcDay, day_start, parse_timestamp, utc_date, year_before
from flows.revision import Revision
from flows.tabular.sheet import csv_chunks
from processor import log
from processor.config import Settings
from processor.exchange.journal import AnnualEntry
from processor.exchange.parcel import OUTBOX
from processor.operation import Work
from processor.outbound.message_files import MessageFiles, Signature
from processor.outbound.spool import Spool
from processor.reports import if040
from processor.reports.run_tables import RUN_TABLES
from processor.runs.plan import all_shares
from processor.settlement.by_mpan.annual import Year
from processor.settlement.defaults import LoadShapes
from processor.settlement.exceptions import Exceptions, Kind
from processor.state.inputs import load_readings
from processor.state.registration import load_spells
from processor.state.view import View, view_through
from processor.store import blocks, database, load_shapes, pruned, receipts, runs
from processor.writer import Commit


@dataclass
class Annual:
    mpans: int = 0
    exceptions: int = 0
    files: int = 0
    warning: str = ""


def perform(work: Work, entry: AnnualEntry) -> Annual:
    if entry.is_pruned:
        return Annual(warning="some of its readings were pruned, so it was not made again")
    with work.site.reading() as db:
        view = view_through(db, receipts.last_document(db, entry.seen), Revision(entry.version))
        shares = all_shares(db)
        gone = sorted(pruned.days(db).intersection(year_before(entry.effective_date)))
    label = f"{entry.effective_date}_{entry.serial}"
    add_up = partial(_add_up, work.site.data, work.settings, entry, view, work.parcel.folder)
    result = Annual()
    exceptions = Exceptions()
    if gone and view.revision > Revision.FIRST:
        result.warning = (
            f"the readings of {len(gone)} of its year's days have been pruned, "
            f"from {utc_date(gone[0])} to {utc_date(gone[-1])}; their periods count as missing"
        )
        exceptions.add(Kind.ANNUAL_PRUNED, result.warning)
    files = MessageFiles(work.parcel, work.settings)
    with work.progress("Adding up the year", len(shares)) as advance:
        for spool, found in work.workers.each(add_up, shares):
            # A message with several recipients is spooled once.
            result.mpans += len({offset for places in spool.places.values() for _, offset in places})
            spool.send(files, f"IF-040_{label}")
            exceptions.extend(found)
            advance(1)
    files.close()
    cases = exceptions.cases()
    if cases:
        table = RUN_TABLES["exceptions"]
        item = work.parcel.add(OUTBOX, table.recipient, f"annual-exceptions_{label}.csv")
        item.write(csv_chunks(table.columns, table.rows(cases)))
    result.exceptions = sum(len(case.mpans) for case in cases)
    result.files = len(work.parcel.items)
    return result


def record(commit: Commit, entry: AnnualEntry, result: Annual) -> None:
    runs.add_annual(commit.db, entry.serial, entry.effective_date, entry.number)
    commit.log(
        "annual consumption", date=entry.effective_date.isoformat(), mpans=result.mpans, exceptions=result.exceptions
    )
    if result.warning:
        commit.log(
            "annual consumption is incomplete",
            log.warning,
            date=entry.effective_date.isoformat(),
            reason=result.warning,
        )


def _add_up(
    data: Path, settings: Settings, entry: AnnualEntry, view: View, folder: Path, buckets: range
) -> tuple[Spool, Exceptions]:
    """A worker's share. One day is in memory at a time."""
    exceptions = Exceptions()
    with database.reading(data) as db:
        year = Year(load_spells(db, buckets, view), day_start(entry.effective_date), view.revision)
        stored = blocks.reading_days(db)
        lengths = settings.settlement.lengths
        for number in year_before(entry.effective_date):
            day = UtcDay(number, stored.get(number) or lengths.minutes_on(utc_date(number)))
            shapes = LoadShapes(load_shapes.read(db, range(number, number + 1), view.sight), day.ends)
            year.add(day, load_readings(db, number, buckets, view) if number in stored else None, shapes)
        signature = Signature(settings, parse_timestamp(entry.at))
        messages = if040.messages(db, year, entry, view, signature, exceptions)
        return Spool.of(messages, folder / f"annual-{buckets.start}"), exceptions
