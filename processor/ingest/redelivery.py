"""A message that is delivered again stores nothing twice, but its rejected periods are checked afresh."""

from collections.abc import Iterator, Mapping
from functools import cache, partial

import numpy as np

from flows.columns import Mask
from flows.messages.records.consumption import Consumption
from flows.periods import DAY
from processor.buckets import keys_of
from processor.settlement.readings import Rejections
from processor.settlement.validation import Verdict, codes_of
from processor.state.view import view_through
from processor.store import blocks, unfinished
from processor.store.blocks import EVERYTHING, DocumentIds, Kind
from processor.store.database import Database
from processor.store.receipts import Document
from processor.store.unfinished import Fingerprint

_STORED = "a period that was rejected when its message first came now passes, and was stored"
_STILL_REJECTED = "a period of a repeated message is still rejected, with {codes}, and was not answered again"


class Redeliveries:
    """It lasts for one commit."""

    def __init__(self, db: Database, documents: Mapping[int, Document]) -> None:
        self._db = db
        self._documents = documents
        self._lacking: dict[Fingerprint, Mask] = {}
        """The periods that are not stored, of the messages that `find` last found."""
        self._old_rejections = cache(partial(_old_rejections, db))

    def find(self, part: Consumption, is_repeat: Mask) -> Mask:
        """Which of the repeats have periods that are not stored."""
        self._lacking = {}
        is_unfinished = np.zeros(len(is_repeat), bool)
        for message, fingerprint, rows in _each(part, is_repeat):
            lacking = unfinished.lacking(self._db, fingerprint, rows.stop - rows.start)
            if lacking is None:
                lacking = self._rejected_of_old(part, message, rows)
            if lacking.any():
                is_unfinished[message] = True
                self._lacking[fingerprint] = lacking
        return is_unfinished

    def record(self, part: Consumption, documents: DocumentIds, verdict: Verdict, is_new: Mask) -> None:
        """Keep which periods of new messages were rejected."""
        is_rejected = verdict.faults != 0
        has_rejections = np.bincount(verdict.message[is_rejected], minlength=len(is_new)) > 0
        messages = _each(part, has_rejections & is_new)
        unfinished.add(self._db, ((key, int(documents[message]), is_rejected[rows]) for message, key, rows in messages))

    def to_store(self, part: Consumption, documents: DocumentIds, verdict: Verdict, is_new: Mask) -> Mask:
        """Which periods pass, and are not stored already. A repeat that has any counts as accepted."""
        is_stored: Mask = verdict.faults == 0
        for message, fingerprint, rows in _each(part, ~is_new):
            document = self._documents[int(documents[message])]
            is_stored[rows] &= self._lacking[fingerprint]
            lacking = self._lacking[fingerprint] & ~is_stored[rows]
            self._lacking[fingerprint] = lacking  # The same messages may hold another copy.
            if is_stored[rows].any():
                unfinished.add(self._db, [(fingerprint, document.id, lacking)])
                document.repeated -= 1
                document.accepted += 1
                document.notes.add(_STORED, int(is_stored[rows].sum()))
            for faults, periods in zip(*np.unique(verdict.faults[rows][lacking], return_counts=True), strict=True):
                document.notes.add(_STILL_REJECTED.format(codes=", ".join(codes_of(int(faults)))), int(periods))
        return is_stored

    def _rejected_of_old(self, part: Consumption, message: int, rows: slice) -> Mask:
        """The first revision kept no fingerprint with a rejection, so its rejections are known by their values."""
        periods = part.periods
        ends = periods.end[rows]
        is_rejected = np.zeros(len(ends), bool)
        for day in set(((ends - 1) // DAY).tolist()):
            old = self._old_rejections(day)
            if not len(old):
                continue
            [key] = keys_of(part.headings.mpan[message : message + 1])
            own = old.take(slice(*old.key.searchsorted([key, key + 1])))
            own = own.take(own.sent == part.envelopes.sent[message])
            rejected = set(zip(own.end.tolist(), own.wh.tolist(), own.flag.tolist(), strict=True))
            values = zip(ends.tolist(), periods.wh[rows].tolist(), periods.flag[rows].tolist(), strict=True)
            is_rejected |= [value in rejected for value in values]
        return is_rejected


def _old_rejections(db: Database, day: int) -> Rejections:
    """Those of a UTC day that were made under the first revision and are not withdrawn, in order of MPAN."""
    rejections = blocks.read(db, Kind.REJECTIONS, Rejections, day, range(1), unfinished.last_unrecorded(db))
    rejections = view_through(db, EVERYTHING).of(rejections)
    return rejections.take(rejections.key.argsort(kind="stable"))


def _each(part: Consumption, messages: Mask) -> Iterator[tuple[int, Fingerprint, slice]]:
    """The row of each of some messages, its fingerprint, and the rows of its periods."""
    if not messages.any():
        return
    block_edges = np.append(0, part.headings.blocks.cumsum())
    edges = np.append(0, part.blocks.periods.cumsum())[block_edges].tolist()
    for message in np.flatnonzero(messages).tolist():
        fingerprint = int(part.envelopes.high[message]), int(part.envelopes.low[message])
        yield message, fingerprint, slice(edges[message], edges[message + 1])
