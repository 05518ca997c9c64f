"""Keeping the stored spells in step with the facts, and reading them as they stood for any run."""

from collections.abc import Callable
from datetime import date
from typing import TypeVar

import numpy as np

from flows.periods import settlement_date
from processor.buckets import BUCKETS, EVERY_BUCKET, buckets_of, shares
from processor.settlement.arrays import MpanKeys
from processor.settlement.register import Register, Statuses
from processor.settlement.registration import (
    Appointments,
    Facts,
    Spells,
    appointments,
    first_difference,
    known_to,
    resolve,
    with_other_suppliers,
)
from processor.state.view import View
from processor.store import blocks, changes, codec, database, receipts, revisions, spells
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
    all_stale = set(spells.stale_buckets(db))
    if not all_stale:
        return
    for buckets in fact_shares(db):
        stale = sorted(all_stale.intersection(buckets))
        if stale:
            _refresh_buckets(db, stale)


def fact_shares(db: Database) -> list[range]:
    """Groups of buckets whose facts can be held at one time."""
    return shares(blocks.count(db, Kind.FACTS, UNDATED, EVERY_BUCKET), _FACTS_AT_ONCE)


def supplement(db: Database, buckets: range, added: Facts) -> dict[int, int]:
    """Store more facts of messages that the spells already reflect.

    Returns the key of each MPAN whose Supplier that changes, and from when.
    """
    if not len(added):
        return {}
    blocks.append(db, Kind.FACTS, UNDATED, added)
    facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
    old_spells = codec.unpack_columns(Spells, spells.packed_spells(db, buckets))
    new_spells = resolve(facts)
    last_document = receipts.last_document(db)
    _save(db, np.unique(buckets_of(added.key)).tolist(), last_document, new_spells, appointments(facts))
    corrected = with_other_suppliers(old_spells, new_spells)
    if corrected:
        changes.note(db, [(settlement_date(min(corrected.values())), date.max)], last_document)
    return corrected


def _refresh_buckets(db: Database, stale: list[int]) -> None:
    buckets = range(stale[0], stale[-1] + 1)
    facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
    last_document = int(documents_of(facts.arrival.max()))
    changed, facts = _with_new_facts(db, buckets, facts)

    old_spells = codec.unpack_columns(Spells, spells.packed_spells(db, buckets))
    new_spells = resolve(facts)
    differs_from = first_difference(old_spells.take(np.isin(old_spells.key, changed)), new_spells)
    if differs_from is not None:
        changes.note(db, [(settlement_date(differs_from), date.max)], last_document)

    old_appointments = codec.unpack_columns(Appointments, spells.packed_appointments(db, buckets))
    all_spells = _replaced(old_spells, changed, new_spells)
    all_appointments = _replaced(old_appointments, changed, appointments(facts))
    _save(db, stale, last_document, all_spells, all_appointments)


def _save(
    db: Database, stale: list[int], last_document: int, all_spells: Spells, all_appointments: Appointments
) -> None:
    mpan_counts = np.bincount(buckets_of(np.unique(all_spells.key)), minlength=BUCKETS).tolist()
    for bucket, *packed in zip(stale, _packed(all_spells, stale), _packed(all_appointments, stale), strict=True):
        spells.save(db, bucket, last_document, mpan_counts[bucket], *packed)


def _with_new_facts(db: Database, buckets: range, facts: Facts) -> tuple[MpanKeys, Facts]:
    """The MPANs that have a fact which the stored spells do not reflect, and all the facts of those MPANs."""
    resolved_through = np.zeros(BUCKETS, np.int64)
    resolved_through[buckets] = list(spells.resolved_through(db, buckets).values())
    is_new = documents_of(facts.arrival) > resolved_through[buckets_of(facts.key)]
    changed = np.unique(facts.key[is_new])
    return changed, facts if is_new.all() else facts.take(np.isin(facts.key, changed))


def _replaced(old: Keyed, keys: MpanKeys, new: Keyed) -> Keyed:
    """The old rows, with those of some MPANs replaced by new ones, in order of key."""
    kept = old.take(~np.isin(old.key, keys))
    if not len(kept):
        return new
    rows = type(old).join([kept, new]) if len(new) else kept
    return rows.take(rows.key.argsort(kind="stable"))


def _packed(rows: Keyed, buckets: list[int]) -> list[bytes]:
    """Each bucket's rows, as they are stored."""
    edges = buckets_of(rows.key).searchsorted(range(BUCKETS + 1)).tolist()
    return codec.pack_slices(rows.arrays(), [slice(edges[bucket], edges[bucket + 1]) for bucket in buckets])


def load_register(db: Database) -> Register:
    columns = codec.unpack_arrays(spells.packed_spells(db, EVERY_BUCKET), range(len(Statuses.names())))
    held = codec.unpack_columns(Appointments, spells.packed_appointments(db, EVERY_BUCKET))
    return Register(Statuses(*columns) if columns else Statuses.of_rows([]), held)


def load_spells(db: Database, buckets: range, view: View) -> Spells:
    current = codec.unpack_columns(Spells, spells.packed_spells(db, buckets))
    return _as_seen(db, buckets, view, current, resolve)


def load_appointments(db: Database, buckets: range, view: View) -> Appointments:
    current = codec.unpack_columns(Appointments, spells.packed_appointments(db, buckets))
    return _as_seen(db, buckets, view, current, appointments)


def _as_seen(db: Database, buckets: range, view: View, current: Keyed, work_out: Callable[[Facts], Keyed]) -> Keyed:
    """The stored rows, except that an MPAN with facts that the view does not see is worked out again without them."""
    if view.revision < revisions.current(db):  # The upgrade may have added to any MPAN's facts.
        changed = np.unique(current.key)
    else:
        later = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING, after=view.seen)
        changed = np.unique(later.key[~view.sees(later)])
    if not len(changed):
        return current
    facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
    seen = view.of(facts.take(np.isin(facts.key, changed)))
    return _replaced(current, changed, work_out(known_to(view.revision, seen)))
