"""Line Loss Factors: one row for each distributor and Settlement Day of each D0265."""

from datetime import date

from flows.pipe.d0265 import LossFactors
from processor.store import codec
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
