"""Fingerprints of what a database holds, which do not depend on how it was batched."""

from collections.abc import Iterable, Iterator
from itertools import chain, product

import msgspec
import numpy as np
from xxhash import xxh3_128
from zstandard import ZstdError

from flows.periods import utc_date
from flows.tabular.tables import TABLES
from processor.store import codec
from processor.store.blocks import Kind
from processor.store.database import Database
from processor.store.receipts import settings_at

DAMAGE = (ZstdError, ValueError, TypeError)
"""What unpacking raises, if the bytes are not as they were packed."""

_UNNUMBERED = ("passed_over", "load_shapes", "annual_totals", "notices", "loss_factors", "standing_rows", "run_results")
"""The tables whose first column is not their key."""
_OF_READINGS = ("passed_over", "unfinished", "documents", "runs", "run_results")
"""A replay cannot make these again once any readings have been pruned."""
_TABLES = ("terms", "standing_editions", "reading_days", "documents", "runs", "unfinished", *_UNNUMBERED, *TABLES)
_WITHDRAWALS = ("withdrawals", "withdrawn_documents")
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def digests(db: Database, *, is_pruned: bool) -> dict[str, int]:
    """By the name of each part. The spells cache is left out: how far it lags depends on the batching."""
    found = {"the settings table": _settings(db)}
    for table in (*_TABLES, *_WITHDRAWALS, "waivers", "schedules"):
        if is_pruned and table in _OF_READINGS:
            continue
        order = "rowid" if table in _UNNUMBERED else "1, 2, 3" if table == "unfinished" else "1"
        digest = xxh3_128()
        for row in db.execute(f"select * from {table} order by {order}"):
            digest.update(msgspec.msgpack.encode(row))
        found[f"the {table} table"] = digest.intdigest()
    return found | _of_blocks(db.execute("select kind, day, data from blocks"))


def digests_of_days(db: Database, utc_days: list[int], runs: list[int]) -> dict[str, int]:
    """Of the blocks of some UTC days, and of some runs."""
    found = _of_blocks(_blocks_of(db, utc_days))
    for run in runs:
        digest = xxh3_128()
        for query in ("select * from runs where number = ?", "select * from run_results where run = ? order by name"):
            for row in db.execute(query, (run,)):
                digest.update(msgspec.msgpack.encode(row))
        found[f"run {run}"] = digest.intdigest()
    return found


def damage_in(db: Database, utc_days: list[int], runs: list[int]) -> list[str]:
    """The blocks of some UTC days, and the results of some runs, must match their checksums."""
    blocks = ((_name_of(kind, day), data) for kind, day, data in _blocks_of(db, utc_days))
    query = "select 'the results of run ' || run, data from run_results where run = ?"
    damaged = set()
    for name, data in chain(blocks, *(db.execute(query, (run,)) for run in runs)):
        try:
            codec.verify(data)
        except DAMAGE:
            damaged.add(name)
    return [f"the database is damaged: {name} cannot be read" for name in sorted(damaged)]


def _blocks_of(db: Database, utc_days: list[int]) -> Iterator[tuple[str, int, bytes]]:
    for kind, day in product(set(Kind) - {Kind.FACTS}, utc_days):
        yield from db.execute("select kind, day, data from blocks where kind = ? and day = ?", (kind, day))


def _of_blocks(blocks: Iterable[tuple[str, int, bytes]]) -> dict[str, int]:
    found: dict[str, int] = {}
    for kind, day, data in blocks:
        name = _name_of(kind, day)
        found[name] = (found.get(name, 0) + _sum_of_rows(data)) % 2**64
    return found


def _name_of(kind: str, day: int) -> str:
    return "the registration facts" if kind == Kind.FACTS else f"the {kind} of UTC day {utc_date(day)}"


def _settings(db: Database) -> int:
    """They are decoded first, since an earlier release wrote none of the keys that came later."""
    entries = [entry for (entry,) in db.execute("select entry from settings order by entry")]
    return xxh3_128(msgspec.msgpack.encode([(entry, settings_at(db, entry)) for entry in entries])).intdigest()


def _sum_of_rows(data: bytes) -> int:
    """A hash of each row of a block, added up, so that neither their order nor their split into blocks matters."""
    try:
        arrays = codec.unpack_arrays([data])
    except DAMAGE:
        return 1  # Any number will do that a sound block is unlikely to give.
    mixed = np.zeros(len(arrays[0]), np.uint64)
    for array in arrays:
        for column in array.reshape(len(array), -1).T:
            mixed = (mixed ^ (mixed >> np.uint64(29)) ^ column.astype(np.uint64)) * _MIXER
    return int(mixed.sum())
