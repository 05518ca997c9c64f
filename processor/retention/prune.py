"""Removing old readings, and the files that go with them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, partial
from itertools import groupby
from pathlib import Path

from flows.periods import SettlementDay, utc_date, utc_day
from flows.readings import loose
from processor.exchange import archive, journal
from processor.exchange.journal import AnnualEntry, FileEntry, PruneEntry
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
    """What may go of the UTC days before a date. Nothing is changed."""
    proposal = Proposal()
    sizes = pruned.sizes(db)
    why_needed = cache(partial(_why_needed, site, db, before))
    _propose_days(db, proposal, {day: size for day, size in sizes.items() if utc_date(day) < before}, why_needed)
    gone = pruned.days(db) | set(map(utc_day, proposal.days))
    file_entries = _propose_segments(site, db, proposal, gone, kept=set(sizes) - gone)
    lost_runs = _runs_resting_on(db, gone)
    proposal.runs = [run.number for run in lost_runs]
    run_entries = {run.entry for run in lost_runs if not why_needed(run.settlement_date)}
    _propose_sent(site, db, proposal, file_entries | run_entries | _lost_annuals(site, proposal))
    return proposal


def _why_needed(site: Site, db: Database, before: date, day: date) -> str:
    """Why a Settlement Day's readings must stay. Empty if they need not."""
    if day >= before:
        return f"Settlement Day {day} is not before {before}"
    if not finality.is_final(db, day, site.now()):
        return f"Settlement Day {day} is not final"
    keys = finality.disputed(db, day, EVERYTHING)
    is_disputed = keys is None or len(keys) > 0
    if is_disputed and not any(run.run_type == "DF" for run in runs.completed(db, day)):
        return f"Settlement Day {day} is disputed, and has had no DF run"
    return ""


def _propose_days(db: Database, proposal: Proposal, sizes: dict[int, int], why_needed: Callable[[date], str]) -> None:
    """A UTC day stays while any Settlement Day that overlaps it is needed, or is the Reference Day of one that is."""
    references = notices.reference_days(db)
    for number in sorted(sizes):
        utc = utc_date(number)
        overlapping = [day for day in (utc, utc + timedelta(days=1)) if number in SettlementDay(day).utc_days]
        referring = sorted(day for day, reference in references if reference in overlapping)
        reasons = [why_needed(day) for day in overlapping if why_needed(day)]
        reasons += [f"it is the Reference Day of {day}" for day in referring if why_needed(day)]
        if reasons:
            proposal.spared[utc] = reasons[0]
        else:
            proposal.days[utc] = sizes[number]


def _runs_resting_on(db: Database, gone: frozenset[int]) -> list[runs.Run]:
    """The completed runs whose own day, or whose Reference Day, overlaps these UTC days."""

    def is_touched(day: date) -> bool:
        return not gone.isdisjoint(SettlementDay(day).utc_days)

    without_reference = {day for day, reference in notices.reference_days(db) if is_touched(reference)}
    made = [run for run in runs.all_runs(db) if run.status == runs.COMPLETE]  # A replay makes withdrawn ones too.
    return [run for run in made if is_touched(run.settlement_date) or run.settlement_date in without_reference]


def _lost_annuals(site: Site, proposal: Proposal) -> set[int]:
    """The entries of Annual Consumption that used days which have gone since, or would go now."""
    annuals = (entry for entry in journal.playable(site.archive) if isinstance(entry, AnnualEntry))
    return {entry.number for entry in annuals if entry.is_pruned or entry.uses(proposal.days)}


def _propose_sent(site: Site, db: Database, proposal: Proposal, entries: set[int]) -> None:
    """Propose the kept copies of what these entries published, except those that are still to be delivered."""
    owed = {file.id for recipient in site.config.recipients for file in deliveries.owed(site, db, recipient)}
    for file in outbound.find(db, OUTBOX):
        if file.entry in entries and file.sent and file.id not in owed and kept_path(site.data, file.id).exists():
            proposal.sent.append(file)
            proposal.file_bytes += file.size


def _propose_segments(site: Site, db: Database, proposal: Proposal, gone: frozenset[int], kept: set[int]) -> set[int]:
    """Propose the archive's segments that hold only consumption of days that are gone. Returns their entries."""

    def is_old(document: receipts.Document) -> bool:
        first = document.first_day
        last = document.last_day
        if document.kind not in ("IF-021", *loose.KINDS) or first is None or last is None:
            return False
        return first in gone and last in gone and not any(first <= day <= last for day in kept)

    numbers: set[int] = set()
    files = (entry for entry in journal.read(site.archive) if isinstance(entry, FileEntry) and entry.stored)
    for stored, group in groupby(files, key=lambda entry: entry.stored):
        own = {entry.number: receipts.documents_in(db, entry.number) for entry in group}
        if all(documents and all(map(is_old, documents)) for documents in own.values()):
            numbers |= own.keys()
            path = archive.path_of(site.archive, stored)
            if path.exists():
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
