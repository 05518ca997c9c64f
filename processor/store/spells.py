"""Each bucket's registration, ready resolved. It is a cache: the facts are the record."""

from collections.abc import Iterator
from typing import NamedTuple

from processor.buckets import BUCKETS
from processor.store.blocks import UNDATED, Kind
from processor.store.database import Database


class Cached(NamedTuple):
    """One bucket's row."""

    through: int
    """The last document that it takes account of."""
    size: int
    """The number of its MPANs."""
    spells: bytes
    appointments: bytes


def cached(db: Database, bucket: int) -> Cached | None:
    row = db.execute("select through, size, spells, appointments from spells where bucket = ?", (bucket,)).fetchone()
    return Cached(*row) if row else None


def forget(db: Database, buckets: list[int]) -> None:
    """They become stale, and so are resolved again from all their facts."""
    db.executemany("delete from spells where bucket = ?", [(bucket,) for bucket in buckets])


def resolved_through(db: Database, buckets: range) -> dict[int, int]:
    """The last document that each bucket's spells take account of."""
    found = db.execute("select bucket, through from spells where bucket between ? and ?", (buckets[0], buckets[-1]))
    return dict.fromkeys(buckets, 0) | dict(found)


def stale_buckets(db: Database) -> list[int]:
    """Those that have facts which their spells take no account of."""
    newer = "select 1 from blocks where kind = ? and day = ? and bucket = ? and last_document > ? limit 1"
    return [
        bucket
        for bucket, through in resolved_through(db, range(BUCKETS)).items()
        if db.execute(newer, (Kind.FACTS, UNDATED, bucket, through)).fetchone()
    ]


def packed_spells(db: Database, buckets: range) -> Iterator[bytes]:
    return _packed(db, "spells", buckets)


def packed_appointments(db: Database, buckets: range) -> Iterator[bytes]:
    return _packed(db, "appointments", buckets)


def _packed(db: Database, column: str, buckets: range) -> Iterator[bytes]:
    query = f"select {column} from spells where bucket between ? and ? order by bucket"
    return (data for (data,) in db.execute(query, (buckets[0], buckets[-1])))


def save(db: Database, bucket: int, through: int, size: int, spells: bytes, appointments: bytes) -> None:
    db.execute("replace into spells values (?, ?, ?, ?, ?)", (bucket, through, size, spells, appointments))


def total_size(db: Database) -> int:
    """The number of MPANs ever registered."""
    return int(db.execute("select total(size) from spells").fetchone()[0])
