"""Line Loss Factors: one row for each distributor and Settlement Day of each D0265."""

from datetime import date

from flows.pipe.d0265 import LossFactors
from processor.store import codec
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.withdrawals import Seen, visible


def append(db: Database, document: int, part: LossFactors) -> None:
    db.executemany(
        "insert into loss_factors values (?, ?, ?, ?, ?)",
        (
            (document, part.created, distributor, day.isoformat(), codec.pack(factors))
            for (distributor, day), factors in part.days.items()
        ),
    )


def is_replaced(db: Database, document: int, created: int) -> bool:
    """Whether a later file with the same time in its header has given any of this one's ids for the same day."""
    pairs = db.execute(
        "select own.data, later.data from loss_factors as own join ("
        f"select * from loss_factors where document > :document and created = :created and {visible(EVERYTHING)}"
        ") as later using (settlement_date, distributor) where own.document = :document",
        {"document": document, "created": created},
    )
    return any(
        codec.unpack(own, dict[str, bytes]).keys() & codec.unpack(later, dict[str, bytes]).keys()
        for own, later in pairs
    )


def read(db: Database, day: date, seen: Seen) -> dict[str, dict[str, bytes]]:
    """Factors by distributor and LLF id. A file with a later header replaces the ids that it lists."""
    factors: dict[str, dict[str, bytes]] = {}
    for distributor, data in db.execute(
        f"select distributor, data from loss_factors where settlement_date = :day and {visible(seen)}"
        " order by created, rowid",
        {"day": day.isoformat()},
    ):
        factors.setdefault(distributor, {}).update(codec.unpack(data, dict[str, bytes]))
    return factors
