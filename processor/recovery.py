"""Applying the journal's entries that the database lacks, by the path that first made them."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from flows.revision import Revision
from processor import log, operation, settings_change
from processor.exchange import journal
from processor.exchange.journal import (
    AnnualEntry,
    AnyEntry,
    Entry,
    FileEntry,
    PruneEntry,
    PublicationEntry,
    RunEntry,
    SettingsEntry,
    WaiverEntry,
    WithdrawalEntry,
)
from processor.ingest.files import take_archived
from processor.ingest.message_intake import Memory
from processor.mdd import publication
from processor.operation import Operation
from processor.retention import prune
from processor.runs import annual, settlement_run, waiver
from processor.site import Advance
from processor.state.registration import refresh_spells
from processor.store import receipts
from processor.upgrade import upgrade
from processor.withdrawal import withdraw
from processor.workers import Workers
from processor.writer import Writer

OPERATIONS: dict[type[Entry], Operation[Any, Any]] = {
    SettingsEntry: settings_change,
    RunEntry: settlement_run,
    AnnualEntry: annual,
    PublicationEntry: publication,
    PruneEntry: prune,
    WithdrawalEntry: withdraw,
    WaiverEntry: waiver,
}


def catch_up(writer: Writer, advance: Advance) -> None:
    archive = writer.site.archive
    last = receipts.last_entry(writer.db)
    journal.mend(archive)
    log.info("applying the journal", after_entry=last)
    _apply(writer, journal.playable(archive, last), advance)


def _apply(writer: Writer, entries: Iterable[AnyEntry], advance: Advance) -> None:
    count = writer.site.config.machine.workers
    memory = Memory()
    # Those that settle open the database, which this process has open, so they cannot be forked.
    with Workers(count) as readers, Workers(count, may_fork=False) as settlers:
        for _, group in groupby(entries, key=_stretch):
            stretch = list(group)
            writer.journal_end = stretch[-1].number
            upgrade(writer, Revision(stretch[0].version))
            files = [entry for entry in stretch if isinstance(entry, FileEntry)]
            if files:
                take_archived(writer, readers, memory, files, advance)
                continue
            refresh_spells(writer.db)
            for entry in stretch:
                operation.apply(writer, OPERATIONS[type(entry)], entry, settlers)
                advance(1)


def _stretch(entry: AnyEntry) -> tuple[int, str, str]:
    """Neighbouring files are stored together. A folder's worth is as many as are held in memory."""
    return entry.version, journal.kind_of(entry), journal.folder_of(entry.number)
