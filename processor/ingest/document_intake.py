"""Storing one document's parts, each by the handler of its kind, and counting them for its receipt."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

import numpy as np

from flows.documents.permit import Permit
from flows.intake.crowds import Crowd
from flows.intake.kinds import Part
from flows.intake.messages import MessageRecords, RefusedMessages
from flows.messages.layouts.if021 import IF_021
from flows.messages.records.consumption import Consumption
from flows.messages.records.envelopes import NOT_LIVE
from flows.messages.records.facts import Registration
from flows.periods import settlement_date
from flows.revision import Revision
from flows.tabular.tables import CALENDAR, TableRows
from processor.ingest.calendar_notes import consequences
from processor.ingest.message_handlers import Origin, handle
from processor.ingest.message_intake import MessageIntake
from processor.ingest.ownership import names_mpans
from processor.ingest.table_handlers import TABLE_HANDLERS
from processor.store import changes, receipts, revisions
from processor.store.database import Database
from processor.store.receipts import Document


class DocumentIntake:
    """It lasts for one batch of files, which is one commit."""

    def __init__(self, db: Database, messages: MessageIntake, documents: Mapping[int, Document]) -> None:
        self._db = db
        self._messages = messages
        self._documents = documents
        self._new_digests: set[str] = set()
        """Those of this batch's tables, whose receipts are not yet in the database."""
        self._is_repeat: dict[int, bool] = {}
        """The verdict on each document of rows, which its first part settles."""

    def trespass(self, document: Document, digest: str, parts: Iterable[Part], permit: Permit) -> str:
        """Why a table from a bound folder must be refused, if it must. The first revision did not look."""
        if not permit.ids or not digest or self._is_known(digest) or revisions.current(self._db) == Revision.FIRST:
            return ""
        tables = (part for part in parts if isinstance(part, TableRows) and names_mpans(part))
        first = next(tables, None)
        if first is None:
            return ""
        ownership = self._messages.ownership(permit)
        if not ownership.binds_a_supplier:
            return ""
        return str(ownership.faults(chain([first], tables), document.notes))

    def store(self, document: Document, digest: str, parts: Iterable[Part], received: int) -> Iterator[RefusedMessages]:
        """Store what stands, and yield the messages that were refused alone."""
        kinds: list[str] = []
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
                case MessageRecords():
                    self._store_records(document, part)
                    kinds += dict.fromkeys(part.interfaces)
                case _:
                    self._store_rows(document, digest, part)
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

    def _store_rows(self, document: Document, digest: str, part: Part) -> None:
        """A document of rows is new or a repeat as a whole."""
        handler = TABLE_HANDLERS[type(part)]
        if document.id not in self._is_repeat:
            self._is_repeat[document.id] = not self._admit(document, digest + handler.version(part))
        if self._is_repeat[document.id]:
            document.repeated += handler.size(part)
            return
        document.accepted += handler.size(part)
        # Messages that came before these rows must be judged without them.
        self._messages.catch_up()
        days = handler.store(self._db, document.id, part)
        changes.note(self._db, days, document.id)

    def _is_known(self, digest: str) -> bool:
        return digest in self._new_digests or receipts.has_digest(self._db, digest)

    def _admit(self, document: Document, digest: str) -> bool:
        """Whether the digest is new. If so, it is kept."""
        if self._is_known(digest):
            return False
        document.digest = digest
        self._new_digests.add(digest)
        return True
