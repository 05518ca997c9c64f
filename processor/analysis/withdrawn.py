"""The withdrawals that a reader of a run, or of the difference between two, should know of."""

from collections.abc import Iterator

from processor.state import finality
from processor.store import receipts, withdrawals
from processor.store.database import Database
from processor.store.runs import COMPLETE, Run
from processor.store.withdrawals import Sight, Withdrawal


def since(db: Database, run: Run) -> list[Withdrawal]:
    """Its own withdrawal, and those of files that bear on its day and that stood when it was made."""
    return [each for each in _of_day(db, run) if each.run == run.number or _was_used(db, each, run)]


def bearing_on(db: Database, run: Run) -> list[Withdrawal]:
    """Its own withdrawal, and that of each file which bears on its day and came before it, whether used or not."""
    return [
        each
        for each in _of_day(db, run)
        if each.run == run.number or (each.file and receipts.last_document(db, each.file) <= run.seen)
    ]


def between(db: Database, before: Run, after: Run) -> list[Withdrawal]:
    """Those of either run, and of files that one of the two used and the other did not."""
    return [
        each
        for each in _of_day(db, before)
        if each.run in (before.number, after.number)
        or _was_used(db, each, before) != _was_used(db, each, after)
        or (each.file and _is_disputed_only(db, each, before) != _is_disputed_only(db, each, after))
    ]


def _of_day(db: Database, run: Run) -> Iterator[Withdrawal]:
    return (each for each in withdrawals.all_withdrawals(db) if each.touches(run.settlement_date))


def _was_used(db: Database, withdrawal: Withdrawal, run: Run) -> bool:
    """Whether the run saw the file, for any MPAN."""
    if not withdrawal.file or run.status != COMPLETE:
        return False
    view = finality.view_of(db, run)
    document = receipts.last_document(db, withdrawal.file)
    sights = [view.sight, Sight(view.latest)] if len(view.disputed) else [view.sight]
    return any(document <= sight.seen and not sight.heeds(withdrawal.number) for sight in sights)


def _is_disputed_only(db: Database, withdrawal: Withdrawal, run: Run) -> bool:
    """Whether the run saw the withdrawal for its disputed MPANs alone."""
    view = finality.view_of(db, run)
    return len(view.disputed) > 0 and not view.sight.heeds(withdrawal.number) and withdrawal.number <= view.latest
