"""Bringing stored data up to a later revision of the rules.

It has no entry in the journal. It comes just before the first entry of the later revision, in a replay as at the time.
It is one transaction, so a writer that is killed leaves the site as it was, and the next one starts again.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flows.messages.records.facts import Fact, Registration
from flows.periods import DAWN, settlement_date
from flows.revision import Revision
from processor import log
from processor.errors import Failure, describe
from processor.exchange import journal
from processor.exchange.durable import make_folder
from processor.exchange.journal import FileEntry
from processor.ingest.reader import Source, Task, parts_of, read_task
from processor.settlement.registration import Facts
from processor.state import registration
from processor.store import blocks, database, receipts, revisions
from processor.store.blocks import EVERYTHING, UNDATED, Kind, arrivals_of, documents_of
from processor.store.database import Database
from processor.writer import Writer

_Losses = dict[int, tuple[int, int]]
"""The effective instant and the value of each SUPPLIER_LOST, by the arrival of its message."""


def upgrade(writer: Writer, revision: Revision) -> None:
    db = writer.db
    if revisions.current(db) >= revision:
        return
    with database.transaction(db):
        corrected = _add_implications(writer)
        first_day = settlement_date(min(corrected.values())) if corrected else None
        revisions.add(db, revision, first_day)
    if receipts.last_entry(db):
        log.info("the site now follows later rules", revision=revision.value, mpans_changed=len(corrected))
    if first_day:
        log.warning(
            "the later rules correct some MPANs' Suppliers; runs already made stand, so run their days again",
            mpans=len(corrected),
            first_day=first_day.isoformat(),
        )


def _add_implications(writer: Writer) -> dict[int, int]:
    """Give old messages the facts that the first revision did not keep. Returns from when each Supplier differs."""
    db = writer.db
    registration.refresh(db)
    shares = registration.fact_shares(db)
    entries: set[int] = set()
    for buckets in shares:
        facts = _stored(db, buckets)
        documents = np.unique(documents_of(facts.arrival[facts.kind == Fact.APPOINTMENT_END]))
        entries.update(receipts.origin_of(db, document)[0].entry for document in documents.tolist())
    losses = _losses_in(writer, entries)

    corrected: dict[int, int] = {}
    for buckets in shares:
        facts = _stored(db, buckets)
        if len(facts):
            corrected |= registration.supplement(db, buckets, Facts.join([_marks(facts), _accepted(losses, facts)]))
    return corrected


def _stored(db: Database, buckets: range) -> Facts:
    return blocks.read(db, Kind.FACTS, Facts, UNDATED, buckets, EVERYTHING)


def _marks(facts: Facts) -> Facts:
    """Of the messages that named a Supplier, only those with B012 started an appointment without ending one."""
    suppliers = facts.take(facts.kind == Fact.SUPPLIER)
    starts_one = np.isin(suppliers.arrival, facts.arrival[facts.kind == Fact.APPOINTMENT_START])
    ends_one = np.isin(suppliers.arrival, facts.arrival[facts.kind == Fact.APPOINTMENT_END])
    marks = suppliers.take(starts_one & ~ends_one)
    marks.kind[:] = Fact.SUPPLIER_IMPLIED
    marks.effective[:] = DAWN
    marks.value[:] = 0
    return marks


def _accepted(losses: _Losses, facts: Facts) -> Facts:
    """The losses of the de-appointments among these facts. A message that was a repeat, or refused, left none."""
    ends = facts.take(facts.kind == Fact.APPOINTMENT_END)
    ends = ends.take(np.array([arrival in losses for arrival in ends.arrival.tolist()], bool))
    effective, value = np.array([losses[arrival] for arrival in ends.arrival.tolist()], np.int64).reshape(-1, 2).T
    kind = np.full_like(ends.kind, Fact.SUPPLIER_LOST)
    return replace(ends, kind=kind, effective=effective, value=value.astype(ends.value.dtype))


def _losses_in(writer: Writer, entries: set[int]) -> _Losses:
    """The reason for a de-appointment was not stored, so the files that hold any are read again."""
    losses: _Losses = {}
    for entry in journal.through(writer.site.archive, max(entries)) if entries else ():
        if isinstance(entry, FileEntry) and entry.number in entries:
            for document, part in _registration_in(writer, entry):
                arrivals = np.repeat(arrivals_of(np.array(document), part.envelopes.position), part.subjects.facts)
                stated = part.statements
                for row in np.flatnonzero(stated.kind == Fact.SUPPLIER_LOST).tolist():
                    losses[int(arrivals[row])] = int(stated.effective[row]), stated.value[row]
    return losses


def _registration_in(writer: Writer, entry: FileEntry) -> Iterator[tuple[int, Registration]]:
    """Each part with its document's number, read as it was when the file came."""
    settings = receipts.settings_at(writer.db, entry.number) or writer.settings
    scratch = make_folder(writer.folder) / "upgrade"
    task = Task([Source(entry)], settings, writer.site.archive, scratch, Revision(entry.version))
    try:
        [file] = read_task(task)
    except (Failure, OSError) as error:
        raise Failure(
            f"the site cannot be brought up to this release's rules without reading {entry.name} again: "
            f"{describe(error)}. Nothing has changed; restore that file of the archive from a backup"
        ) from None
    with task.spool.open("rb") as spool:
        for document, read in zip(receipts.documents_in(writer.db, entry.number), file.documents, strict=True):
            yield from ((document.id, part) for part in parts_of(spool, read) if isinstance(part, Registration))
    task.spool.unlink()
    task.segment.unlink()
