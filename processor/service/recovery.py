"""Becoming the site's writer, which starts with finishing whatever the last one left undone."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby

from flows.periods import format_timestamp, utc_date
from processor import log
from processor.config import Settings
from processor.errors import Failure
from processor.exchange import archive, journal, parcel
from processor.exchange.journal import (
    AnnualEntry,
    AnyEntry,
    FileEntry,
    PruneEntry,
    PublicationEntry,
    RunEntry,
    SettingsEntry,
)
from processor.service import registration
from processor.service.site import Advance, Site
from processor.service.workers import Workers
from processor.service.writer import Writer
from processor.store import blocks, database, outbound, receipts


@contextmanager
def open_writer(
    site: Site, patience: float | None = None, advance: Advance = lambda _entries: None
) -> Iterator[Writer]:
    with site.lock("writer", patience), database.writing(site.data) as db:
        writer = Writer(site, db)
        try:
            parcel.drop_strays(site.data, outbound.last_id(db))
            if journal.is_ahead(site.archive, last := receipts.last_entry(db)):
                journal.mend(site.archive)
                log.info("applying the journal", after_entry=last)
                apply(writer, journal.playable(site.archive, last), advance)
            elif last and not (site.archive / journal.folder_of(last) / journal.NAME).exists():
                raise Failure(f"{site.archive} lacks entry {last}, which the database has: is its disk mounted?")
            archive.drop_strays(site.archive, receipts.last_entry(db))
            writer.finish()
            _adopt_settings(writer)
            yield writer
        finally:
            shutil.rmtree(writer.folder, ignore_errors=True)


def refresh_spells(writer: Writer) -> None:
    with database.transaction(writer.db):
        registration.refresh(writer.db)


def apply(writer: Writer, entries: Iterable[AnyEntry], advance: Advance) -> None:
    """Bring the database up to entries that are already in the journal, by the path that first made them."""
    # Imported here because a run needs none of ingesting, and ingesting none of a run.
    from processor.service import annual, change_requests, pruning
    from processor.service.batch import store_all
    from processor.service.message_intake import Memory
    from processor.service.performing import perform, record
    from processor.service.read_ahead import read_ahead
    from processor.service.reader import Source

    count, memory = writer.site.config.machine.workers, Memory()
    with Workers(count) as readers, Workers(count, may_fork=False) as settlers:
        for _, group in groupby(entries, key=_stretch):
            files: list[FileEntry] = []
            for entry in group:
                if isinstance(entry, FileEntry):
                    files.append(entry)
                elif isinstance(entry, RunEntry):
                    refresh_spells(writer)
                    outcome = perform(writer.site, writer.settings, entry, settlers, writer.parcel())
                    record(writer, entry, outcome, is_journalled=True)
                elif isinstance(entry, AnnualEntry):
                    refresh_spells(writer)
                    result = annual.perform(writer.site, writer.settings, entry, settlers, writer.parcel())
                    annual.record(writer, entry, result, is_journalled=True)
                elif isinstance(entry, PublicationEntry):
                    change_requests.record(writer, entry, is_journalled=True)
                elif isinstance(entry, PruneEntry):
                    pruning.record(writer, entry, is_journalled=True)
                else:
                    _store_settings(writer, entry, is_journalled=True)
                advance(not isinstance(entry, FileEntry))
            segments = (
                [Source(f, unreadable=f.unreadable) for f in same] for _, same in groupby(files, lambda f: f.stored)
            )
            for _ in store_all(writer, memory, read_ahead(writer, readers, segments)):
                advance(1)


def _stretch(entry: AnyEntry) -> tuple[str, str]:
    return journal.kind_of(entry), journal.folder_of(entry.number)


def _adopt_settings(writer: Writer) -> None:
    """Journal the settings that affect results, if config.toml has changed them."""
    settings, last = writer.site.config.settings, receipts.last_entry(writer.db)
    if settings != receipts.settings_at(writer.db, last):
        _check_lengths(writer, settings)
        entry = SettingsEntry(number=last + 1, at=format_timestamp(writer.site.now()), settings=settings)
        _store_settings(writer, entry, is_journalled=False)


def _check_lengths(writer: Writer, settings: Settings) -> None:
    for day, stored in blocks.reading_days(writer.db).items():
        if (minutes := settings.settlement.lengths.minutes_on(utc_date(day))) != stored:
            raise Failure(
                f"settlement.period_lengths makes periods on {utc_date(day)} {minutes} minutes long, but readings "
                f"of {stored} minutes are stored for that day: date the change later"
            )


def _store_settings(writer: Writer, entry: SettingsEntry, *, is_journalled: bool) -> None:
    database.begin(writer.db)
    receipts.add_settings(writer.db, entry.number, entry.settings)
    writer.commit([entry], is_journalled=is_journalled)
    writer.settings = entry.settings
