"""What a run can see. It is fixed when the run starts, which is why the run can be made again at any time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from flows.columns import Columns, Mask
from flows.revision import CURRENT, Revision
from processor.buckets import keys_of
from processor.settlement.arrays import MpanKeys
from processor.store import withdrawals
from processor.store.blocks import DocumentIds, documents_of
from processor.store.database import Database
from processor.store.withdrawals import Sight

C = TypeVar("C", bound=Columns)


@dataclass(frozen=True)
class View:
    seen: int
    """The last document that it sees whole."""
    latest: int
    """The last in which it sees the readings and facts of the disputed MPANs."""
    disputed: MpanKeys = field(default_factory=lambda: keys_of([]))
    revision: Revision = CURRENT
    """The rules by which it is read."""
    withdrawn: Mapping[int, int] = field(default_factory=dict)
    """Each withdrawn document, and the number of its withdrawal, which is seen or not as a document would be."""
    unheeded: frozenset[int] = frozenset()
    """The withdrawals that came when its day was already final. They count only for the disputed MPANs."""

    @property
    def sight(self) -> Sight:
        """What it sees of all that no dispute covers."""
        return Sight(self.seen, self.unheeded)

    def sees(self, rows: Columns) -> Mask:
        """Which of some readings or facts it sees."""
        documents = documents_of(vars(rows)["arrival"])
        is_seen = self._stood(documents, self.sight)
        if len(self.disputed):
            is_disputed = np.isin(vars(rows)["key"], self.disputed)
            is_seen[is_disputed] = self._stood(documents[is_disputed], Sight(self.latest))
        return is_seen

    def of(self, rows: C) -> C:
        is_seen = self.sees(rows)
        return rows if is_seen.all() else rows.take(is_seen)

    def _stood(self, documents: DocumentIds, sight: Sight) -> Mask:
        """Which had come, and had not been withdrawn, at a number in the sequence."""
        has_come = documents <= sight.seen
        gone = [document for document, withdrawal in self.withdrawn.items() if sight.heeds(withdrawal)]
        return has_come & ~np.isin(documents, gone) if gone else has_come


def view_through(db: Database, seen: int, revision: Revision = CURRENT) -> View:
    """All that stood at a number in the documents' sequence."""
    return View(seen=seen, latest=seen, revision=revision, withdrawn=withdrawals.documents(db))
