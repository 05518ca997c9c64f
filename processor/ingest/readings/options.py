"""What the writer does for a file that came with options."""

from collections.abc import Collection, Sequence

import msgspec
import numpy as np
from xxhash import xxh3_64_hexdigest

from flows.documents.import_options import ImportOptions
from flows.messages.records.facts import Fact
from flows.periods import DAWN, day_start
from flows.tabular.tables import Meter
from processor.buckets import buckets_of, keys_of
from processor.state.facts import facts_of
from processor.state.registration import fact_shares
from processor.state.view import view_through
from processor.store.blocks import EVERYTHING, documents_of
from processor.store.database import Database
from processor.store.receipts import Document


def unknown(db: Database, meters: Sequence[Meter], ignored: Collection[int]) -> list[Meter]:
    """Those of which no document but the ignored says anything.

    An MPAN that only imports have registered is unknown before their first day, so that an earlier month can be
    imported after a later one.
    """
    keys = keys_of([meter.mpan for meter in meters])
    view = view_through(db, EVERYTHING)
    known_from: dict[int, int] = {}
    for buckets in fact_shares(db):
        facts = facts_of(db, keys[np.isin(buckets_of(keys), buckets)])
        facts = view.of(facts.take(~np.isin(documents_of(facts.arrival), list(ignored))))
        is_assumed = np.isin(facts.arrival, facts.arrival[(facts.kind == Fact.ROW) & (facts.value == 1)])
        for key, start in zip(facts.key.tolist(), np.where(is_assumed, facts.effective, DAWN).tolist(), strict=True):
            known_from[key] = min(start, known_from.get(key, start))
    return [
        meter
        for key, meter in zip(keys.tolist(), meters, strict=True)
        if key not in known_from or day_start(meter.effective_from) < known_from[key]
    ]


def label(text_digest: str, options: ImportOptions) -> str:
    """How the digest of a document of readings starts. So the same text with other options is not a repeat."""
    return f"{text_digest} {xxh3_64_hexdigest(msgspec.json.encode(options))} "


def told_otherwise(db: Database, own_label: str, uncommitted: Sequence[Document]) -> dict[int, int]:
    """The standing documents that have the same text but other options, each with its entry in the journal.

    A replay can take several in one commit, so those with this text that the database still lacks are given too.
    """
    text = own_label.partition(" ")[0]
    query = """select id, entry from documents where digest >= :text and digest < :text || '~'
        and substr(digest, 1, length(:label)) != :label
        and id not in (select document from withdrawn_documents) order by id"""
    stored = dict(db.execute(query, {"text": text, "label": own_label}))
    return stored | {each.id: each.entry for each in uncommitted if not str(each.digest).startswith(own_label)}


def warning(entry: int) -> str:
    return (
        f"it was taken before with other options, as entry {entry}. That still stands, wherever this does not replace"
        f' it. To take it back: mds withdraw {entry} --reason "wrong options"'
    )
