"""Checking the cache of spells and appointments against the registration facts, and mending it.

Validation and runs read the cache and not the facts, so a wrong one settles wrongly without any other sign.
"""

import numpy as np

from flows.columns import Columns
from processor.buckets import EVERY_BUCKET
from processor.settlement.registration import Facts, appointments, resolve
from processor.site import Site
from processor.state.registration import refresh
from processor.state.view import view_through
from processor.store import blocks, codec, database, receipts, runs, spells
from processor.store.blocks import EVERYTHING, UNDATED, Kind, documents_of
from processor.store.database import Database
from processor.store.digests import DAMAGE
from processor.store.spells import Cached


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
        cached = spells.cached(db, bucket)
        own = range(bucket, bucket + 1)
        if not cached and not blocks.count(db, Kind.FACTS, UNDATED, own):
            continue
        through = cached.through if cached else 0
        if not isinstance(through, int) or through > last_document:
            wrong.append(bucket)
            continue
        facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, own, EVERYTHING)
        facts = facts.take(documents_of(facts.arrival) <= max(through, seen_by_runs))
        if bool(cached) != bool(len(facts)) or (cached and not _agrees(cached, standing.of(facts))):
            wrong.append(bucket)
    return wrong


def _agrees(cached: Cached, facts: Facts) -> bool:
    """Whether one bucket's cache is what its facts resolve to."""
    resolved = resolve(facts)
    return (
        cached.size == len(np.unique(resolved.key))
        and _holds(cached.spells, resolved)
        and _holds(cached.appointments, appointments(facts))
    )


def _holds(packed: bytes, expected: Columns) -> bool:
    try:
        arrays = codec.unpack_arrays([packed])
    except DAMAGE:
        return False
    return len(arrays) == len(expected.arrays()) and all(map(np.array_equal, arrays, expected.arrays()))
