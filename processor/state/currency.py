"""Whether a day has readings to settle, and whether a run of it has seen all its inputs."""

from datetime import date

from flows.periods import SettlementDay, utc_day
from processor.buckets import EVERY_BUCKET
from processor.state.inputs import load_readings
from processor.state.view import view_through
from processor.store import blocks, changes, revisions, withdrawals
from processor.store.blocks import EVERYTHING, Kind
from processor.store.database import Database
from processor.store.runs import Run


def is_outdated(db: Database, run: Run) -> bool:
    day = run.settlement_date
    return changes.last_change(db, day) > run.seen or revisions.has_corrected(db, day, since=run.revision)


def has_readings(db: Database, day: int) -> bool:
    """Whether a UTC day has any that stand. Blocks are opened only if their documents' numbers leave it in doubt."""
    withdrawn = withdrawals.documents(db).keys()
    spans = blocks.document_spans(db, Kind.READINGS, day)
    if any(first not in withdrawn or last not in withdrawn for first, last in spans):
        return True
    if all(document in withdrawn for first, last in spans for document in range(first, last)):
        return False
    view = view_through(db, EVERYTHING)
    return any(len(load_readings(db, day, range(bucket, bucket + 1), view)) for bucket in EVERY_BUCKET)


def is_only_an_eve(db: Database, day: date) -> bool:
    """Whether all that its UTC day holds belongs to the next Settlement Day, as before a summer file in clock time."""
    own = utc_day(day)
    if own - 1 not in SettlementDay(day).utc_days or has_readings(db, own - 1):
        return False
    periods, _ = SettlementDay(day, blocks.reading_days(db)[own]).share_of(own)
    view = view_through(db, EVERYTHING)
    held = (load_readings(db, own, range(bucket, bucket + 1), view) for bucket in EVERY_BUCKET)
    return not any(len(readings) and readings.flag[:, periods].any() for readings in held)
