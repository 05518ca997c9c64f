"""Keeping the stored spells in step with the facts, and reading them as they stood for any run."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import TypeVar

import numpy as np

from flows.columns import Array
from flows.periods import settlement_date
from processor.buckets import BUCKETS, EVERY_BUCKET, buckets_of, keys_of, shares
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
from processor.state.view import View, view_through
from processor.store import blocks, brought, changes, codec, database, receipts, revisions, spells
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
    _refresh(db, set(spells.stale_buckets(db)))


def refresh_without(db: Database, documents: range) -> None:
    """`refresh`, when these documents have just been withdrawn."""
    touched = buckets_of(_keys_stated(db, documents)).tolist()
    _refresh(db, {*touched, *spells.stale_buckets(db)})


def _refresh(db: Database, all_stale: set[int]) -> None:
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
    return with_other_suppliers(old_spells, new_spells)


def _refresh_buckets(db: Database, stale: list[int]) -> None:
    buckets = range(stale[0], stale[-1] + 1)
    facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
    view = view_through(db, EVERYTHING)
    changed_at = _last_changes(facts, view)
    last_document = int(changed_at.max())
    changed, facts = _with_new_facts(db, buckets, facts, changed_at)
    facts = view.of(facts)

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


def _last_changes(facts: Facts, view: View) -> Array:
    """The number in the sequence at which each fact came, or was withdrawn."""
    numbers = documents_of(facts.arrival)
    is_withdrawn = ~view.sees(facts)
    numbers[is_withdrawn] = [view.withdrawn[document] for document in numbers[is_withdrawn].tolist()]
    return numbers


def _with_new_facts(db: Database, buckets: range, facts: Facts, changed_at: Array) -> tuple[MpanKeys, Facts]:
    """The MPANs that have a fact which the stored spells do not reflect, and all the facts of those MPANs."""
    resolved_through = np.zeros(BUCKETS, np.int64)
    resolved_through[buckets] = list(spells.resolved_through(db, buckets).values())
    is_new = changed_at > resolved_through[buckets_of(facts.key)]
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


def first_difference_without(db: Database, documents: range) -> int | None:
    """The earliest instant at which any MPAN could settle differently if these documents were withdrawn."""
    return min(_first_differences_without(db, documents), default=None)


def _first_differences_without(db: Database, documents: range) -> Iterator[int]:
    keys = _keys_stated(db, documents)
    view = view_through(db, EVERYTHING)
    for buckets in fact_shares(db):
        if not np.isin(buckets_of(keys), buckets).any():
            continue
        facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
        facts = view.of(facts.take(np.isin(facts.key, keys)))
        others = facts.take(~np.isin(documents_of(facts.arrival), documents))
        differs_from = first_difference(resolve(facts), resolve(others))
        if differs_from is not None:
            yield differs_from


def _keys_stated(db: Database, documents: range) -> MpanKeys:
    lots = [facts.key for _, facts in brought.block_rows(db, Kind.FACTS, Facts, documents)]
    return np.unique(np.concatenate([keys_of([]), *lots]))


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
    """The stored rows, except that an MPAN whose facts have since come or been withdrawn is worked out again."""
    standing = view_through(db, EVERYTHING)
    sight = view.sight
    since_withdrawn: list[int] = [document for document, by in standing.withdrawn.items() if not sight.heeds(by)]
    unchanged_through = min([view.seen, *(document - 1 for document in since_withdrawn)])
    later = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING, after=unchanged_through)
    changed = np.unique(later.key[view.sees(later) != standing.sees(later)])
    if view.revision < revisions.current(db):  # The upgrade may have added to any MPAN's facts.
        changed = np.union1d(changed, current.key)
    if not len(changed):
        return current
    facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
    seen = view.of(facts.take(np.isin(facts.key, changed)))
    return _replaced(current, changed, work_out(known_to(view.revision, seen)))
