"""Checking the cache of spells and appointments against the registration facts, and mending it.

Validation and runs read the cache and not the facts, so a wrong one settles wrongly without any other sign.
"""

import numpy as np

from flows.columns import Columns
from processor.buckets import EVERY_BUCKET
from processor.settlement.grouping import run_starts
from processor.settlement.registration import Appointments, Facts, Spells, appointments, resolve
from processor.site import Site
from processor.state.facts import entries_through
from processor.state.registration import refresh
from processor.state.view import view_through
from processor.store import blocks, database, fact_index, receipts, runs, spells
from processor.store.blocks import EVERYTHING, UNDATED, Kind, documents_of
from processor.store.database import Database
from processor.store.digests import DAMAGE
from processor.store.fact_index import Entries
from processor.store.spells import Standing


def problems(db: Database) -> list[str]:
    try:
        wrong = _wrong_buckets(db)
    except DAMAGE:
        return ["the registration facts are damaged, so the spells cache cannot be checked: restore a backup"]
    if not wrong:
        return []
    return [
        f"the spells cache disagrees with the registration facts in {len(wrong)} of its {len(EVERY_BUCKET)} buckets: "
        "stop the daemon, run `mds check --mend`, and make again any run that used it"
    ]


def mend(site: Site) -> int:
    """Resolve the wrong buckets again, and return how many there were.

    The daemon must be stopped, because it keeps a copy in memory. Recovery is not tried first, as it reads the cache.
    """
    with site.lock("daemon", 1), site.lock("run"), site.lock("writer"), database.writing(site.data) as db:
        wrong = _wrong_buckets(db)
        if wrong:
            with database.transaction(db):
                spells.forget(db, wrong)
                refresh(db)
    return len(wrong)


def _wrong_buckets(db: Database) -> list[int]:
    """A bucket may lag behind the newest facts, but not behind those that a run has seen, nor behind a withdrawal.

    It is cached once it has any facts, and stays so if they are all withdrawn.
    """
    last_document = receipts.last_document(db)
    seen_by_runs = max((run.seen for run in runs.all_runs(db)), default=0)
    standing = view_through(db, EVERYTHING)
    wrong = []
    for bucket in EVERY_BUCKET:
        cached = spells.standing(db, bucket)
        own = range(bucket, bucket + 1)
        if not cached and not blocks.count(db, Kind.FACTS, UNDATED, own):
            continue
        through = cached.through if cached else 0
        if not isinstance(through, int) or through > last_document:
            wrong.append(bucket)
            continue
        facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, own, EVERYTHING)
        facts = facts.take(documents_of(facts.arrival) <= max(through, seen_by_runs))
        if bool(cached) != bool(len(facts)) or (cached and not _agrees(db, bucket, cached, standing.of(facts))):
            wrong.append(bucket)
    return wrong


def _agrees(db: Database, bucket: int, cached: Standing, facts: Facts) -> bool:
    """Whether one bucket's cache is what its facts resolve to."""
    resolved = resolve(facts)
    entries = _distinct(entries_through(db, bucket, cached.through))
    try:
        return (
            cached.size == len(run_starts(resolved.key))
            and _are_equal(spells.read(db, "spells", Spells, [bucket]), resolved)
            and _are_equal(spells.read(db, "appointments", Appointments, [bucket]), appointments(facts))
            and (not fact_index.has(db, bucket) or _are_equal(_distinct(fact_index.of_bucket(db, bucket)), entries))
        )
    except (*DAMAGE, IndexError):
        return False


def _distinct(entries: Entries) -> Entries:
    entries = entries.take(np.lexsort(entries.arrays()))
    return entries.take(np.union1d(run_starts(entries.key), run_starts(entries.last_document)))


def _are_equal(held: Columns, expected: Columns) -> bool:
    return all(map(np.array_equal, held.arrays(), expected.arrays()))
