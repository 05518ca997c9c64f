"""The calendar's runs that operators have waived."""

from flows.tabular.tables import CalendarEntry
from processor.store.database import Database


def add(db: Database, number: int, planned: CalendarEntry, reason: str) -> None:
    """`number` is the waiver's entry in the journal."""
    db.execute("insert into waivers values (?, ?, ?, ?, ?)", (number, *map(str, planned), reason))


def reasons(db: Database) -> dict[tuple[str, ...], str]:
    """By the calendar's row, as text."""
    found = db.execute("select settlement_date, run_type, run_date, reason from waivers order by entry")
    return {row[:-1]: row[-1] for row in found}
