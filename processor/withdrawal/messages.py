"""The messages that a file brought, so that they can be forgotten and are new if they come again.

A stored fingerprint does not say which file brought it, so the file is read again from the archive.
"""

from collections.abc import Iterator

import numpy as np

from flows.columns import Columns, Mask
from flows.intake.messages import MessageRecords
from flows.messages.records.consumption import Consumption
from flows.messages.records.envelopes import Envelopes
from flows.messages.records.facts import Registration
from flows.periods import parse_timestamp
from flows.revision import Revision
from processor.exchange import archive, journal
from processor.exchange.journal import FileEntry
from processor.ingest.reader import Source, Task, parts_of, read_task
from processor.operation import Work
from processor.settlement.readings import Readings, Rejections
from processor.settlement.registration import Facts
from processor.store import brought, receipts, unfinished
from processor.store.blocks import Kind, positions_of
from processor.store.database import Database
from processor.store.receipts import Document

_ROWS: dict[Kind, type[Columns]] = {
    Kind.READINGS: Readings,
    Kind.REACTIVE: Readings,
    Kind.REJECTIONS: Rejections,
    Kind.FACTS: Facts,
}


def messages_brought(work: Work, db: Database, entry: int) -> Iterator[Envelopes]:
    file = next(journal.read(work.site.archive, after=entry - 1))
    assert isinstance(file, FileEntry)
    if not file.stored or not archive.path_of(work.site.archive, file.stored).exists():
        return  # It was pruned, with all its readings. A replay's journal then names no place for it.
    settings = receipts.settings_at(db, entry) or work.settings
    source = Source(file, unreadable=file.unreadable, received=parse_timestamp(file.at))
    task = Task([source], settings, work.site.archive, work.parcel.folder / "withdrawn", Revision(file.version))
    [read] = read_task(task)
    with task.spool.open("rb") as spool:
        for document, content in zip(receipts.documents_in(db, entry), read.documents, strict=False):
            parts = parts_of(spool, content)
            lots = [part.envelopes for part in parts if isinstance(part, Consumption | Registration | MessageRecords)]
            if not lots or not document.accepted:
                continue
            envelopes = Envelopes.join(lots)
            is_own = ~np.isin(envelopes.high, unfinished.continued_by(db, document.id))
            if document.repeated or document.refused:
                is_own &= _were_stored(db, document, envelopes)
            if is_own.any():
                yield envelopes.take(is_own)


def _were_stored(db: Database, document: Document, envelopes: Envelopes) -> Mask:
    """A message that it only repeated, or the reference of one that was refused, belongs to another file."""
    own = range(document.id, document.id + 1)
    positions = [position for _, position in brought.shape_messages(db, own)]
    for kind, rows in _ROWS.items():
        for _, lot in brought.block_rows(db, kind, rows, own):
            positions += positions_of(vars(lot)["arrival"]).tolist()
    times = [sent for _, sent in brought.unplaced_messages(db, own)]
    # Reactive power that all failed its checks is in no block.
    is_judged = np.isin(envelopes.high, unfinished.judged_in(db, document.id))
    return np.isin(envelopes.position, positions) | np.isin(envelopes.sent, times) | is_judged
