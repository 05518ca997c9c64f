"""What a run can see. It is fixed when the run starts, which is why the run can be made again at any time."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from flows.columns import Columns, Mask
from flows.revision import CURRENT, Revision
from processor.buckets import keys_of
from processor.settlement.arrays import MpanKeys
from processor.store.blocks import documents_of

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

    def sees(self, rows: Columns) -> Mask:
        """Which of some readings or facts it sees."""
        documents = documents_of(vars(rows)["arrival"])
        is_seen = documents <= self.seen
        if len(self.disputed):
            is_seen |= (documents <= self.latest) & np.isin(vars(rows)["key"], self.disputed)
        return is_seen

    def of(self, rows: C) -> C:
        is_seen = self.sees(rows)
        return rows if is_seen.all() else rows.take(is_seen)
