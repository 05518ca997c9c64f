"""The periods that failed a check."""

from dataclasses import dataclass

import numpy as np

from flows.columns import Texts
from processor.settlement.readings import Rejections
from processor.settlement.validation import BITS
from processor.state.suppliers import suppliers_at
from processor.state.view import view_through
from processor.store import blocks, receipts
from processor.store.blocks import EVERYTHING, Kind, documents_of
from processor.store.database import Database


@dataclass
class Rejected:
    periods: Rejections
    """The latest to arrive come first."""
    suppliers: Texts
    """Whose each MPAN was in that period, by the registration now held."""


def rejected(db: Database, code: str | None, entry: int | None) -> Rejected:
    """Those that failed one check, or came in one file. A withdrawn file's are among them, as they are counted."""
    own = [document.id for document in receipts.documents_in(db, entry)] if entry else []
    after, through = (min(own, default=1) - 1, max(own, default=0)) if entry else (0, EVERYTHING)
    parts = []
    for day in blocks.days(db, Kind.REJECTIONS) or [0]:
        part = blocks.read(db, Kind.REJECTIONS, Rejections, day, range(1), through, after)
        documents = documents_of(part.arrival)
        is_wanted = (after < documents) & (documents <= through)
        if code:
            is_wanted &= part.faults & BITS[code] != 0
        parts.append(part.take(is_wanted))
    periods = Rejections.join(parts)
    periods = periods.take(np.lexsort((periods.end, periods.arrival, -documents_of(periods.arrival))))
    return Rejected(periods, suppliers_at(db, view_through(db, EVERYTHING), periods.key, periods.end - 1))
