"""The distributors' charges and the agreed capacities that are in force on a day."""

from datetime import date
from functools import cache, partial

from flows.charges.records import Schedule
from flows.tabular.tables import AGREED_CAPACITY, AgreedCapacity
from processor.store import schedules, tables
from processor.store.blocks import EVERYTHING
from processor.store.database import Database


class Tariffs:
    """No run reads these, so a day is priced by all that stands now, even if it is final."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._read = cache(partial(schedules.read, db))

    def schedules(self, day: date) -> dict[tuple[str, str], Schedule]:
        """By distributor's MPID and GSP Group. A workbook is the same object on each of its days."""
        return {key: self._read(document) for key, document in schedules.in_force(self._db, day, EVERYTHING).items()}

    def capacities(self, day: date) -> dict[int, AgreedCapacity]:
        """By MPAN."""
        return {row.mpan: row for row in tables.read(self._db, AGREED_CAPACITY, EVERYTHING, day)}
