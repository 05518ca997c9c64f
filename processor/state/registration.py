"""Keeping the stored spells in step with the facts, and reading them as they stood for any run."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np

from flows.columns import Array
from flows.periods import settlement_date
from processor.buckets import BUCKETS, EVERY_BUCKET, buckets_in, buckets_of, keys_of, shares
from processor.settlement.arrays import MpanKeys
from processor.settlement.grouping import distinct_keys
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
from processor.state.facts import AT_ONCE, at, blocks_after, entries_through, facts_of, with_entries
from processor.state.view import View, view_through
from processor.store import blocks, brought, changes, database, fact_index, receipts, revisions, spells
from processor.store.blocks import EVERYTHING, UNDATED, Kind, documents_of
from processor.store.database import Database
from processor.store.spells import Standing

Keyed = TypeVar("Keyed", Spells, Appointments)
# Beyond these, a bucket's amendments cost its readers more than saving it whole would.
_MOST_AMENDED = 1 / 32
_MOST_AMENDMENTS = 2048


def refresh_spells(db: Database) -> None:
    """`refresh`, in a transaction of its own."""
    with database.transaction(db):
        refresh(db)


def refresh(db: Database) -> None:
    """Resolve again each MPAN that has new facts. Validation and runs both start with this.

    It must not come between two lots of one document's facts.
    """
    _refresh(db, spells.stale_buckets(db), keys_of([]))


def refresh_without(db: Database, documents: range) -> None:
    """`refresh`, when these documents have just been withdrawn."""
    keys = _keys_stated(db, documents)
    # A bucket's share of the withdrawn facts is not known, so it is taken to be all that the bucket has.
    touched = buckets_in(keys)
    sizes = {bucket: blocks.count(db, Kind.FACTS, UNDATED, range(bucket, bucket + 1)) for bucket in touched}
    _refresh(db, spells.stale_buckets(db) | sizes, keys)


def _refresh(db: Database, stale: Mapping[int, int], withdrawn: MpanKeys) -> None:
    """`stale` has each bucket's count of facts to be dealt with. `withdrawn` are the MPANs that have lost some."""
    lot: list[int] = []
    size = 0
    for bucket in sorted(stale):
        lot.append(bucket)
        size += stale[bucket]
        if size >= AT_ONCE or bucket == max(stale):
            _refresh_buckets(db, lot, withdrawn[np.isin(buckets_of(withdrawn), lot)])
            lot = []
            size = 0


def fact_shares(db: Database) -> list[range]:
    """Groups of buckets whose facts can be held at one time."""
    return shares(blocks.count(db, Kind.FACTS, UNDATED, EVERY_BUCKET), AT_ONCE)


def supplement(db: Database, buckets: range, added: Facts) -> dict[int, int]:
    """Store more facts of messages that the spells already reflect.

    Returns the key of each MPAN whose Supplier that changes, and from when.
    """
    if not len(added):
        return {}
    blocks.append(db, Kind.FACTS, UNDATED, added)
    facts = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)
    old_spells = spells.read(db, "spells", Spells, buckets)
    new_spells = resolve(facts)
    touched = buckets_in(added.key)
    spells.save(db, touched, receipts.last_document(db), new_spells, appointments(facts))
    fact_index.forget(db, touched)
    return with_other_suppliers(old_spells, new_spells)


class _Change(NamedTuple):
    """Some MPANs, and all the rows that they now have."""

    keys: MpanKeys
    spells: Spells
    appointments: Appointments

    def within(self, buckets: list[int]) -> "_Change":
        is_wanted = np.zeros(BUCKETS, bool)
        is_wanted[buckets] = True
        return _Change(
            self.keys[is_wanted[buckets_of(self.keys)]],
            self.spells.take(is_wanted[buckets_of(self.spells.key)]),
            self.appointments.take(is_wanted[buckets_of(self.appointments.key)]),
        )


def _refresh_buckets(db: Database, buckets: list[int], withdrawn: MpanKeys) -> None:
    """Only the facts of the MPANs that have changed are read."""
    before = {bucket: spells.standing(db, bucket) or Standing() for bucket in buckets}
    changed, earlier, later = _take_new_facts(db, before, withdrawn)
    through = np.zeros(BUCKETS, np.int64)
    through[buckets] = [standing.through for standing in before.values()]
    view = view_through(db, EVERYTHING)
    facts = Facts.join([part for part in (earlier, later) if len(part)])
    last_document = int(max(through.max(), _last_changes(facts, view).max()))

    # Resolving a few MPANs as they were is quicker than unpacking their buckets.
    had_stood = view.sees(earlier) | (_last_changes(earlier, view) > through[buckets_of(earlier.key)])
    old_spells = resolve(earlier.take(had_stood)) if had_stood.any() else Spells.of_rows([])
    facts = view.of(facts)
    new_spells = resolve(facts)
    differs_from = first_difference(old_spells, new_spells)
    if differs_from is not None:
        changes.note(db, [(settlement_date(differs_from), date.max)], last_document)

    growth = _by_bucket(distinct_keys(new_spells.key)) - _by_bucket(distinct_keys(old_spells.key))
    sizes = {bucket: standing.size + int(growth[bucket]) for bucket, standing in before.items()}
    _store(db, _Change(changed, new_spells, appointments(facts)), last_document, sizes)


def _take_new_facts(db: Database, before: Mapping[int, Standing], withdrawn: MpanKeys) -> tuple[MpanKeys, Facts, Facts]:
    """Index them. Returns the MPANs that have changed, the facts that they had already, and the new ones."""
    reached = {bucket: standing.through for bucket, standing in before.items()}
    for bucket, through in reached.items():
        if through and not fact_index.has(db, bucket):  # The first release kept no index.
            fact_index.add(db, entries_through(db, bucket, through))
    later, entries = with_entries(blocks_after(db, reached))
    changed = distinct_keys(entries.key, withdrawn)
    earlier = at(db, fact_index.look_up(db, changed))
    fact_index.add(db, entries)
    return changed, earlier, later


def _store(db: Database, change: _Change, through: int, sizes: Mapping[int, int]) -> None:
    """`sizes` has the number of MPANs that each bucket now has."""
    counts = _by_bucket(change.keys)
    amended = [bucket for bucket, size in sizes.items() if _has_room(db, bucket, size, counts[bucket])]
    if amended:
        spells.amend(db, *change.within(amended))
    for bucket in amended:
        spells.advance(db, bucket, Standing(through, sizes[bucket]))
    whole = sorted(sizes.keys() - set(amended))
    for lot in spells.in_lots(db, whole) if whole else ():
        _save_whole(db, lot, through, change.within(lot))


def _by_bucket(keys: MpanKeys) -> Array:
    return np.bincount(buckets_of(keys), minlength=BUCKETS)


def _has_room(db: Database, bucket: int, size: int, amendments: int) -> bool:
    most = min(size * _MOST_AMENDED, _MOST_AMENDMENTS)
    return amendments <= most and amendments + spells.count_amendments(db, bucket) <= most


def _save_whole(db: Database, buckets: list[int], through: int, change: _Change) -> None:
    all_spells = spells.replaced(spells.read(db, "spells", Spells, buckets), change.keys, change.spells)
    old_appointments = spells.read(db, "appointments", Appointments, buckets)
    spells.save(db, buckets, through, all_spells, spells.replaced(old_appointments, change.keys, change.appointments))


def _last_changes(facts: Facts, view: View) -> Array:
    """The number in the sequence at which each fact came, or was withdrawn."""
    numbers = documents_of(facts.arrival)
    is_withdrawn = ~view.sees(facts)
    numbers[is_withdrawn] = [view.withdrawn[document] for document in numbers[is_withdrawn].tolist()]
    return numbers


def first_difference_without(db: Database, documents: range) -> int | None:
    """The earliest instant at which any MPAN could settle differently if these documents were withdrawn."""
    return min(_first_differences_without(db, documents), default=None)


def _first_differences_without(db: Database, documents: range) -> Iterator[int]:
    keys = _keys_stated(db, documents)
    view = view_through(db, EVERYTHING)
    for buckets in fact_shares(db):
        own = keys[np.isin(buckets_of(keys), buckets)]
        if not len(own):
            continue
        facts = view.of(facts_of(db, own))
        others = facts.take(~np.isin(documents_of(facts.arrival), documents))
        differs_from = first_difference(resolve(facts), resolve(others))
        if differs_from is not None:
            yield differs_from


def _keys_stated(db: Database, documents: range) -> MpanKeys:
    lots = [facts.key for _, facts in brought.block_rows(db, Kind.FACTS, Facts, documents)]
    return distinct_keys(keys_of([]), *lots)


def load_spells(db: Database, buckets: range, view: View) -> Spells:
    current = spells.read(db, "spells", Spells, buckets)
    return _as_seen(db, buckets, view, current, resolve)


def load_appointments(db: Database, buckets: range, view: View) -> Appointments:
    current = spells.read(db, "appointments", Appointments, buckets)
    return _as_seen(db, buckets, view, current, appointments)


def _as_seen(db: Database, buckets: range, view: View, current: Keyed, work_out: Callable[[Facts], Keyed]) -> Keyed:
    """The stored rows, except that an MPAN whose facts have since come or been withdrawn is worked out again."""
    standing = view_through(db, EVERYTHING)
    sight = view.sight
    since_withdrawn: list[int] = [document for document, by in standing.withdrawn.items() if not sight.heeds(by)]
    unchanged_through = min([view.seen, *(document - 1 for document in since_withdrawn)])
    later = blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING, after=unchanged_through)
    changed = distinct_keys(later.key[view.sees(later) != standing.sees(later)])
    if view.revision < revisions.current(db):  # The upgrade may have added to any MPAN's facts.
        changed = distinct_keys(changed, current.key)
    if not len(changed):
        return current
    seen = view.of(facts_of(db, changed))
    return spells.replaced(current, changed, work_out(known_to(view.revision, seen)))
