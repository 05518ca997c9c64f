"""Storing one document's parts, each where its kind belongs."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np

from flows.intake.crowds import Crowd
from flows.intake.kinds import Part
from flows.intake.messages import Publication, RefusedMessages, Singles
from flows.messages.layouts.dde import Notice
from flows.messages.layouts.if022 import Shape
from flows.messages.layouts.if023 import AnnualTotal
from flows.messages.records.consumption import Consumption
from flows.messages.records.facts import Registration
from flows.periods import settlement_date
from flows.pipe.d0265 import LossFactors
from flows.standing.editions import StandingRows
from flows.standing.entities import ENTITIES, USED_BY_RUNS
from flows.tabular.tables import TABLES, TableRows
from processor import log
from processor.ingest.message_intake import Memory, MessageIntake
from processor.store import changes, load_shapes, loss_factors, notices, receipts, standing, tables
from processor.store.database import Database
from processor.store.receipts import Document


class DocumentIntake:
    def __init__(
        self, db: Database, memory: Memory, messages: MessageIntake, documents: Mapping[int, Document]
    ) -> None:
        self._db, self._memory, self._messages, self._documents = db, memory, messages, documents
        self._digests: set[str] = set()

    def store(self, document: Document, digest: str, parts: Iterable[Part], received: int) -> Iterator[RefusedMessages]:
        """Store what stands, and yield the messages that were refused alone."""
        kinds: dict[str, None] = {}
        is_repeat = None
        for part in parts:
            kinds |= dict.fromkeys(_kinds(part))
            if isinstance(part, RefusedMessages):
                document.refused += len(part.originals)
                yield part
            elif isinstance(part, Registration | Consumption):
                self._messages.add(part, np.full(len(part.envelopes), document.id), received)
            elif isinstance(part, Crowd):
                ids = range(document.id - len(part.sizes) + 1, document.id + 1)
                self._messages.add(part.consumption, np.repeat(ids, part.sizes), received)
                for number in ids:
                    self._documents[number].kind = ", ".join(kinds)
            elif isinstance(part, Singles):
                self._singles(document, part)
            else:
                if is_repeat is None:
                    # Two versions of an entity are often the same but for the number in their names.
                    is_repeat = self._is_repeat(document, digest + str(getattr(part, "edition", ("", "", ""))[2]))
                size = sum(map(len, part.days.values())) if isinstance(part, LossFactors) else len(part.rows)
                if is_repeat:
                    document.repeated += size
                else:
                    document.accepted += size
                    self._standing(document.id, part)
        document.kind = ", ".join(kinds)

    def _is_repeat(self, document: Document, digest: str) -> bool:
        if digest in self._digests or receipts.has_digest(self._db, digest):
            return True
        document.digest = digest
        self._digests.add(digest)
        return False

    def _standing(self, document: int, part: LossFactors | TableRows | StandingRows) -> None:
        self._messages.catch_up()
        spans = {(date.min, date.max)}
        if isinstance(part, LossFactors):
            loss_factors.append(self._db, document, part)
            spans = {(day, day) for _, day in part.days}
        elif isinstance(part, TableRows):
            table = TABLES[part.table]
            tables.append(self._db, table, document, part.rows)
            spans = {_days_affected(dict(zip(table.fields, row, strict=True))) for row in part.rows}
        else:
            standing.append(self._db, document, part)
            spans = spans if ENTITIES[part.edition.entity] in USED_BY_RUNS else set()
        changes.note(self._db, spans, document)

    def _singles(self, document: Document, part: Singles) -> None:
        is_new = self._memory.fingerprints.admit(self._db, part.envelopes)
        document.accepted += int(is_new.sum())
        document.repeated += int((~is_new).sum())
        for row in is_new.nonzero()[0].tolist():
            position, sent = int(part.envelopes.position[row]), int(part.envelopes.sent[row])
            for record in part.records[row]:
                if isinstance(record, Shape):
                    load_shapes.append(self._db, document.id, position, sent, record)
                    ends = [end - 1 for end, _, _ in record.values]
                    changes.note(self._db, [(settlement_date(min(ends)), settlement_date(max(ends)))], document.id)
                elif isinstance(record, AnnualTotal):
                    load_shapes.append_total(self._db, document.id, sent, record)
                elif isinstance(record, Notice):
                    notices.append(self._db, document.id, record)
                    changes.note(self._db, notices.days_of(self._db, record.event), document.id)
                elif isinstance(record, Publication):
                    log.info("standing data was published", publication=record.description)


def _days_affected(row: dict[str, Any]) -> tuple[date, date]:
    """A dated row can shorten the one that it replaces, so it affects every day from its start."""
    if "settlement_date" in row:
        return row["settlement_date"], row["settlement_date"]
    return row.get("effective_from") or row["from_date"], date.max


def _kinds(part: Part) -> list[str]:
    match part:
        case Consumption() | Crowd():
            return ["IF-021"]
        case Registration():
            return ["registration"]
        case Singles():
            return part.interfaces
        case LossFactors():
            return ["D0265"]
        case TableRows():
            return [TABLES[part.table].title]
        case StandingRows():
            return [ENTITIES[part.edition.entity].title]
    return []
