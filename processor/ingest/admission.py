"""Sorting messages into the new, the repeats, and those that use another's reference (RCP1006)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flows.columns import Mask
from flows.messages.records.envelopes import NOT_LIVE, Envelopes
from flows.periods import DAY
from flows.revision import Revision
from processor.config import Settings
from processor.store import pruned, revisions
from processor.store.blocks import DocumentIds
from processor.store.database import Database
from processor.store.fingerprints import Fingerprints, References
from processor.store.receipts import Document

REUSED_REFERENCE = "RCP1006"


class Admitted(NamedTuple):
    """One row a message. One that is neither is refused."""

    is_new: Mask
    is_repeat: Mask


class Admission:
    """It lasts for one commit, and counts each message on its document's receipt."""

    def __init__(
        self,
        db: Database,
        settings: Settings,
        fingerprints: Fingerprints,
        references: References,
        documents: Mapping[int, Document],
    ) -> None:
        self._db = db
        self._fingerprints = fingerprints
        self._references = references
        self._documents = documents
        self._keeps_references = revisions.current(db) > Revision.FIRST
        self._is_checking = REUSED_REFERENCE not in settings.validation.disabled
        self._pruned_until = (max(pruned.days(db), default=-1) + 1) * DAY
        self.refused: dict[int, list[int]] = {}
        """By document, the positions of the messages that use another's reference."""

    def admit(self, envelopes: Envelopes, documents: DocumentIds) -> Admitted:
        is_suspect = self._has_known_reference(envelopes)
        is_new = np.zeros(len(envelopes), bool)
        is_refused = np.zeros(len(envelopes), bool)
        if not is_suspect.all():
            is_new[~is_suspect] = self._fingerprints.admit(self._db, envelopes.take(~is_suspect))
        if is_suspect.any():
            # What is refused leaves no fingerprint, so that it is checked afresh if it comes again.
            is_refused[is_suspect] = ~self._fingerprints.holds(self._db, envelopes.take(is_suspect))
        for number, position in zip(documents[is_refused], envelopes.position[is_refused], strict=True):
            self.refused.setdefault(int(number), []).append(int(position))
        is_repeat = ~is_new & ~is_refused
        self.count("accepted", documents[is_new])
        self.count("repeated", documents[is_repeat])
        return Admitted(is_new, is_repeat)

    def count(self, counter: str, documents: DocumentIds) -> None:
        """Add one to a document's counter for each time that it is listed."""
        numbers, amounts = np.unique(documents, return_counts=True)
        for number, amount in zip(numbers.tolist(), amounts.tolist(), strict=True):
            document = self._documents[number]
            setattr(document, counter, getattr(document, counter) + amount)

    def close(self) -> None:
        self._fingerprints.save(self._db)
        self._references.save(self._db)

    def _has_known_reference(self, envelopes: Envelopes) -> Mask:
        """References are kept even while the check is off, for when it is switched on again."""
        is_live = envelopes.reference_date != NOT_LIVE
        is_known = np.zeros(len(envelopes), bool)
        if self._keeps_references and is_live.any():
            is_known[is_live] = ~self._references.admit(self._db, envelopes.take(is_live))
        # Pruning removes fingerprints, and without its own a repeat would look like other content.
        has_known: Mask = is_known & self._is_checking & (envelopes.sent >= self._pruned_until)
        return has_known
