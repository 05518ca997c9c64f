"""Reading the registration facts of a few MPANs, without those of the rest of their buckets."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from processor.buckets import buckets_in, buckets_of
from processor.settlement.arrays import MpanKeys
from processor.settlement.grouping import distinct_keys, find, run_starts
from processor.settlement.registration import Facts
from processor.store import blocks, codec, fact_index, spells
from processor.store.blocks import UNDATED, Block, Kind
from processor.store.database import Database
from processor.store.fact_index import Entries

AT_ONCE = 200_000


def facts_of(db: Database, keys: MpanKeys) -> Facts:
    """All that some MPANs have, withdrawn or not."""
    keys = distinct_keys(keys)
    reached = {bucket: _indexed_through(db, bucket) for bucket in buckets_in(keys)}
    indexed = at(db, fact_index.look_up(db, keys))
    return _joined([indexed, _among(blocks_after(db, reached), keys)])


def at(db: Database, entries: Entries) -> Facts:
    """The facts of these entries' MPANs, in the blocks that any of them names."""
    places = sorted(set(zip(buckets_of(entries.key).tolist(), entries.last_document.tolist(), strict=True)))
    found = (block for bucket, last in places for block in _blocks(db, bucket, last - 1, last))
    return _among(found, distinct_keys(entries.key))


def blocks_after(db: Database, documents: Mapping[int, int]) -> Iterator[Block]:
    """Each bucket's blocks that end after a document."""
    return (block for bucket, after in documents.items() for block in _blocks(db, bucket, after, blocks.EVERYTHING))


def with_entries(found: Iterable[Block]) -> tuple[Facts, Entries]:
    """The facts of some blocks, and what the index must say of them."""
    held = list(found)
    facts = codec.unpack_columns(Facts, (block.data for block in held))
    documents = np.repeat(np.array([block.last_document for block in held], np.int64), [block.size for block in held])
    is_first = np.zeros(len(facts), bool)
    is_first[run_starts(facts.key)] = True
    is_first[run_starts(documents)] = True
    return facts, Entries(facts.key[is_first], documents[is_first])


def entries_through(db: Database, bucket: int, through: int) -> Entries:
    """What the index must say of a bucket, as far as a document."""
    return Entries.join([with_entries(lot)[1] for lot in _lots(_blocks(db, bucket, 0, through))])


def _indexed_through(db: Database, bucket: int) -> int:
    standing = spells.standing(db, bucket)
    return standing.through if standing and fact_index.has(db, bucket) else 0


def _blocks(db: Database, bucket: int, after: int, through: int) -> Iterator[Block]:
    return blocks.ending_in(db, Kind.FACTS, UNDATED, bucket, after, through)


def _among(found: Iterable[Block], keys: MpanKeys) -> Facts:
    """The keys are in order."""
    lots = (codec.unpack_columns(Facts, (block.data for block in lot)) for lot in _lots(found))
    return _joined([_of_mpans(facts, keys) for facts in lots])


def _of_mpans(facts: Facts, keys: MpanKeys) -> Facts:
    """A message's facts lie together, so one search does for them all."""
    starts = run_starts(facts.key)
    is_wanted = np.repeat(find(keys, facts.key[starts])[1], np.diff(starts, append=len(facts)))
    return facts.take(np.flatnonzero(is_wanted))


def _joined(parts: list[Facts]) -> Facts:
    """An empty part is left out, lest it widen the others' types."""
    return Facts.join([part for part in parts if len(part)])


def _lots(found: Iterable[Block]) -> Iterator[list[Block]]:
    lot: list[Block] = []
    size = 0
    for block in found:
        lot.append(block)
        size += block.size
        if size >= AT_ONCE:
            yield lot
            lot = []
            size = 0
    if lot:
        yield lot
