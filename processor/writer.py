"""The site's one writer, and the order of its commits.

The order that loses nothing: archive and journal, synced; then the data together with the files that it owes, in
one transaction; then removal from the inbox; then each owed file moved into place; then a note that it was.
"""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path

from flows.periods import parse_timestamp
from processor import log
from processor.config import Settings
from processor.errors import describe, is_full
from processor.exchange import inbox, journal
from processor.exchange.durable import fresh_folder, make_folder, move_once, sync_all
from processor.exchange.inbox import Waiting
from processor.exchange.journal import AnyEntry
from processor.exchange.parcel import OUTBOX, Parcel, pending_path
from processor.site import Site
from processor.store import database, outbound, receipts
from processor.store.database import Database
from processor.store.outbound import Outbound


def working_folder(site: Site, purpose: str) -> Path:
    """A new folder for work in progress. What an earlier holder of the same lock left is thrown away."""
    return Path(tempfile.mkdtemp(dir=fresh_folder(site.data / "work" / purpose)))


def destination(site: Site, file: Outbound) -> Path:
    """The folder that an owed file goes to."""
    return (site.outbox if file.place == OUTBOX else site.quarantine) / file.folder


@dataclass
class Commit:
    """One transaction in the making: its rows go to `db`, and the files that it owes to `parcel`."""

    site: Site
    db: Database
    parcel: Parcel
    entries: list[AnyEntry] = field(default_factory=list)
    taken: list[Waiting] | None = None
    """The inbox's files that it stores. Naming them spares a scan."""
    afterwards: list[Callable[[], None]] = field(default_factory=list)
    """What must wait until it has taken effect. A crash skips these, so nothing may depend on them."""

    def log(self, event: str, level: Callable[..., None] = log.info, **details: object) -> None:
        """Log an event, once it is true."""
        self.afterwards.append(partial(level, event, **details))


class Writer:
    """It exists only while its holder has the writer's lock."""

    def __init__(self, site: Site, db: Database) -> None:
        self.site = site
        self.db = db
        self.folder = working_folder(site, "writer")
        self.journal_end = 0
        """Recovery sets this. Entries up to it came from the journal, and are not written there again."""
        self._numbers = count()

    @property
    def settings(self) -> Settings:
        """Those last journalled, which in a replay are not those of config.toml."""
        return receipts.settings_at(self.db, receipts.last_entry(self.db)) or self.site.config.settings

    def scratch(self) -> Path:
        """A path in the working folder that nothing else has."""
        return self.folder / str(next(self._numbers))

    def parcel(self) -> Parcel:
        return Parcel(fresh_folder(self.scratch()))

    def next_entry(self) -> int:
        return receipts.last_entry(self.db) + 1

    @contextmanager
    def commit(self, parcel: Parcel) -> Iterator[Commit]:
        """The one way in which anything enters the site. If the body raises, nothing of it is kept."""
        commit = Commit(self.site, self.db, parcel)
        with database.transaction(self.db):
            yield commit
            self._hand_over(commit)
            self._journal(commit.entries)
        for action in commit.afterwards:
            action()
        self.finish(commit.taken)

    def _hand_over(self, commit: Commit) -> None:
        """Make the owed files durable, and list them in the database."""
        if not commit.parcel.items:
            return
        commit.parcel.sync()
        first_id = outbound.last_id(self.db) + 1
        commit.parcel.hand_over(self.site.data, first_id)
        files = []
        for number, item in enumerate(commit.parcel.items, first_id):
            entry = item.entry or commit.entries[-1].number
            files.append(
                Outbound(number, entry, item.place, item.folder, item.name, item.size, item.digest.hexdigest())
            )
        outbound.add(self.db, files)

    def _journal(self, entries: list[AnyEntry]) -> None:
        rows = ((entry.number, journal.kind_of(entry), parse_timestamp(entry.at)) for entry in entries)
        receipts.add_entries(self.db, rows)
        journal.append(self.site.archive, [entry for entry in entries if entry.number > self.journal_end])

    def finish(self, stored: Sequence[Waiting] | None = None) -> None:
        """Do what the commits so far still owe. It is safe to repeat after a crash at any point."""
        taken = receipts.taken(self.db)
        owed = outbound.unsent(self.db)
        if not taken and not owed:
            return
        if stored is None or len(stored) != len(taken):
            stored = [file for file in inbox.scan(make_folder(self.site.inbox)) if (file.place, file.stamp) in taken]
        stuck = inbox.remove(stored)
        by_folder: dict[Path, list[Outbound]] = {}
        for file in owed:
            by_folder.setdefault(destination(self.site, file), []).append(file)
        sent: list[Outbound] = []
        failures: dict[Path, OSError] = {}
        for folder, files in by_folder.items():
            try:
                os.close(os.open(make_folder(folder), os.O_RDONLY))  # One that cannot be opened cannot be synced.
                for file in files:
                    move_once(pending_path(self.site.data, file.id), folder / file.name)
                    sent.append(file)
            except OSError as error:
                failures[folder] = error
        if sent:
            sync_all([*(destination(self.site, file) for file in sent), pending_path(self.site.data, 0).parent])
        with database.transaction(self.db):
            receipts.keep_taken(self.db, ((file.place, file.stamp) for file in stuck))
            outbound.mark_sent(self.db, (file.id for file in sent))
        for folder, failure in failures.items():
            if not self._is_one_recipients_fault(folder):
                raise failure
            log.warning_once("a recipient's files are held until its folder can be written", describe(failure))

    def _is_one_recipients_fault(self, folder: Path) -> bool:
        """Then work goes on for the others. Every later writer tries the folder again."""
        outbox = self.site.outbox
        return folder.parent == outbox and outbox.is_dir() and os.access(outbox, os.W_OK) and not is_full(outbox)
