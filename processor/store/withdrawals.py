"""The files and runs that operators have withdrawn. Nothing is deleted, since earlier runs are worked out again.

A withdrawal takes a number in the documents' sequence. So the last number that a run saw tells which it knew of.
"""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import msgspec

from flows.periods import format_timestamp
from processor.store.database import Database

DaySpan = tuple[date, date]


class Withdrawal(NamedTuple):
    number: int
    """Its place in the documents' sequence."""
    at: int
    reason: str
    file: int | None
    """The journal entry of the file, unless it is of a run."""
    run: int | None
    name: str
    days: list[DaySpan]
    """The Settlement Days that it bears on."""

    def touches(self, day: date) -> bool:
        return any(first <= day <= last for first, last in self.days)

    def summary(self) -> dict[str, object]:
        subject = {"run": self.run} if self.run else {"file": self.name, "entry": self.file}
        return {**subject, "at": format_timestamp(self.at), "reason": self.reason}


class Sight(NamedTuple):
    """A number in the sequence, and the withdrawals up to it that do not count."""

    seen: int
    unheeded: frozenset[int] = frozenset()

    def heeds(self, withdrawal: int) -> bool:
        return withdrawal <= self.seen and withdrawal not in self.unheeded


Seen = int | Sight
"""A bare number heeds every withdrawal up to it."""


def visible(seen: Seen) -> str:
    """SQL for the rows whose document had come, and had not been withdrawn, at a number in the sequence."""
    number, unheeded = seen if isinstance(seen, Sight) else Sight(seen)
    heeded = f"withdrawal <= {number} and withdrawal not in ({', '.join(map(str, unheeded))})"
    return f"(document <= {number} and document not in (select document from withdrawn_documents where {heeded}))"


def add(db: Database, withdrawal: Withdrawal, withdrawn: Iterable[int]) -> None:
    row = withdrawal._asdict() | {"days": msgspec.json.encode(withdrawal.days).decode()}
    db.execute("insert into withdrawals values (:number, :at, :reason, :file, :run, :name, :days)", row)
    db.executemany("insert into withdrawn_documents values (?, ?)", [(each, withdrawal.number) for each in withdrawn])


def all_withdrawals(db: Database) -> list[Withdrawal]:
    found = map(Withdrawal._make, db.execute("select * from withdrawals order by number"))
    return [each._replace(days=msgspec.json.decode(str(each.days), type=list[DaySpan])) for each in found]


def of_files(db: Database) -> dict[int, Withdrawal]:
    """By the file's entry in the journal."""
    return {each.file: each for each in all_withdrawals(db) if each.file}


def documents(db: Database) -> dict[int, int]:
    """Each withdrawn document, and the number of its withdrawal."""
    return dict(db.execute("select document, withdrawal from withdrawn_documents"))
