"""Each bucket's registration, ready resolved. It is a cache: the facts are the record."""

from collections.abc import Iterator

from processor.buckets import BUCKETS
from processor.store.blocks import UNDATED, Kind
from processor.store.database import Database


def resolved_through(db: Database, buckets: range) -> dict[int, int]:
    """The last document that each bucket's spells take account of."""
    found = db.execute("select bucket, through from spells where bucket between ? and ?", (buckets[0], buckets[-1]))
    return dict.fromkeys(buckets, 0) | dict(found)


def stale_buckets(db: Database) -> list[int]:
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
