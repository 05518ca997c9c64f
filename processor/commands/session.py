"""Becoming the site's writer, which starts with finishing whatever the last one left undone."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from flows.periods import format_timestamp
from flows.revision import CURRENT
from processor import operation, settings_change
from processor.commands import soundness
from processor.exchange import archive, journal, parcel
from processor.exchange.journal import SettingsEntry
from processor.site import Advance, Site
from processor.store import database, outbound, receipts, revisions
from processor.writer import Writer


@contextmanager
def open_writer(site: Site, patience: float | None = None) -> Iterator[Writer]:
    """A writer that is ready for new work, under today's rules and settings."""
    soundness.require_finished(site)
    with recovered_writer(site, patience) as writer:
        bring_up_to_date(writer)
        yield writer


def bring_up_to_date(writer: Writer) -> None:
    _adopt_rules(writer)
    _adopt_settings(writer)


@contextmanager
def recovered_writer(
    site: Site, patience: float | None = None, advance: Advance = lambda _entries: None
) -> Iterator[Writer]:
    """A writer that has applied its journal, and done nothing more."""
    with site.lock("writer", patience), database.writing(site.data) as db:
        writer = Writer(site, db)
        try:
            _recover(writer, advance)
            yield writer
        finally:
            shutil.rmtree(writer.folder, ignore_errors=True)


def _recover(writer: Writer, advance: Advance) -> None:
    site = writer.site
    last = receipts.last_entry(writer.db)
    soundness.require_journal(site, writer.db)
    parcel.drop_strays(site.data, outbound.last_id(writer.db))
    if journal.is_ahead(site.archive, last):
        # Recovery imports every operation, which would slow the start of each command, and it is seldom needed.
        from processor import recovery

        recovery.catch_up(writer, advance)
    archive.drop_strays(site.archive, receipts.last_entry(writer.db))
    writer.finish()


def _adopt_rules(writer: Writer) -> None:
    if revisions.current(writer.db) < CURRENT:
        from processor.upgrade import upgrade  # Like recovery, it is slow to import and seldom needed.

        upgrade(writer, CURRENT)


def _adopt_settings(writer: Writer) -> None:
    """Journal the settings that affect results, if config.toml has changed them."""
    settings = writer.site.config.settings
    if settings == receipts.settings_at(writer.db, receipts.last_entry(writer.db)):
        return
    settings_change.check(writer.db, settings)
    entry = SettingsEntry(number=writer.next_entry(), at=format_timestamp(writer.site.now()), settings=settings)
    operation.apply(writer, settings_change, entry)
