"""What loading a calendar sets in motion, in words for its receipt."""

from collections.abc import Collection, Iterator
from datetime import date

from flows.periods import utc_day
from flows.tabular.tables import CALENDAR
from processor.state import calendar
from processor.state.calendar import State
from processor.store import blocks, runs, tables
from processor.store.database import Database


def consequences(db: Database, document: int, today: date) -> Iterator[str]:
    """Of a calendar that has just been stored. Rows that an earlier one had already are not counted."""
    earlier = set(tables.read(db, CALENDAR, document - 1))
    slots = [slot for slot in calendar.slots(db, today) if slot.entry not in earlier]
    were_past = {row.settlement_date for row in earlier if row.run_type == "RF" and row.run_date < today}
    final_dates = [slot.entry for slot in slots if slot.entry.run_type == "RF"]
    past = {row.settlement_date for row in final_dates if row.run_date < today}
    closed = [day for day in past - were_past if not runs.final_run(db, day)]
    due = [slot for slot in slots if slot.state == State.DUE]
    yield f"this calendar makes {_count(closed, 'day')} final, and gives the daemon {_count(due, 'run')} to start now"

    stored = blocks.reading_days(db)
    empty = [day for day in closed if utc_day(day) not in stored]
    if empty:
        yield (
            f"the site has no readings for {_count(empty, 'day')} now final, from {min(empty)} to {max(empty)}, and"
            " will reject any that come, even with this file. To load that history, withdraw this file"
            " (`mds withdraw`), ingest the readings, and then load the calendar"
        )
    held = [slot for slot in slots if slot.state == State.BEFORE_DATA]
    if held:
        yield f"the daemon holds back {_count(held, 'run')} until the site has readings of that day or an earlier one"
    moved = {row.settlement_date for row in final_dates} & were_past - past
    reopened = [day for day in moved if not runs.final_run(db, day)]
    if reopened:
        yield f"it opens {_count(reopened, 'final day')} again, by giving a later RF date"


def _count(items: Collection[object], noun: str) -> str:
    return f"{len(items):,} {noun}{'' if len(items) == 1 else 's'}"
