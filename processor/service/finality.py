"""When a Settlement Day is final (§1.2, §2.1)."""

from datetime import date

from flows.columns import Array
from processor.buckets import keys_of
from processor.store import runs
from processor.store.database import Database


def closed(db: Database, day: date, now: int) -> Array | None:
    """For a final day, the keys of the MPANs that may still change. None if the day is open to all."""
    return keys_of([]) if runs.final_run(db, day) else None
