"""Storing the messages that come in bulk, registration and consumption, for one commit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cache, partial
from typing import Any

import numpy as np

from flows.columns import Array, Columns, Mask, numbers
from flows.documents.permit import Permit
from flows.intake.meters import stated_by
from flows.messages.records.consumption import Consumption, ReactivePower
from flows.messages.records.facts import Registration
from flows.periods import DAY, utc_date
from flows.revision import Revision
from flows.tabular.tables import Meter
from flows.vocabulary import QUANTITIES
from processor.buckets import keys_of
from processor.config import Settings
from processor.ingest.admission import Admission
from processor.ingest.ownership import Ownership
from processor.ingest.redelivery import Redeliveries
from processor.outbound.message_files import MessageFiles, Signature
from processor.reports.if014 import answers
from processor.settlement.grouping import run_starts
from processor.settlement.readings import Readings, accepted_readings, rejections
from processor.settlement.register import Register
from processor.settlement.registration import Facts, known_to
from processor.settlement.validation import BITS, OF_MESSAGES_ONLY, Rules, Verdict, codes_of, validate
from processor.state import finality, registration
from processor.state.registry import Registry
from processor.store import blocks, changes, pruned, receipts, revisions
from processor.store.blocks import UNDATED, Arrivals, DocumentIds, Kind, arrivals_of, documents_of
from processor.store.database import Database
from processor.store.fingerprints import Fingerprints, References
from processor.store.receipts import Document
from processor.store.terms import Terms

_MESSAGES_AT_ONCE = 500
_BYTES_HELD = 32 << 20
_NOT_KEPT = "a period of reactive power fails {codes}, so it was not kept. Reactive power is never answered"


@dataclass
class Memory:
    """What is slow to load, kept between commits for as long as no other process has written."""

    state: object = None
    """The state of the database that it matches, or None while it is ahead of that."""
    fingerprints: Fingerprints = field(default_factory=Fingerprints)
    references: References = field(default_factory=References)
    registry: Registry = field(default_factory=Registry)

    def check(self, db: Database) -> None:
        """Call this as a commit starts. It forgets everything if the database has moved on, or a commit failed."""
        if self.state != _state_of(db):
            self.fingerprints = Fingerprints()
            self.references = References()
            self.registry = Registry()
        self.state = None

    def note_commit(self, db: Database) -> None:
        self.state = _state_of(db)


def _state_of(db: Database) -> tuple[int, frozenset[int]]:
    return receipts.last_document(db), pruned.days(db)


class MessageIntake:
    """Small files' messages are gathered, so that arrays are never tiny. So are rows, so that blocks are not."""

    def __init__(
        self, db: Database, settings: Settings, memory: Memory, documents: Mapping[int, Document], files: MessageFiles
    ) -> None:
        self._db = db
        self._settings = settings
        self._memory = memory
        self._documents = documents
        self._files = files
        self._terms = Terms(db)
        self._revision = revisions.current(db)
        self._redeliveries = Redeliveries(db, documents)
        self.admission = Admission(db, settings, memory.fingerprints, memory.references, documents)
        # Messages that wait to be validated. They are of one kind, and were received at one time.
        self._gathered: list[tuple[DocumentIds, Any]] = []
        self._gathered_size = 0
        self._received = 0
        # Rows that wait to be written, by kind and UTC day.
        self._rows: dict[tuple[Kind, int], list[Columns]] = {}
        self._bytes = 0
        self._may_be_stale = True
        """Whether the spells may lack some of the facts that have come."""

    def add(self, part: Registration | Consumption, documents: DocumentIds, received: int) -> None:
        """`documents` has one row a message, in rising order."""
        if isinstance(part, Consumption):
            self._note_days(part, documents)
        if self._gathered:
            _, first_part = self._gathered[0]
            if type(part) is not type(first_part) or received != self._received:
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
        self._gathered = []
        self._gathered_size = 0
        part = type(parts[0]).join(parts)
        documents = np.concatenate(ids)
        is_new, is_repeat = self.admission.admit(part.envelopes, documents)
        is_wanted = is_new
        # The first revision passed over a repeat, whatever had become of it.
        if isinstance(part, Consumption) and self._revision > Revision.FIRST:
            is_wanted = is_new | self._redeliveries.find(part, is_repeat)
        if is_wanted.any():
            part = part if is_wanted.all() else part.only(is_wanted)
            arrivals = arrivals_of(documents[is_wanted], part.envelopes.position)
            if isinstance(part, Registration):
                self._store_registration(part, arrivals)
            elif isinstance(part, ReactivePower):
                self._store_reactive_power(part, arrivals, is_new[is_wanted])
            else:
                self._store_consumption(part, arrivals, is_new[is_wanted])
        if self._bytes > _BYTES_HELD:
            self._write()

    def add_meters(
        self, meters: Sequence[Meter], places: Sequence[int], document: int, received: int, *, is_assumed: bool = False
    ) -> None:
        """Store what some rows state, each at its own place in a document."""
        self.catch_up()
        if not meters:
            return
        stated = [stated_by(meter, is_assumed) for meter in meters]
        counts = [len(facts) for facts in stated]
        kinds, effective, values = zip(*(fact for facts in stated for fact in facts), strict=True)
        facts = Facts(
            np.repeat(keys_of([meter.mpan for meter in meters]), counts),
            np.repeat(arrivals_of(np.full(len(meters), document), numbers(places)), counts),
            np.full(len(kinds), received),
            np.array(kinds, np.uint8),
            numbers(effective),
            np.fromiter(map(self._terms.__getitem__, values), np.int32, len(values)),
        )
        self._hold_facts(facts)
        self._write()

    def bring_up_to_date(self, received: int) -> None:
        """Put all that has come so far in the database, to `judge` what was received at this time."""
        self.catch_up()
        self._write()
        self._refresh_spells()
        self._received = received

    def judge(self, part: Consumption) -> Verdict:
        """For readings that came in no message."""
        rules = self._rules()
        rules = replace(rules, disabled=(*rules.disabled, *OF_MESSAGES_ONLY))
        return validate(part, self._register(part), self._terms, rules)

    def add_judged(self, part: Consumption, arrivals: Arrivals, verdict: Verdict, lines: Array) -> None:
        """Store such readings. A rejected period's place in its document is its own line."""
        is_reactive = part.headings.quantity > QUANTITIES.numbers["AE"]
        if is_reactive.any():
            self._store_by_quantity(part, arrivals, verdict, is_reactive[verdict.message])
        else:
            self._store_readings(part, arrivals, verdict)
        if verdict.faults.any():
            self._store_rejections(part, arrivals_of(documents_of(arrivals)[verdict.message], lines), verdict)
        if self._bytes > _BYTES_HELD:
            self._write()

    def ownership(self, permit: Permit) -> Ownership:
        """It reflects all the registration that has come so far."""
        self.catch_up()
        self._refresh_spells()
        return Ownership(permit, self._db, self._memory.registry, self._terms.texts)

    def close(self) -> None:
        self.catch_up()
        self._write()
        self.admission.close()

    def _note_days(self, part: Consumption, documents: DocumentIds) -> None:
        """Widen each document's span of UTC days to cover these messages. Pruning goes by the span."""
        # Each of these has one row a document.
        first_messages = run_starts(documents)
        first_blocks = np.append(0, part.headings.blocks.cumsum())[first_messages]
        first_periods = np.append(0, part.blocks.periods.cumsum())[first_blocks]
        # A period that ends at midnight belongs to the day before.
        first_days = (np.minimum.reduceat(part.periods.end, first_periods) - 1) // DAY
        last_days = (np.maximum.reduceat(part.periods.end, first_periods) - 1) // DAY
        ids = documents[first_messages].tolist()
        for number, first, last in zip(ids, first_days.tolist(), last_days.tolist(), strict=True):
            document = self._documents[number]
            document.first_day = first if document.first_day is None else min(first, document.first_day)
            document.last_day = last if document.last_day is None else max(last, document.last_day)

    def _store_registration(self, part: Registration, arrivals: Arrivals) -> None:
        stated = part.statements
        if not len(stated):
            return
        values = np.fromiter(map(self._terms.__getitem__, stated.value.tolist()), np.int32, len(stated))
        facts_a_message = part.subjects.facts
        facts = Facts(
            np.repeat(keys_of(part.subjects.mpan), facts_a_message),
            np.repeat(arrivals, facts_a_message),
            np.repeat(part.envelopes.sent, facts_a_message),
            stated.kind,
            stated.effective,
            values,
        )
        self._hold_facts(known_to(self._revision, facts))

    def _hold_facts(self, facts: Facts) -> None:
        self.hold(Kind.FACTS, UNDATED, facts)
        self._memory.registry.note_change(facts.key[run_starts(facts.key)])
        self._may_be_stale = True

    def _store_consumption(self, part: Consumption, arrivals: Arrivals, is_new: Mask) -> None:
        """A message that is not new is here for its rejected periods. It is not answered again."""
        documents = documents_of(arrivals)
        verdict = validate(part, self._register(part), self._terms, self._rules())
        is_stored = self._redeliveries.to_store(part, documents, verdict, is_new)
        fresh = replace(verdict, faults=~is_stored)  # What is stored already is left out like what is rejected.
        self._store_readings(part, arrivals, fresh)
        if not is_new.all():
            is_first = is_new[verdict.message]
            verdict = replace(verdict, faults=verdict.faults * is_first, is_warned=verdict.is_warned & is_first)
        if verdict.faults.any() or verdict.is_warned.any():
            if self._revision > Revision.FIRST:
                self._redeliveries.record(part, documents, verdict, is_new)
            self._store_rejections(part, arrivals[verdict.message], verdict)
            self._answer(part, documents, verdict)

    def _store_reactive_power(self, part: ReactivePower, arrivals: Arrivals, is_new: Mask) -> None:
        """It moves no settled figure, so it is taken for a final day too."""
        documents = documents_of(arrivals)
        rules = replace(self._rules(), closed=lambda day: None)
        verdict = validate(part, self._register(part), self._terms, rules)
        is_stored = self._redeliveries.to_store(part, documents, verdict, is_new)
        self._hold_reactive(part, arrivals, replace(verdict, faults=~is_stored))
        self._redeliveries.record(part, documents, verdict, is_new)
        is_lost = (verdict.faults != 0) & is_new[verdict.message]
        lost = zip(documents[verdict.message[is_lost]].tolist(), verdict.faults[is_lost].tolist(), strict=True)
        for (document, faults), periods in Counter(lost).items():
            self._documents[document].notes.add(_NOT_KEPT.format(codes=", ".join(codes_of(faults))), periods)

    def _store_readings(self, part: Consumption, arrivals: Arrivals, verdict: Verdict) -> None:
        for day, readings in accepted_readings(part, arrivals, verdict, self._settings.settlement.lengths, self._terms):
            self.hold(Kind.READINGS, day, readings.as_stored(self._revision))
            self._note_changes(day, readings)

    def _store_by_quantity(self, part: Consumption, arrivals: Arrivals, verdict: Verdict, is_reactive: Mask) -> None:
        """Reactive power is kept, but changes no Settlement Day (rules 3.3). `is_reactive` has one row a period."""
        is_rejected = verdict.faults != 0
        self._store_readings(part, arrivals, replace(verdict, faults=is_rejected | is_reactive))
        self._hold_reactive(part, arrivals, replace(verdict, faults=is_rejected | ~is_reactive))

    def _hold_reactive(self, part: Consumption, arrivals: Arrivals, verdict: Verdict) -> None:
        for day, readings in accepted_readings(part, arrivals, verdict, self._settings.settlement.lengths, self._terms):
            self.hold(Kind.REACTIVE, day, readings.as_stored(self._revision))

    def _register(self, part: Consumption) -> Register:
        self._refresh_spells()
        return self._memory.registry.register(self._db, keys_of(part.headings.mpan))

    def _refresh_spells(self) -> None:
        if self._may_be_stale:
            self._write_kind(Kind.FACTS, UNDATED)  # Readings stay held, lest their blocks be tiny.
            registration.refresh(self._db)
            self._may_be_stale = False

    def _rules(self) -> Rules:
        checks = self._settings.validation
        most_wh = int(checks.max_kwh * 1000)
        closed = cache(partial(finality.closed, self._db, now=self._received))
        return Rules(self._settings.settlement.lengths, most_wh, checks.disabled, closed, self._revision)

    def _note_changes(self, day: int, readings: Readings) -> None:
        """Note which Settlement Days a UTC day's readings change. In summer, its last hour is in the next one."""
        periods = readings.flag.shape[1]
        blocks.note_reading_day(self._db, day, minutes=DAY // 60 // periods)
        for date in (utc_date(day), utc_date(day) + timedelta(days=1)):
            settlement_day = self._settings.settlement.lengths.day(date)
            if day not in settlement_day.utc_days:
                continue
            shared_periods, _ = settlement_day.share_of(day)
            rows = np.flatnonzero(readings.flag[:, shared_periods].any(axis=1))
            if len(rows):
                last_document = int(documents_of(readings.arrival[rows[-1]]))
                changes.note(self._db, [(date, date)], last_document)

    def _store_rejections(self, part: Consumption, arrivals: Arrivals, verdict: Verdict) -> None:
        """`arrivals` has one row a period."""
        is_rejected: Mask = verdict.faults != 0
        self.admission.count("rejected_periods", documents_of(arrivals[is_rejected]))
        faults = verdict.faults[is_rejected]
        periods_by_code = {code: int(np.count_nonzero(faults & bit)) for code, bit in BITS.items()}
        receipts.count_rejections(self._db, {code: periods for code, periods in periods_by_code.items() if periods})
        for day, rejected in rejections(part, arrivals, verdict):
            self.hold(Kind.REJECTIONS, day, rejected)

    def _answer(self, part: Consumption, documents: DocumentIds, verdict: Verdict) -> None:
        owed: dict[tuple[str, int], list[bytes]] = {}
        signature = Signature(self._settings, self._received)
        for answer in answers(part, verdict, documents, signature, self._terms.texts, self._revision):
            entry = self._documents[int(documents[answer.message])].entry
            owed.setdefault((answer.recipient, entry), []).append(answer.text)
        for (recipient, entry), messages in owed.items():
            self._files.add(recipient, f"IF-014_{entry:010d}", messages, entry)

    def hold(self, kind: Kind, day: int, rows: Columns) -> None:
        self._rows.setdefault((kind, day), []).append(rows)
        self._bytes += sum(array.nbytes for array in rows.arrays())

    def _write(self) -> None:
        for kind, day in reversed(list(self._rows)):
            self._write_kind(kind, day)
        self._bytes = 0

    def _write_kind(self, kind: Kind, day: int) -> None:
        if parts := self._rows.pop((kind, day), None):
            blocks.append(self._db, kind, day, type(parts[0]).join(parts))
