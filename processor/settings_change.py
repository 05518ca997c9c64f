"""The journalled operation that adopts new settings."""

from flows.periods import utc_date
from processor.config import Settings
from processor.errors import Failure
from processor.exchange.journal import SettingsEntry
from processor.operation import Work
from processor.store import blocks, receipts
from processor.store.database import Database
from processor.writer import Commit


def check(db: Database, settings: Settings) -> None:
    """Refuse settings that contradict what is stored."""
    for day, stored in blocks.reading_days(db).items():
        minutes = settings.settlement.lengths.minutes_on(utc_date(day))
        if minutes != stored:
            raise Failure(
                f"settlement.period_lengths makes periods on {utc_date(day)} {minutes} minutes long, but readings "
                f"of {stored} minutes are stored for that day: date the change later"
            )


def perform(work: Work, entry: SettingsEntry) -> Settings:
    return entry.settings


def record(commit: Commit, entry: SettingsEntry, result: Settings) -> None:
    receipts.add_settings(commit.db, entry.number, result)
