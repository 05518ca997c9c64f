"""Each bucket's registration, ready resolved. It is a cache: the facts are the record.

A bucket is one packed row, which is slow to rewrite. So an MPAN that changes gets an *amendment*: a small row that
stands in for all that the packed one says of it, until the bucket is next saved whole.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from flows.columns import Array, Columns, numbers
from processor.buckets import EVERY_BUCKET, buckets_of, first_key, shares
from processor.store import codec, fact_index
from processor.store.blocks import UNDATED, Kind
from processor.store.database import Database

C = TypeVar("C", bound=Columns)
Part = Literal["spells", "appointments"]
"""The rows of each start with a `key`, and are in order of it."""

_MPANS_AT_ONCE = 50_000
_NUMBER = np.dtype("<i8")


class Standing(NamedTuple):
    """How one bucket stands."""

    through: int = 0
    """The last document that it takes account of."""
    size: int = 0
    """The number of its MPANs."""


def standing(db: Database, bucket: int) -> Standing | None:
    row = db.execute("select through, size from spells where bucket = ?", (bucket,)).fetchone()
    return Standing(*row) if row else None


def forget(db: Database, buckets: list[int]) -> None:
    """They become stale, and so are resolved again from all their facts."""
    db.executemany("delete from spells where bucket = ?", [(bucket,) for bucket in buckets])
    _drop_amendments(db, buckets)
    fact_index.forget(db, buckets)


def resolved_through(db: Database, buckets: range) -> dict[int, int]:
    """The last document that each bucket's spells take account of."""
    found = db.execute("select bucket, through from spells where bucket between ? and ?", (buckets[0], buckets[-1]))
    return dict.fromkeys(buckets, 0) | dict(found)


def stale_buckets(db: Database) -> dict[int, int]:
    """Those that have facts which their spells take no account of, and how many."""
    query = """with recursive every (bucket) as (select 0 union all select bucket + 1 from every where bucket < ?)
        select every.bucket, (
            select sum(blocks.size) from blocks
            where kind = ? and day = ? and blocks.bucket = every.bucket and last_document > coalesce(through, 0)
        ) from every left join spells using (bucket)"""
    return {bucket: facts for bucket, facts in db.execute(query, (EVERY_BUCKET[-1], Kind.FACTS, UNDATED)) if facts}


def read(db: Database, part: Part, kind: type[C], buckets: Sequence[int]) -> C:
    """The buckets are in rising order. `kind` may have only the leading columns of what is stored."""
    query = f"select {part} from spells where bucket = ?"
    packed = (data for bucket in buckets for (data,) in db.execute(query, (bucket,)))
    arrays = codec.unpack_arrays(packed, range(len(kind.names())))
    rows = kind(*arrays) if arrays else kind.of_rows([])
    query = f"select key, {part} from spell_amendments where key between ? and ? order by key"
    found = [row for bucket in buckets for row in db.execute(query, _span(bucket))]
    if not found:
        return rows
    amendments = _unpacked(kind, [data for _, data in found]).arrays()
    alike = kind(*(new.astype(old.dtype) for new, old in zip(amendments, rows.arrays(), strict=True)))
    return replaced(rows, numbers(key for key, _ in found), alike)


def amended(db: Database, keys: Array) -> Array:
    """Those of some MPANs that have amendments."""
    query = "select key from spell_amendments where key = ?"
    return numbers(found for key in keys.tolist() for (found,) in db.execute(query, (key,)))


def read_amendments(db: Database, part: Part, kind: type[C], keys: Array) -> C:
    query = f"select {part} from spell_amendments where key = ?"
    return _unpacked(kind, [data for key in keys.tolist() for (data,) in db.execute(query, (key,))])


def count_amendments(db: Database, bucket: int) -> int:
    return int(
        db.execute("select count(*) from spell_amendments where key between ? and ?", _span(bucket)).fetchone()[0]
    )


def amend(db: Database, keys: Array, spells: Columns, appointments: Columns) -> None:
    """The keys are in order, and the rows are of no other MPAN."""
    rows = zip(keys.tolist(), _by_mpan(spells, keys), _by_mpan(appointments, keys), strict=True)
    db.executemany("replace into spell_amendments values (?, ?, ?)", rows)


def advance(db: Database, bucket: int, now: Standing) -> None:
    """Record what a bucket's amendments have brought it to."""
    db.execute("update spells set through = ?, size = ? where bucket = ?", (*now, bucket))


def save(db: Database, buckets: list[int], through: int, spells: Columns, appointments: Columns) -> None:
    """Store all that there is of some buckets. The rows may be of others too."""
    keys = vars(spells)["key"]
    sizes = np.bincount(buckets_of(keys[np.diff(keys, prepend=-1) != 0]), minlength=len(EVERY_BUCKET)).tolist()
    for bucket, *packed in zip(buckets, _packed(spells, buckets), _packed(appointments, buckets), strict=True):
        db.execute("replace into spells values (?, ?, ?, ?, ?)", (bucket, through, sizes[bucket], *packed))
    _drop_amendments(db, buckets)


def total_size(db: Database) -> int:
    """The number of MPANs ever registered."""
    return int(db.execute("select total(size) from spells").fetchone()[0])


def in_lots(db: Database, buckets: list[int]) -> list[list[int]]:
    """Groups of some buckets whose rows can be held at one time."""
    step = len(shares(total_size(db), _MPANS_AT_ONCE)[0])
    return [buckets[start : start + step] for start in range(0, len(buckets), step)]


def replaced(old: C, keys: Array, new: C) -> C:
    """The old rows, with those of some MPANs replaced by new ones, in order of key."""
    old_keys = vars(old)["key"]
    # Each MPAN's rows are a run, so marking where runs start and stop spares a search for every old row.
    steps = np.zeros(len(old) + 1, np.int8)
    starts = old_keys.searchsorted(keys)
    stops = old_keys.searchsorted(keys, "right")
    steps[starts[starts < stops]] += 1
    steps[stops[starts < stops]] -= 1
    kept = np.flatnonzero(steps.cumsum(dtype=np.int8)[:-1] == 0)
    if not len(kept):
        return new
    if not len(new):
        return old.take(kept)
    order = np.insert(kept, old_keys[kept].searchsorted(vars(new)["key"]), np.arange(len(new)) + len(old))
    return type(old).join([old, new]).take(order)


def _span(bucket: int) -> tuple[int, int]:
    return first_key(bucket), first_key(bucket + 1) - 1


def _drop_amendments(db: Database, buckets: list[int]) -> None:
    db.executemany("delete from spell_amendments where key between ? and ?", map(_span, buckets))


def _packed(rows: Columns, buckets: list[int]) -> list[bytes]:
    edges = vars(rows)["key"].searchsorted([first_key(bucket) for bucket in range(len(EVERY_BUCKET) + 1)]).tolist()
    return codec.pack_slices(rows.arrays(), [slice(edges[bucket], edges[bucket + 1]) for bucket in buckets])


def _by_mpan(rows: Columns, keys: Array) -> list[bytes]:
    """Each MPAN's rows as plain numbers, row after row. A row starts with its count of columns."""
    table = np.column_stack([np.full(len(rows), len(rows.arrays())), *rows.arrays()]).astype(_NUMBER)
    edges = [*vars(rows)["key"].searchsorted(keys).tolist(), len(rows)]
    return [table[start:stop].tobytes() for start, stop in pairwise(edges)]


def _unpacked(kind: type[C], amendments: list[bytes]) -> C:
    values = np.frombuffer(b"".join(amendments), _NUMBER)
    if not len(values):
        return kind.of_rows([])
    columns = values.reshape(-1, values[0] + 1).T
    return kind(*columns[1 : len(kind.names()) + 1].copy())
