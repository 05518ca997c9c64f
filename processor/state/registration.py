"""Keeping the stored spells in step with the facts, and reading them as they stood for any run."""

from datetime import date
from typing import TypeVar

import numpy as np

from flows.columns import Array
from flows.periods import settlement_date
from processor.buckets import BUCKETS, EVERY_BUCKET, buckets_of, shares
from processor.settlement.register import Register, Statuses
from processor.settlement.registration import Appointments, Facts, Spells, appointments, first_difference, resolve
from processor.state.view import View
from processor.store import blocks, changes, codec, database, spells
from processor.store.blocks import EVERYTHING, UNDATED, Kind, documents_of
from processor.store.database import Database

Keyed = TypeVar("Keyed", Spells, Appointments)
_FACTS_AT_ONCE = 200_000


def refresh_spells(db: Database) -> None:
    """`refresh`, in a transaction of its own."""
    with database.transaction(db):
        refresh(db)


def refresh(db: Database) -> None:
    """Resolve again each MPAN that has new facts. Validation and runs both start with this."""
    if stale := set(spells.stale_buckets(db)):
        for buckets in shares(blocks.count(db, Kind.FACTS, UNDATED, EVERY_BUCKET), _FACTS_AT_ONCE):
            if own := sorted(stale.intersection(buckets)):
                _refresh(db, range(own[0], own[-1] + 1), own)


def _refresh(db: Database, buckets: range, stale: list[int]) -> None:
    facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
    resolved = np.zeros(BUCKETS, np.int64)
    resolved[buckets] = list(spells.resolved_through(db, buckets).values())
    is_new = documents_of(facts.arrival) > resolved[buckets_of(facts.key)]
    changed, through = np.unique(facts.key[is_new]), int(documents_of(facts.arrival.max()))
    if not is_new.all():
        facts = facts.take(np.isin(facts.key, changed))
    old, new = codec.unpack_columns(Spells, spells.packed_spells(db, buckets)), resolve(facts)
    if (since := first_difference(old.take(np.isin(old.key, changed)), new)) is not None:
        changes.note(db, [(settlement_date(since), date.max)], through)
    held = codec.unpack_columns(Appointments, spells.packed_appointments(db, buckets))
    all_spells, all_appointments = _replaced(old, changed, new), _replaced(held, changed, appointments(facts))
    sizes = np.bincount(buckets_of(np.unique(all_spells.key)), minlength=BUCKETS).tolist()
    for bucket, *packed in zip(stale, _packed(all_spells, stale), _packed(all_appointments, stale), strict=True):
        spells.save(db, bucket, through, sizes[bucket], *packed)


def _replaced(old: Keyed, keys: Array, new: Keyed) -> Keyed:
    kept = old.take(~np.isin(old.key, keys))
    if not len(kept):
        return new
    rows = type(old).join([kept, new]) if len(new) else kept
    return rows.take(rows.key.argsort(kind="stable"))


def _packed(rows: Keyed, buckets: list[int]) -> list[bytes]:
    edges = buckets_of(rows.key).searchsorted(range(BUCKETS + 1)).tolist()
    return codec.pack_slices(rows.arrays(), [slice(edges[bucket], edges[bucket + 1]) for bucket in buckets])


def load_register(db: Database) -> Register:
    columns = codec.unpack_arrays(spells.packed_spells(db, EVERY_BUCKET), range(len(Statuses.names())))
    held = codec.unpack_columns(Appointments, spells.packed_appointments(db, EVERY_BUCKET))
    return Register(Statuses(*columns) if columns else Statuses.of_rows([]), held)


def load_spells(db: Database, buckets: range, view: View) -> Spells:
    """The stored spells, except that an MPAN with facts that came later is resolved again without them."""
    current = codec.unpack_columns(Spells, spells.packed_spells(db, buckets))
    later = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING, after=view.seen)
    changed = np.unique(later.key[~view.sees(later)])
    if not len(changed):
        return current
    facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
    return _replaced(current, changed, resolve(view.of(facts.take(np.isin(facts.key, changed)))))
