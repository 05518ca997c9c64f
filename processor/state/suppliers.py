"""Whose an MPAN is."""

import numpy as np

from flows.columns import Array, Mask, Texts
from flows.messages.records.facts import Party
from flows.periods import SettlementDay
from flows.vocabulary import GSP_GROUPS
from processor.buckets import buckets_of, shares
from processor.settlement.arrays import MpanKeys
from processor.settlement.registration import periods_covered
from processor.state.registration import load_spells
from processor.state.view import View
from processor.store import spells, terms
from processor.store.database import Database

_MPANS_AT_ONCE = 500_000


def supplied_keys(
    db: Database, view: View, buckets: range, day: SettlementDay, supplier: str | None, gsp_group: str | None = None
) -> MpanKeys:
    """The MPANs that a Supplier has in a GSP Group, in any period of a day. None stands for any."""
    held = load_spells(db, buckets, view)
    first, stop = periods_covered(held, day)
    is_wanted = first < stop
    if supplier:
        is_wanted &= (_mpids(db) == supplier)[held.supplier]
    if gsp_group:
        is_wanted &= held.gsp_group == GSP_GROUPS.numbers.get(gsp_group, -1)
    return np.unique(held.key[is_wanted])


def are_supplied(db: Database, view: View, keys: MpanKeys, day: SettlementDay, supplier: str) -> Mask:
    """Which of some MPANs a Supplier has in any period of a day."""
    is_supplied = np.zeros(len(keys), bool)
    for buckets in _shares_holding(db, keys):
        is_supplied |= np.isin(keys, supplied_keys(db, view, buckets, day, supplier))
    return is_supplied


def suppliers_at(db: Database, view: View, keys: MpanKeys, instants: Array) -> Texts:
    """The Supplier of each MPAN at its own instant, or empty if it had none."""
    found = np.zeros(len(keys), np.int64)
    for buckets in _shares_holding(db, keys):
        held = load_spells(db, buckets, view)
        asked = np.flatnonzero(np.isin(keys, held.key))
        rows = held.key.searchsorted(keys[asked])
        # An MPAN's last spell never ends, so no row steps into the next MPAN's.
        while (has_ended := held.end[rows] <= instants[asked]).any():
            rows += has_ended
        found[asked] = np.where(held.start[rows] <= instants[asked], held.supplier[rows], 0)
    names: Texts = _mpids(db)[found]
    return names


def _mpids(db: Database) -> Texts:
    """By term."""
    return np.array([Party.of(text).mpid for text in terms.texts(db)], object)


def _shares_holding(db: Database, keys: MpanKeys) -> list[range]:
    used = set(np.unique(buckets_of(keys)).tolist())
    return [buckets for buckets in shares(spells.total_size(db), _MPANS_AT_ONCE) if used.intersection(buckets)]
