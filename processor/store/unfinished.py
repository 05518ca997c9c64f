"""Messages that had periods rejected, and which of those periods are still not stored.

A row is added when a message is first judged, and for each later delivery that stores more of it. Pruning removes it.
"""

from collections.abc import Iterable

import numpy as np

from flows.columns import Mask
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.withdrawals import visible

Fingerprint = tuple[int, int]
_STANDS = visible(EVERYTHING)


def add(db: Database, messages: Iterable[tuple[Fingerprint, int, Mask]]) -> None:
    """Each has its document, and a mask over its own periods of those that are not stored."""
    db.executemany(
        "insert into unfinished values (?, ?, ?, ?)",
        [(document, *fingerprint, np.packbits(periods).tobytes()) for fingerprint, document, periods in messages],
    )


def lacking(db: Database, fingerprint: Fingerprint, periods: int) -> Mask | None:
    """Which of a message's periods are not stored. None if no rejection of it is on record, and not withdrawn."""
    query = f"select periods from unfinished where high = ? and low = ? and {_STANDS} order by document desc"
    found = db.execute(query, fingerprint).fetchone()
    return np.unpackbits(np.frombuffer(found[0], np.uint8), count=periods).astype(bool) if found else None


def judged_in(db: Database, document: int) -> list[int]:
    """The messages that have a row from this document, by their fingerprints' high halves."""
    return [high for (high,) in db.execute("select high from unfinished where document = ?", (document,))]


def continued_by(db: Database, document: int) -> list[int]:
    """The messages of earlier, standing documents that this one stored more of, by their fingerprints' high halves."""
    own = "select high from unfinished where document = :document"
    query = f"select high from unfinished where high in ({own}) and document < :document and {_STANDS}"
    return [high for (high,) in db.execute(query, {"document": document})]


def last_unrecorded(db: Database) -> int:
    """Any rejections from documents up to this one were made under the first revision, which kept no rows here."""
    (first,) = db.execute("select min(document) from unfinished").fetchone()
    return int(first) - 1 if first else EVERYTHING
