"""Storing one document's parts, each by the handler of its kind, and counting them for its receipt."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

import numpy as np

from flows.documents.permit import Permit
from flows.intake.crowds import Crowd
from flows.intake.kinds import Part
from flows.intake.messages import MessageRecords
from flows.intake.meters import note_blanks
from flows.intake.refusals import RefusedMessages
from flows.messages.layouts.if021 import IF_021
from flows.messages.records.consumption import Consumption
from flows.messages.records.envelopes import NOT_LIVE
from flows.messages.records.facts import Registration
from flows.periods import parse_timestamp, settlement_date
from flows.readings.loose import LooseReadings
from flows.revision import Revision
from flows.standing.editions import MDD, StandingRows
from flows.standing.entities import ENTITIES
from flows.tabular.tables import CALENDAR, METERS, Meter, TableRows
from processor.exchange.journal import FileEntry
from processor.ingest.calendar_notes import consequences
from processor.ingest.message_handlers import Origin, handle
from processor.ingest.message_intake import MessageIntake
from processor.ingest.ownership import names_mpans
from processor.ingest.readings.intake import ReadingIntake
from processor.ingest.table_handlers import TABLE_HANDLERS
from processor.store import changes, receipts, revisions, standing
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.receipts import Document


class DocumentIntake:
    """It lasts for one batch of files, which is one commit."""

    def __init__(
        self, db: Database, messages: MessageIntake, readings: ReadingIntake, documents: Mapping[int, Document]
    ) -> None:
        self._db = db
        self._messages = messages
        self._readings = readings
        self._documents = documents
        self._new_digests: dict[str, int] = {}
        """The documents of this batch's tables, whose receipts are not yet in the database."""
        self._originals: dict[int, int] = {}
        """For each document of rows, the one that it repeats, or itself. Its first part settles that."""

    def objection(self, document: Document, digest: str, parts: Iterable[Part], permit: Permit | None) -> str:
        """Why a sound table must be refused, for what the site holds, if it must. The first revision did not look."""
        if not digest or revisions.current(self._db) == Revision.FIRST:
            return ""
        parts = iter(parts)
        first = next(parts, None)
        if isinstance(first, StandingRows):
            return self._displacement(first)
        if first is None or not permit or not permit.ids:
            return ""
        return self._trespass(document, digest, first, parts, permit)

    def _displacement(self, part: StandingRows) -> str:
        """An edition with no number may be of any age, so it cannot be placed against one that has a number."""
        if part.edition.series or part.is_register:
            return ""
        entity = ENTITIES[part.edition.entity]
        in_use = standing.newest(self._db, entity, EVERYTHING)
        edition = standing.editions(self._db, entity, EVERYTHING)[in_use[-1]] if in_use else None
        if not edition or edition.series != MDD:
            return ""
        if standing.is_published(self._db, in_use[-1]):  # The first release is held to taking a file over these.
            return ""
        return (
            f"its name gives no version, so it cannot take the place of edition {edition.label} of {entity.title},"
            " which is in use. Send it again with its own version at the end of its name,"
            f" as in {entity.file_name(edition.version)}"
        )

    def _trespass(self, document: Document, digest: str, first: Part, parts: Iterator[Part], permit: Permit) -> str:
        """What a table from a bound folder says of MPANs that are not its sender's."""
        if isinstance(first, LooseReadings):
            lots = (part.rows for part in chain([first], parts) if isinstance(part, LooseReadings))
            return str(self._messages.ownership(permit).reading_faults(lots))
        if not isinstance(first, TableRows) or not names_mpans(first) or self._original(digest, first):
            return ""
        tables = (part for part in parts if isinstance(part, TableRows))
        ownership = self._messages.ownership(permit)
        if not ownership.binds_a_supplier:
            return ""
        return str(ownership.faults(chain([first], tables), document.notes))

    def store(
        self, document: Document, digest: str, parts: Iterable[Part], entry: FileEntry
    ) -> Iterator[RefusedMessages]:
        """Store what stands, and yield the messages that were refused alone."""
        received = parse_timestamp(entry.at)
        kinds: list[str] = []
        parts = iter(parts)
        for part in parts:
            match part:
                case RefusedMessages():
                    yield part
                case Consumption() | Registration():
                    self._messages.add(part, np.full(len(part.envelopes), document.id), received)
                    kinds.append(IF_021.interface if isinstance(part, Consumption) else "registration")
                case Crowd():
                    self._store_crowd(document, part, received)
                    kinds.append(IF_021.interface)
                case LooseReadings():  # The rest of the document is readings too, and they are stored as a whole.
                    rest = (other for other in parts if isinstance(other, LooseReadings))
                    kinds += self._readings.store(document, entry, chain([part], rest), digest)
                case MessageRecords():
                    self._store_records(document, part)
                    kinds += dict.fromkeys(part.interfaces)
                case _:
                    self._store_rows(document, digest, part, received)
                    kinds.append(TABLE_HANDLERS[type(part)].title(part))
        document.kind = ", ".join(dict.fromkeys(kinds))
        if CALENDAR.title in kinds and document.accepted:
            for note in consequences(self._db, document.id, settlement_date(received)):
                document.notes.add(note)

    def _store_crowd(self, last: Document, crowd: Crowd, received: int) -> None:
        """A crowd's documents have consecutive ids, and it comes as the part of the last."""
        ids = range(last.id - len(crowd.sizes) + 1, last.id + 1)
        self._messages.add(crowd.consumption, np.repeat(ids, crowd.sizes), received)
        for number in ids:
            self._documents[number].kind = IF_021.interface

    def _store_records(self, document: Document, part: MessageRecords) -> None:
        """Each message is new or a repeat by itself."""
        envelopes = part.envelopes
        if (envelopes.reference_date != NOT_LIVE).any():
            self._messages.catch_up()  # A reference belongs to the first message that has it, of whatever kind.
        is_new, _ = self._messages.admission.admit(envelopes, np.full(len(envelopes), document.id))
        for row in np.flatnonzero(is_new).tolist():
            origin = Origin(document.id, int(envelopes.position[row]), int(envelopes.sent[row]))
            for record in part.records[row]:
                handle(record, self._db, origin)

    def _store_rows(self, document: Document, digest: str, part: Part, received: int) -> None:
        """A document of rows is new or a repeat as a whole."""
        handler = TABLE_HANDLERS[type(part)]
        is_first_part = document.id not in self._originals
        if is_first_part:
            self._originals[document.id] = self._admit(document, digest + handler.version(part), part)
        original = self._originals[document.id]
        if original == document.id:
            document.accepted += handler.size(part)
            # Messages that came before these rows must be judged without them.
            self._messages.catch_up()
            days = handler.store(self._db, document.id, part)
            changes.note(self._db, days, document.id)
            if isinstance(part, TableRows) and part.table == METERS.name:
                meters = [Meter(*row) for row in part.rows]
                note_blanks(meters, document.notes)
                self._messages.add_meters(meters, part.places, document.id, received)
        else:
            document.repeated += handler.size(part)
        if is_first_part:
            for remark in handler.remarks(self._db, original, part):
                document.notes.add(remark)

    def _last_copy(self, digest: str) -> int | None:
        return self._new_digests.get(digest) or receipts.last_with_digest(self._db, digest)

    def _original(self, digest: str, part: Part) -> int | None:
        """The document that this would repeat. Once that has been replaced, a copy is new, and puts it back."""
        copy = self._last_copy(digest)
        if copy is None or revisions.current(self._db) == Revision.FIRST:  # To that, every copy was a repeat.
            return copy
        return None if TABLE_HANDLERS[type(part)].is_replaced(self._db, copy, part) else copy

    def _admit(self, document: Document, digest: str, part: Part) -> int:
        """The document that holds these rows: this one if they are new, and then its digest is kept."""
        original = self._original(digest, part)
        if original:
            return original
        if self._last_copy(digest):
            document.notes.add("it was sent before, and is taken again since a later file had replaced it")
        document.digest = digest
        self._new_digests[digest] = document.id
        return document.id
