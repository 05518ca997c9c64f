"""The site's one writer, and the order of its commits.

The order that loses nothing: archive and journal, synced; then the data together with the files that it owes, in
one transaction; then removal from the inbox; then each owed file moved into place; then a note that it was.
"""

import tempfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from flows.periods import parse_timestamp
from processor.config import Settings
from processor.exchange import inbox, journal
from processor.exchange.durable import fresh_folder, make_folder, move_once, sync_all
from processor.exchange.inbox import Waiting
from processor.exchange.journal import AnyEntry
from processor.exchange.parcel import OUTBOX, Parcel, pending_path
from processor.service.site import Site
from processor.store import database, outbound, receipts
from processor.store.database import Database
from processor.store.outbound import Outbound


def working_folder(site: Site, purpose: str) -> Path:
    """A new folder for work in progress. What an earlier holder of the same lock left is thrown away."""
    return Path(tempfile.mkdtemp(dir=fresh_folder(site.data / "work" / purpose)))


class Writer:
    """It exists only while its process holds the writer's lock."""

    def __init__(self, site: Site, db: Database) -> None:
        self.site = site
        self.db = db
        self.settings: Settings = receipts.settings_at(db, receipts.last_entry(db)) or site.config.settings
        self.folder = working_folder(site, "writer")
        self._numbers = count()

    def scratch(self) -> Path:
        """A path in the working folder that nothing else has."""
        return self.folder / str(next(self._numbers))

    def parcel(self) -> Parcel:
        return Parcel(fresh_folder(self.scratch()))

    def commit(self, entries: Sequence[AnyEntry], parcel: Parcel | None = None, *, is_journalled: bool) -> None:
        """End the open transaction. Entries that come from the journal are not written to it again."""
        if parcel and parcel.items:
            parcel.sync()
            first = outbound.last_id(self.db) + 1
            parcel.hand_over(self.site.data, first)
            outbound.add(
                self.db,
                (
                    Outbound(n, i.entry or entries[-1].number, i.place, i.folder, i.name, i.size, i.digest.hexdigest())
                    for n, i in enumerate(parcel.items, first)
                ),
            )
        receipts.add_entries(self.db, ((e.number, journal.kind_of(e), parse_timestamp(e.at)) for e in entries))
        if not is_journalled:
            journal.append(self.site.archive, entries)
        database.commit(self.db)

    def finish(self, stored: Sequence[Waiting] | None = None) -> None:
        """Do what the commits so far still owe. It is safe to repeat after a crash at any point."""
        taken, owed = receipts.taken(self.db), outbound.unsent(self.db)
        if not taken and not owed:
            return
        if stored is None or len(stored) != len(taken):
            stored = [file for file in inbox.scan(make_folder(self.site.inbox)) if (file.place, file.stamp) in taken]
        stuck = inbox.remove(stored)
        sent, folders, failure = [], [], None
        for file in owed:
            try:
                folder = make_folder((self.site.outbox if file.place == OUTBOX else self.site.quarantine) / file.folder)
                move_once(pending_path(self.site.data, file.id), folder / file.name)
            except OSError as error:  # One recipient's folder does not hold up the others.
                failure = error
            else:
                sent.append(file.id)
                folders += [folder, pending_path(self.site.data, file.id).parent]
        sync_all(folders)
        with database.transaction(self.db):
            receipts.keep_taken(self.db, ((file.place, file.stamp) for file in stuck))
            outbound.mark_sent(self.db, sent)
        if failure:
            raise failure
