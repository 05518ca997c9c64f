"""What a run can see. It is fixed when the run starts, which is why the run can be made again at any time."""

from dataclasses import dataclass
from typing import TypeVar

from flows.columns import Columns
from processor.store.blocks import documents_of

C = TypeVar("C", bound=Columns)


@dataclass(frozen=True)
class View:
    seen: int
    """The last document that it sees."""

    def of(self, rows: C) -> C:
        """Those of some readings or facts that it sees."""
        is_seen = documents_of(vars(rows)["arrival"]) <= self.seen
        return rows if is_seen.all() else rows.take(is_seen)
