"""Removing the readings of old days."""

from collections.abc import Sequence

from processor.store.blocks import Kind
from processor.store.database import Database


def days(db: Database) -> frozenset[int]:
    return frozenset(day for (day,) in db.execute("select day from pruned_days"))


def sizes(db: Database) -> dict[int, int]:
    """The bytes of readings and rejections held for each UTC day."""
    query = "select day, sum(length(data)) from blocks where kind in (?, ?) group by day"
    return dict(db.execute(query, (Kind.READINGS, Kind.REJECTIONS)))


def remove(db: Database, old: Sequence[int]) -> None:
    """Fingerprints go too, if they were sent before every day that remains."""
    for day in old:
        db.execute("delete from blocks where kind in (?, ?) and day = ?", (Kind.READINGS, Kind.REJECTIONS, day))
        db.execute("delete from reading_days where day = ?", (day,))
        db.execute("insert or ignore into pruned_days values (?)", (day,))
    db.execute(
        "delete from fingerprints where hour < 24 * min(:end, coalesce((select min(day) from reading_days), :end))",
        {"end": max(old, default=-1) + 1},
    )
