"""Storing the messages that come in bulk, registration and consumption, for one commit."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache, partial
from typing import Any

import numpy as np

from flows.columns import Array, Columns
from flows.messages.records.consumption import Consumption
from flows.messages.records.facts import PARTY_LENGTH, Party, Registration
from flows.periods import DAY, utc_date
from processor.buckets import keys_of
from processor.config import Settings
from processor.outbound.message_files import MessageFiles, Signature
from processor.reports.if014 import answers
from processor.settlement.grouping import run_starts
from processor.settlement.readings import Readings, accepted_readings, rejections
from processor.settlement.register import Register
from processor.settlement.registration import Facts
from processor.settlement.validation import BITS, Rules, Verdict, validate
from processor.state import finality, registration
from processor.store import blocks, changes, pruned, receipts
from processor.store.blocks import UNDATED, Kind, arrivals_of, documents_of
from processor.store.database import Database
from processor.store.fingerprints import Fingerprints
from processor.store.receipts import Document
from processor.store.terms import Terms

_MESSAGES_AT_ONCE = 500
_BYTES_HELD = 32 << 20


@dataclass
class Memory:
    """What is slow to load, kept between commits for as long as no other process has written."""

    state: object = None
    """The state of the database that it matches, or None while it is ahead of that."""
    fingerprints: Fingerprints = field(default_factory=Fingerprints)
    register: Register | None = None

    def check(self, db: Database) -> None:
        if self.state != (receipts.last_document(db), pruned.days(db)):
            self.fingerprints, self.register = Fingerprints(), None
        self.state = None

    def note_commit(self, db: Database) -> None:
        self.state = receipts.last_document(db), pruned.days(db)


class MessageIntake:
    """Small files' messages are gathered, so that arrays are never tiny. So are rows, so that blocks are not."""

    def __init__(
        self, db: Database, settings: Settings, memory: Memory, documents: Mapping[int, Document], files: MessageFiles
    ) -> None:
        self._db, self._settings, self._memory, self._documents, self._files = (db, settings, memory, documents, files)
        self._terms = Terms(db)
        self._gathered: list[tuple[Array, Any]] = []
        self._gathered_size = 0
        self._received = 0
        self._rows: dict[tuple[Kind, int], list[Columns]] = {}
        self._bytes = 0

    def add(self, part: Registration | Consumption, documents: Array, received: int) -> None:
        """`documents` has each message's, in rising order."""
        if isinstance(part, Consumption):
            self._note_days(part, documents)
        if self._gathered and (type(part) is not type(self._gathered[0][1]) or received != self._received):
            self.catch_up()
        self._gathered.append((documents, part))
        self._gathered_size += len(part.envelopes)
        self._received = received
        if self._gathered_size >= _MESSAGES_AT_ONCE:
            self.catch_up()

    def catch_up(self) -> None:
        """Deal with what has been gathered. Call it before storing anything that validation reads."""
        if not self._gathered:
            return
        ids, parts = zip(*self._gathered, strict=True)
        self._gathered, self._gathered_size = [], 0
        part = type(parts[0]).join(parts)
        documents = np.concatenate(ids)
        is_new = self._memory.fingerprints.admit(self._db, part.envelopes)
        self._count("repeated", documents[~is_new])
        self._count("accepted", documents[is_new])
        if is_new.any():
            part = part if is_new.all() else part.only(is_new)
            arrivals = arrivals_of(documents[is_new], part.envelopes.position)
            (self._register if isinstance(part, Registration) else self._validate)(part, arrivals)
        if self._bytes > _BYTES_HELD:
            self._write()

    def close(self) -> None:
        self.catch_up()
        self._write()
        self._memory.fingerprints.save(self._db)

    def _note_days(self, part: Consumption, documents: Array) -> None:
        starts, ends = run_starts(documents), part.periods.end
        firsts = np.append(0, part.blocks.periods.cumsum())[np.append(0, part.headings.blocks.cumsum())[starts]]
        spans = (((extreme.reduceat(ends, firsts) - 1) // DAY).tolist() for extreme in (np.minimum, np.maximum))
        for number, *days in zip(documents[starts].tolist(), *spans, strict=True):
            document = self._documents[number]
            days += [day for day in (document.first_day, document.last_day) if day is not None]
            document.first_day, document.last_day = min(days), max(days)

    def _count(self, counter: str, documents: Array) -> None:
        for number, amount in Counter(documents.tolist()).items():
            document = self._documents[number]
            setattr(document, counter, getattr(document, counter) + amount)

    def _register(self, part: Registration, arrivals: Array) -> None:
        stated = part.statements
        values = np.fromiter(map(self._terms.__getitem__, stated.value.tolist()), np.int32, len(stated))
        of_messages = (keys_of(part.subjects.mpan), arrivals, part.envelopes.sent)
        key, arrival, sent = (np.repeat(column, part.subjects.facts) for column in of_messages)
        if len(stated):
            self._hold(Kind.FACTS, UNDATED, Facts(key, arrival, sent, stated.kind, stated.effective, values))
            self._memory.register = None

    def _validate(self, part: Consumption, arrivals: Array) -> None:
        if self._memory.register is None:
            self._write()
            registration.refresh(self._db)
            self._memory.register = registration.load_register(self._db)
        checks, lengths = self._settings.validation, self._settings.settlement.lengths
        closed = cache(partial(finality.closed, self._db, now=self._received))
        rules = Rules(lengths, int(checks.max_kwh * 1000), checks.disabled, closed)
        verdict = validate(part, self._memory.register, self._terms, rules)
        for day, readings in accepted_readings(part, arrivals, verdict, lengths):
            self._hold(Kind.READINGS, day, readings)
            self._note_changes(day, readings)
        if verdict.faults.any() or verdict.is_warned.any():
            self._answer(part, arrivals, verdict)

    def _note_changes(self, day: int, readings: Readings) -> None:
        lengths, date = self._settings.settlement.lengths, utc_date(day)
        blocks.note_reading_day(self._db, day, DAY // 60 // readings.flag.shape[1])
        for settled in map(lengths.day, (date, date + timedelta(days=1))):
            if day in settled.utc_days and len(
                rows := np.flatnonzero(readings.flag[:, settled.share_of(day)[0]].any(axis=1))
            ):
                changes.note(self._db, [(settled.date, settled.date)], int(documents_of(readings.arrival[rows[-1]])))

    def _answer(self, part: Consumption, arrivals: Array, verdict: Verdict) -> None:
        documents, failed = documents_of(arrivals), verdict.faults[verdict.faults != 0]
        self._count("rejected_periods", documents[verdict.message[verdict.faults != 0]])
        counts = Counter({code: int(np.count_nonzero(failed & bit)) for code, bit in BITS.items()})
        receipts.count_rejections(self._db, +counts)
        for day, rejected in rejections(part, arrivals, verdict):
            self._hold(Kind.REJECTIONS, day, rejected)
        texts = self._terms.texts
        mpids = {party.dip_id: party.mpid for party in map(Party.of, (t for t in texts if len(t) == PARTY_LENGTH))}
        owed: dict[tuple[str, int], list[bytes]] = {}
        for answer in answers(part, verdict, documents, Signature(self._settings, self._received)):
            sender, entry = (part.names.sender[answer.message], self._documents[int(documents[answer.message])].entry)
            for recipient in dict.fromkeys([mpids.get(sender, sender), Party.of(texts[answer.supplier]).mpid]):
                if recipient:
                    owed.setdefault((recipient, entry), []).append(answer.text)
        for (recipient, entry), messages in owed.items():
            self._files.add(recipient, f"IF-014_{entry:010d}", messages, entry)

    def _hold(self, kind: Kind, day: int, rows: Columns) -> None:
        self._rows.setdefault((kind, day), []).append(rows)
        self._bytes += sum(array.nbytes for array in rows.arrays())

    def _write(self) -> None:
        while self._rows:
            (kind, day), parts = self._rows.popitem()
            blocks.append(self._db, kind, day, type(parts[0]).join(parts))
        self._bytes = 0
