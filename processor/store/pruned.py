"""Removing the readings of old days."""

from collections.abc import Sequence

from flows.messages.records.envelopes import UNDATED
from flows.periods import utc_date
from processor.store.blocks import Kind
from processor.store.database import Database
from processor.store.fingerprints import Fingerprints, References

_BEFORE_ANY_HOUR = -(2**62)


def days(db: Database) -> frozenset[int]:
    return frozenset(day for (day,) in db.execute("select day from pruned_days"))


def sizes(db: Database) -> dict[int, int]:
    """The bytes of readings and rejections held for each UTC day."""
    return dict(db.execute("select day, sum(length(data)) from blocks where kind != ? group by day", (Kind.FACTS,)))


def remove(db: Database, old: Sequence[int]) -> None:
    """What is kept to know a message again goes too, if it is from before every day that remains."""
    for day in old:
        dated = [(kind, day) for kind in Kind if kind != Kind.FACTS]
        db.executemany("delete from blocks where kind = ? and day = ?", dated)
        db.execute("delete from reading_days where day = ?", (day,))
        db.execute("insert or ignore into pruned_days values (?)", (day,))
    (first_held,) = db.execute("select min(day) from reading_days").fetchone()
    end = max(old, default=-1) + 1
    if first_held is not None:
        end = min(end, first_held)
    Fingerprints.remove(db, range(_BEFORE_ANY_HOUR, 24 * end))
    # References are filed by the date within them. One with no date cannot be aged, so it stays.
    References.remove(db, range(UNDATED + 1, int(f"{utc_date(end):%Y%m%d}")))
    db.execute(
        "delete from unfinished where not exists (select 1 from documents, blocks"
        " where id = unfinished.document and blocks.kind in (?, ?, ?) and day between first_day and last_day)",
        (Kind.READINGS, Kind.REJECTIONS, Kind.REACTIVE),
    )
