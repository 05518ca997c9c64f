"""Calculating Annual Consumption, and sending it on IF-040 (§15)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from flows.amounts import format_kwh
from flows.messages.common import CommonWithMpan, MeteringPoint
from flows.messages.facts import Party
from flows.messages.if040 import B059, IF_040, AnnualBlock
from flows.mpan import SHORT_CODE_UNIT, format_mpan
from flows.periods import DAY, UtcDay, day_start, format_timestamp, parse_timestamp, utc_day
from flows.tabular.sheet import csv_chunks
from flows.vocabulary import GSP_GROUPS
from processor import log
from processor.buckets import mpans_of
from processor.config import Settings
from processor.exchange.journal import AnnualEntry
from processor.exchange.parcel import OUTBOX, Parcel
from processor.service.inputs import load_distributors, load_readings
from processor.service.outgoing import MessageFiles, Signature
from processor.service.planning import all_shares
from processor.service.recovery import open_writer
from processor.service.registration import load_spells
from processor.service.reports.run_tables import RUN_TABLES
from processor.service.running import turn
from processor.service.site import Progress, Site, unwatched
from processor.service.spooling import Spool
from processor.service.view import View
from processor.service.workers import Workers
from processor.service.writer import Writer
from processor.settlement.annual import DAYS, Year
from processor.settlement.defaults import LoadShapes
from processor.settlement.exceptions import Exceptions
from processor.store import blocks, database, load_shapes, receipts, runs, terms
from processor.store.database import Database


@dataclass
class Annual:
    parcel: Parcel
    mpans: int = 0
    exceptions: int = 0


def perform(
    site: Site, settings: Settings, entry: AnnualEntry, workers: Workers, parcel: Parcel, progress: Progress = unwatched
) -> Annual:
    with site.reading() as db:
        seen, shares = receipts.last_document(db, entry.seen), all_shares(db)
    result, exceptions, messages = Annual(parcel), Exceptions(), MessageFiles(parcel, settings)
    work, label = (
        partial(_work, site.data, settings, entry, View(seen, seen), parcel.folder),
        f"{entry.effective_date}_{entry.serial}",
    )
    with progress("Adding up the year", len(shares)) as advance:
        for spool, found in workers.each(work, shares):
            result.mpans += len({offset for places in spool.places.values() for _, offset in places})
            spool.send(messages, f"IF-040_{label}")
            exceptions.extend(found)
            advance(1)
    messages.close()
    if cases := exceptions.cases():
        table, result.exceptions = RUN_TABLES["exceptions"], sum(len(case.mpans) for case in cases)
        parcel.add(OUTBOX, table.recipient, f"annual-exceptions_{label}.csv").write(
            csv_chunks(table.columns, table.rows(cases))
        )
    return result


def record(writer: Writer, entry: AnnualEntry, result: Annual, *, is_journalled: bool) -> None:
    database.begin(writer.db)
    runs.add_annual(writer.db, entry.serial, entry.effective_date, entry.number)
    writer.commit([entry], result.parcel, is_journalled=is_journalled)
    log.info(
        "annual consumption", date=entry.effective_date.isoformat(), mpans=result.mpans, exceptions=result.exceptions
    )
    writer.finish()


def _work(
    data: Path, settings: Settings, entry: AnnualEntry, view: View, folder: Path, buckets: range
) -> tuple[Spool, Exceptions]:
    """One day is in memory at a time."""
    end, exceptions = utc_day(entry.effective_date), Exceptions()
    with database.reading(data) as db:
        year = Year(load_spells(db, buckets, view), day_start(entry.effective_date))
        for day in (UtcDay(*each) for each in blocks.reading_days(db).items() if end - DAYS <= each[0] < end):
            shapes = LoadShapes(load_shapes.read(db, range(day.number, day.number + 1), view.seen), day.ends)
            year.add(day, load_readings(db, day.number, buckets, view), shapes)
        messages = _messages(db, year, entry, view, Signature(settings, parse_timestamp(entry.at)), exceptions)
        return Spool.of(messages, folder / f"annual-{buckets.start}"), exceptions


def _messages(
    db: Database, year: Year, entry: AnnualEntry, view: View, signature: Signature, exceptions: Exceptions
) -> Iterator[tuple[list[str], bytes]]:
    day, spells = utc_day(entry.effective_date), year.spells
    texts, distributors = terms.texts(db), load_distributors(db, entry.effective_date, view)
    columns = (mpans_of(spells.key), spells.supplier, spells.data_service, spells.distributor_dip_id, spells.gsp_group)
    details = list(zip(*(column.tolist() for column in columns), strict=True))
    for row, wh, quality in year.consumption(load_shapes.annual_totals(db, day, view.seen), exceptions):
        mpan, supplier, service, distributor, group = details[row]
        common = CommonWithMpan(
            S0=IF_040.header(),
            S1=signature.sender(IF_040, f"{entry.serial}A{format_mpan(mpan)}"),
            M0=MeteringPoint(format_mpan(mpan), texts[distributor], GSP_GROUPS.texts[group]),
        )
        network = distributors.get(mpan // SHORT_CODE_UNIT, texts[distributor])
        recipients = dict.fromkeys([Party.of(texts[supplier]).mpid, Party.of(texts[service]).mpid, network])
        custom = AnnualBlock(B059(format_kwh(wh), format_timestamp(day * DAY), quality))
        yield [name for name in recipients if name], signature.encode(common, custom)


def annual_consumption(site: Site, day: date, progress: Progress = unwatched) -> Annual:
    with turn(site) as (seen, workers, parcel):
        with site.reading() as db:
            serial = len(runs.annual_dates(db)) + 1
        entry = AnnualEntry(number=0, at=format_timestamp(site.now()), serial=serial, effective_date=day, seen=seen)
        result = perform(site, site.config.settings, entry, workers, parcel, progress)
        with open_writer(site) as writer:
            record(writer, replace(entry, number=receipts.last_entry(writer.db) + 1), result, is_journalled=False)
    return result
