"""What validation knows of registration, kept from one commit to the next."""

import numpy as np

from processor.buckets import BUCKETS, buckets_in, keys_of
from processor.settlement.arrays import MpanKeys
from processor.settlement.grouping import distinct_keys, find
from processor.settlement.register import Register, Roll, Statuses
from processor.settlement.registration import Appointments
from processor.store import spells
from processor.store.database import Database

_MOST_BUCKETS_READ = BUCKETS // 2
_MOST_CHANGED = 1 / 16


class Registry:
    """It reads just the buckets that are asked for, until that has cost half as much as reading all. Then it holds all.

    What it holds is never altered: an MPAN that has changed since is looked up in the database.
    """

    def __init__(self) -> None:
        self._roll: Roll | None = None
        self._changed = keys_of([])
        self._buckets_read = 0

    def note_change(self, keys: MpanKeys) -> None:
        if self._roll is not None:
            self._changed = np.sort(np.append(self._changed, keys), kind="stable")
            if len(self._changed) > _MOST_CHANGED * len(self._roll):
                self._let_go()

    def register(self, db: Database, keys: MpanKeys) -> Register:
        """It answers for these MPANs only. Their spells must be up to date."""
        keys = distinct_keys(keys)
        unheld = keys if self._roll is None else keys[find(self._changed, keys)[1]]
        is_few = self._roll is not None or len(buckets_in(unheld)) <= _MOST_BUCKETS_READ
        amended = spells.amended(db, unheld) if is_few else keys_of([])
        unheld = unheld[~find(amended, unheld)[1]]
        buckets = buckets_in(unheld)
        self._buckets_read += len(buckets)
        if self._buckets_read > _MOST_BUCKETS_READ:
            return Register(*self._hold_all(db).select(keys))

        statuses, appointments = (self._roll or Roll()).select(keys)
        if len(unheld):
            read_statuses, read_appointments = _read(db, buckets).select(unheld)
            statuses = spells.replaced(statuses, unheld, read_statuses)
            appointments = spells.replaced(appointments, unheld, read_appointments)
        if len(amended):
            statuses = spells.replaced(statuses, amended, spells.read_amendments(db, "spells", Statuses, amended))
            new_appointments = spells.read_amendments(db, "appointments", Appointments, amended)
            appointments = spells.replaced(appointments, amended, new_appointments)
        return Register(statuses, appointments)

    def suppliers(self, db: Database) -> set[int]:
        """The term of each Supplier that holds an MPAN at any time."""
        roll = self._hold_all(db) if self._roll is None or len(self._changed) else self._roll
        return roll.suppliers

    def _hold_all(self, db: Database) -> Roll:
        self._let_go()  # First, so as never to hold two.
        self._roll = _read(db, list(range(BUCKETS)))
        return self._roll

    def _let_go(self) -> None:
        self._roll = None
        self._changed = keys_of([])
        self._buckets_read = 0


def _read(db: Database, buckets: list[int]) -> Roll:
    roll = Roll()
    for lot in spells.in_lots(db, buckets):
        statuses = spells.read(db, "spells", Statuses, lot)
        roll.extend(statuses, spells.read(db, "appointments", Appointments, lot))
    return roll
