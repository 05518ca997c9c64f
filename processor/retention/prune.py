"""Removing old readings, and the files that go with them."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, partial
from itertools import groupby
from pathlib import Path

from flows.periods import SettlementDay, utc_date, utc_day
from processor.exchange import archive, journal
from processor.exchange.journal import FileEntry, PruneEntry
from processor.exchange.parcel import OUTBOX, kept_path
from processor.operation import Work
from processor.outbound import deliveries
from processor.site import Site
from processor.state import finality
from processor.store import notices, outbound, pruned, receipts, runs
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.outbound import Outbound
from processor.writer import Commit


@dataclass
class Proposal:
    days: dict[date, int] = field(default_factory=dict)
    """The bytes of each UTC day that would go."""
    spared: dict[date, str] = field(default_factory=dict)
    """Why each other day that is old enough stays."""
    segments: list[str] = field(default_factory=list)
    runs: list[int] = field(default_factory=list)
    sent: list[Outbound] = field(default_factory=list)
    file_bytes: int = 0


def propose(site: Site, db: Database, before: date) -> Proposal:
    proposal, sizes, references = Proposal(), pruned.sizes(db), notices.reference_days(db)

    @cache
    def why_needed(day: date) -> str:
        if day >= before:
            return f"Settlement Day {day} is not before {before}"
        if not finality.is_final(db, day, site.now()):
            return f"Settlement Day {day} is not final"
        keys = finality.disputed(db, day, EVERYTHING)
        if (keys is None or len(keys)) and not any(r.run_type == "DF" for r in runs.completed(db, day)):
            return f"Settlement Day {day} is disputed, and has had no DF run"
        return ""

    for number in sorted(number for number in sizes if utc_date(number) < before):
        on = utc_date(number)
        days = [day for day in (on, on + timedelta(days=1)) if number in SettlementDay(day).utc_days]
        users = sorted(day for day, reference in references if reference in days)
        reasons = [*map(why_needed, days), *(why_needed(d) and f"it is the Reference Day of {d}" for d in users)]
        if reason := next(filter(None, reasons), ""):
            proposal.spared[on] = reason
        else:
            proposal.days[on] = sizes[number]
    gone = pruned.days(db) | set(map(utc_day, proposal.days))
    entries = _files(site, db, proposal, gone, set(sizes) - gone)
    lost = {day for day, reference in references if gone.intersection(SettlementDay(reference).utc_days)}
    for run in runs.completed(db):
        if gone.intersection(SettlementDay(run.settlement_date).utc_days) or run.settlement_date in lost:
            proposal.runs.append(run.number)
            if not why_needed(run.settlement_date):
                entries.add(run.entry)
    owed = {file.id for recipient in site.config.recipients for file in deliveries.owed(site, db, recipient)}
    for file in outbound.find(db, OUTBOX):
        if file.entry in entries and file.sent and file.id not in owed and kept_path(site.data, file.id).exists():
            proposal.sent.append(file)
            proposal.file_bytes += file.size
    return proposal


def _files(site: Site, db: Database, proposal: Proposal, gone: frozenset[int], kept: set[int]) -> set[int]:
    """Propose the archive's segments that hold only consumption of days that are gone. Returns their entries."""

    def is_old(document: receipts.Document) -> bool:
        first, last = document.first_day, document.last_day
        if document.kind != "IF-021" or first is None or last is None:
            return False
        return first in gone and last in gone and not any(first <= day <= last for day in kept)

    numbers: set[int] = set()
    files = (entry for entry in journal.read(site.archive) if isinstance(entry, FileEntry) and entry.stored)
    for stored, group in groupby(files, key=lambda entry: entry.stored):
        own = {entry.number: receipts.documents_in(db, entry.number) for entry in group}
        if all(documents and all(map(is_old, documents)) for documents in own.values()):
            numbers |= own.keys()
            if (path := archive.path_of(site.archive, stored)).exists():
                proposal.segments.append(stored)
                proposal.file_bytes += path.stat().st_size
    return numbers


def perform(work: Work, entry: PruneEntry) -> list[Path]:
    """The archive's files that go."""
    return [archive.path_of(work.site.archive, stored) for stored in entry.segments]


def record(commit: Commit, entry: PruneEntry, result: list[Path]) -> None:
    """Files go only after the commit. Any that a crash leaves are proposed again."""
    pruned.remove(commit.db, list(map(utc_day, entry.days)))
    for path in result:
        commit.afterwards.append(partial(path.unlink, missing_ok=True))
    commit.log("pruned", days=len(entry.days), archive_files=len(entry.segments))
