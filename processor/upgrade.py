"""Bringing stored data up to a later revision of the rules.

It has no entry in the journal. It comes just before the first entry of the later revision, in a replay as at the time.
"""

from flows.revision import Revision
from processor import log
from processor.store import database, receipts, revisions
from processor.writer import Writer


def upgrade(writer: Writer, revision: Revision) -> None:
    if revisions.current(writer.db) >= revision:
        return
    with database.transaction(writer.db):
        revisions.add(writer.db, revision)
    if receipts.last_entry(writer.db):
        log.info("the site now follows later rules", revision=revision.value)
