"""When a Settlement Day is final, and what a Trading Dispute reopens (§1.2, §2.1)."""

from dataclasses import replace
from datetime import date

from flows.periods import settlement_date
from flows.tabular.tables import CALENDAR, DISPUTES
from processor.buckets import keys_of
from processor.settlement.arrays import MpanKeys
from processor.state.view import View, view_through
from processor.store import runs, tables, withdrawals
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.runs import Run


def is_final(db: Database, day: date, now: int) -> bool:
    """Whether its RF run has been made, or its RF date is past."""
    return _is_past_rf_date(db, day, now, EVERYTHING) or bool(runs.final_run(db, day))


def _is_past_rf_date(db: Database, day: date, now: int, seen: int) -> bool:
    dates = (row.run_date for row in tables.read(db, CALENDAR, seen, day) if row.run_type == "RF")
    return any(run_date < settlement_date(now) for run_date in dates)


def disputed(db: Database, day: date, seen: int) -> MpanKeys | None:
    """The keys of the MPANs that disputes cover on a day, or None if one covers them all."""
    mpans = [row.mpan for row in tables.read(db, DISPUTES, seen) if row.from_date <= day <= (row.to_date or day)]
    return None if None in mpans else keys_of([mpan for mpan in mpans if mpan is not None])


def closed(db: Database, day: date, now: int) -> MpanKeys | None:
    """For a final day, the keys of the MPANs that may still change. None if the day is open to all."""
    return disputed(db, day, EVERYTHING) if is_final(db, day, now) else None


def view_of(db: Database, run: Run) -> View:
    """After a day's first RF run, a run sees what that one saw, and what came later only if it is disputed.

    Before that run, a day that is past its RF date is likewise kept from withdrawals.
    """
    everything = view_through(db, run.seen, run.revision)
    final = runs.final_run(db, run.settlement_date, run.seen)
    if final and final.number < run.number:
        # That RF run may itself have been held to what an earlier one saw, which has since been withdrawn.
        seen, unheeded = view_of(db, final).sight
    else:
        seen, unheeded = run.seen, _withdrawn_too_late(db, run)
        if not unheeded:
            return everything
    keys = disputed(db, run.settlement_date, run.seen)
    if keys is None:  # A dispute covers the whole day.
        return everything
    return replace(everything, seen=seen, latest=run.seen if len(keys) else seen, disputed=keys, unheeded=unheeded)


def _withdrawn_too_late(db: Database, run: Run) -> frozenset[int]:
    """The withdrawals of files made after the day's RF date, unless the calendar has since opened the day again."""
    day = run.settlement_date
    if not _is_past_rf_date(db, day, run.started, run.seen):
        return frozenset()
    known = (each for each in withdrawals.of_files(db).values() if each.number <= run.seen)
    return frozenset(each.number for each in known if _is_past_rf_date(db, day, each.at, each.number))
