"""Fingerprints of what a database holds, which do not depend on how it was batched."""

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
    for table in (*_TABLES, *_WITHDRAWALS, "waivers"):
        if is_pruned and table in _OF_READINGS:
            continue
        order = "rowid" if table in _UNNUMBERED else "1, 2, 3" if table == "unfinished" else "1"
        digest = xxh3_128()
        for row in db.execute(f"select * from {table} order by {order}"):
            digest.update(msgspec.msgpack.encode(row))
        found[f"the {table} table"] = digest.intdigest()
    for kind, day, data in db.execute("select kind, day, data from blocks"):
        name = "the registration facts" if kind == Kind.FACTS else f"the {kind} of UTC day {utc_date(day)}"
        found[name] = (found.get(name, 0) + _sum_of_rows(data)) % 2**64
    return found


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
