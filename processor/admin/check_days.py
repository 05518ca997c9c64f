"""Checking some Settlement Days, without reading the readings, files or runs of any other."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from flows.periods import SettlementDay, utc_date
from flows.readings import loose
from processor import log
from processor.admin import replay
from processor.admin.check import copy_problem, file_problems
from processor.arguments import describe_days
from processor.commands import soundness
from processor.errors import Failure
from processor.exchange import journal
from processor.exchange.journal import AnnualEntry, AnyEntry, FileEntry, RunEntry
from processor.exchange.parcel import OUTBOX, kept_path
from processor.site import Progress, Site
from processor.store import digests, notices, outbound, pruned, receipts, runs
from processor.store.database import Database


@dataclass(frozen=True)
class _Scope:
    utc_days: list[int]
    """Those that the days, and their Reference Days, overlap."""
    files: set[int]
    """The entries of the files that have consumption of those."""
    other_files: set[int]
    """The entries of the files that have nothing but consumption of other days."""
    runs: list[runs.Run]

    @property
    def entries(self) -> set[int]:
        return self.files | {run.entry for run in self.runs}


def check_days(site: Site, days: list[date], progress: Progress, *, rebuild: bool) -> tuple[int, list[str]]:
    """The number of the days' own entries, and each problem."""
    with site.lock("upkeep"), site.reading() as db:
        scope = _scope(db, days)
        if not scope.entries:
            raise Failure(f"the site holds no readings or runs of {describe_days(days)}, so nothing was checked")
        problems = list(_archive_problems(site, db, scope, progress))
        can_rebuild = rebuild and not problems
        problems += digests.damage_in(db, scope.utc_days, [run.number for run in scope.runs])
        problems += _published_problems(site, db, scope)
        if can_rebuild:
            problems += _rebuilt(site, db, scope, progress)
    return len(scope.entries), problems


def _scope(db: Database, days: list[date]) -> _Scope:
    references = [reference for day, reference in notices.reference_days(db) if day in days]
    overlapped = {utc_day for day in (*days, *references) for utc_day in SettlementDay(day).utc_days}
    gone = overlapped & pruned.days(db)
    if gone:
        log.warning("pruned readings are not checked", utc_days=describe_days(map(utc_date, sorted(gone))))
    utc_days = sorted(overlapped - gone)
    files = set()
    other_files = set()
    for entry, is_only_consumption, first, last in receipts.spans_of_files(db, ("IF-021", *loose.KINDS)):
        if any(first <= day <= last for day in utc_days):
            files.add(entry)
        elif is_only_consumption:
            other_files.add(entry)
    return _Scope(utc_days, files, other_files, [run for day in days for run in runs.all_runs(db, day)])


def _archive_problems(site: Site, db: Database, scope: _Scope, progress: Progress) -> Iterator[str]:
    unseen = scope.entries
    with progress("Reading the archive", len(unseen)) as advance:
        try:
            for entry in journal.through(site.archive, receipts.last_entry(db), min(unseen) - 1):
                if entry.number in unseen:
                    unseen.remove(entry.number)
                    if not soundness.records(db, entry):
                        yield f"entry {entry.number} is not the same in the database as in the journal"
                    yield from file_problems(site.archive, [entry])
                    advance(1)
        except Failure as failure:
            yield str(failure)
            return
    if unseen:
        yield f"the journal lacks entry {min(unseen)}, which the database has"


def _published_problems(site: Site, db: Database, scope: _Scope) -> Iterator[str]:
    is_pruned = bool(pruned.days(db))
    for entry in sorted(scope.entries):
        for file in outbound.of_entry(db, entry):
            if file.place == OUTBOX and (kept_path(site.data, file.id).exists() or not is_pruned):
                yield from filter(None, [copy_problem(site.data, file)])


def _rebuilt(site: Site, db: Database, scope: _Scope, progress: Progress) -> list[str]:
    """The replay treats every other day as if it had been pruned. Registration and standing data are all replayed."""
    last = max(scope.entries)
    own = {run.number for run in scope.runs}
    remade = []

    def entries() -> Iterator[AnyEntry]:
        for entry in journal.through(site.archive, receipts.last_entry(db)):
            if entry.number > last:
                return
            if isinstance(entry, FileEntry) and entry.number in scope.other_files:
                entry = replace(entry, stored="")
            elif isinstance(entry, AnnualEntry) or (isinstance(entry, RunEntry) and entry.run not in own):
                entry = replace(entry, is_pruned=True)
            elif isinstance(entry, RunEntry) and not entry.is_pruned:
                remade.append(entry.run)
            yield entry

    with TemporaryDirectory(prefix="mds-check-") as folder, log.muted():
        twin = replay.new_site(Path(folder), receipts.settings_at(db, last) or site.config.settings, None)
        replay.play(site.archive, entries(), twin, progress)
        with twin.reading() as twin_db:
            rebuilt = digests.digests_of_days(twin_db, scope.utc_days, remade)
    held = digests.digests_of_days(db, scope.utc_days, remade)
    names = sorted(name for name in held | rebuilt if held.get(name) != rebuilt.get(name))
    return [f"the database and a replay of these days disagree on {name}" for name in names]
