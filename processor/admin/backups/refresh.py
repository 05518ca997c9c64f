"""Bringing a backup up to date, by copying only what it lacks.

A backup stands at its database's last entry, and a restore ignores whatever it has beyond that. So files are added and
read back first, then the database moves on in one transaction, and only then is anything removed. A kill at any moment
leaves a whole backup: the old one or the new.
"""

import filecmp
import shutil
import stat
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from processor import log
from processor.admin.backups.files import SETTINGS, copy_file, copy_tree, copy_whole, files_in, keep_modes
from processor.admin.backups.history import shared_entries
from processor.admin.check import copy_problem, file_problems, summary
from processor.commands import soundness
from processor.errors import Failure
from processor.exchange import archive, dispatch, journal
from processor.exchange.durable import fresh_folder, make_folder, sync, sync_all
from processor.exchange.journal import FileEntry, PruneEntry
from processor.exchange.parcel import OUTBOX, kept_path, pending_path
from processor.site import Site
from processor.store import database, outbound, pruned, receipts
from processor.store.database import Database
from processor.store.mirror import mirroring


class Refresh:
    def __init__(self, site: Site, settings: Path, backup: Path, *, verify: bool) -> None:
        self._site = site
        self._settings = settings
        self._backup = backup
        self._archive = backup / "archive"
        self._data = backup / "data"
        self._staged = backup / ".part"
        self._verify = verify
        # The backup's last entry and last published file, as it stood.
        self._since = 0
        self._last_file = 0
        # The settings are written last, so a file that is no newer has been read back, and not touched since.
        self._verified_at = (backup / SETTINGS).stat().st_mtime_ns

    def carry_out(self) -> tuple[int, int]:
        """The entries at which the backup stood, and now stands."""
        try:
            fresh_folder(self._staged).chmod(stat.S_IRWXU)
            self._examine()
            # Delivery is read before the database and installed after it, so that it can never be ahead.
            copy_tree(self._site.data / dispatch.FOLDER, self._staged / dispatch.FOLDER)
            if not self._update_database():
                self._replace_database()
            with database.reading(self._data) as db:
                last = receipts.last_entry(db)
                self._remove_what_has_gone(db)
            _match(self._staged / dispatch.FOLDER, self._data / dispatch.FOLDER)
            _match(self._site.quarantine, self._backup / "quarantine")
        finally:
            shutil.rmtree(self._staged, ignore_errors=True)
        for name in ("data", "archive", "quarantine"):
            keep_modes(self._site.folders[name], self._backup / name)
        copy_whole(self._settings, self._backup / SETTINGS)
        return self._since, last

    def _is_trusted(self, path: Path) -> bool:
        try:
            return not self._verify and path.stat().st_mtime_ns <= self._verified_at
        except FileNotFoundError:
            return False

    def _examine(self) -> None:
        """Find where the backup stands, and that it is fit to build on."""
        try:
            with database.reading(self._data) as db:
                self._since = receipts.last_entry(db)
                self._last_file = outbound.last_id(db)
                damage = [] if self._is_trusted(self._data / database.FILE) else database.damage(db)
                if not soundness.reaches(self._archive, db):
                    damage.append(f"its journal lacks entry {self._since}")
        except database.DatabaseError as error:
            if not database.is_damage(error):
                raise
            damage = [str(error)]
        if damage:
            raise Failure(f"the backup in {self._backup} is damaged ({summary(damage)}): back up to a new folder")
        shared, _ = shared_entries(self._site.archive, self._archive, self._since)
        if shared < self._since:
            raise Failure(
                f"{self._backup} has an entry {shared + 1} that this site does not, so it is a backup of another site "
                "or of another history, and was left alone: name a new folder"
            )

    def _update_database(self) -> bool:
        """False if the site's database is not the one that was copied, so that their rows cannot be paired."""
        with mirroring(self._site.data, self._data) as mirror:
            if not mirror.is_of_same_making():
                return False
            mirror.update(is_thorough=self._verify)
            database.read_as_migrated(mirror.db)
            self._add_files(mirror.db)
            database.commit(mirror.db)
        return True

    def _replace_database(self) -> None:
        log.warning("the whole database is copied", reason="it was upgraded or rebuilt after the last backup")
        with self._site.reading() as db:
            database.copy(db, self._staged)
        with database.reading(self._staged) as db:
            self._require_none([f"the database is damaged: {text}" for text in database.damage(db)])
            self._add_files(db)
        sync(self._staged / database.FILE)
        keep_modes(self._site.data / database.FILE, self._staged / database.FILE)
        (self._staged / database.FILE).replace(self._data / database.FILE)
        sync(self._data)

    def _add_files(self, db: Database) -> None:
        """All that the database that is to be committed refers to."""
        self._add_entries(db)
        self._mend_archive(receipts.last_entry(db))
        self._add_published(db)
        for file in outbound.unsent(db):
            with suppress(FileNotFoundError):  # It has been sent meanwhile.
                copy_whole(pending_path(self._site.data, file.id), pending_path(self._data, file.id))

    def _add_entries(self, db: Database) -> None:
        last = receipts.last_entry(db)
        journal.cut(self._archive, self._since)
        archive.drop_strays(self._archive, self._since)
        # A copy would otherwise be open to all until its mode was set.
        make_folder(self._archive).chmod(stat.S_IRWXU)
        try:
            archive.copy(self._site.archive, journal.through(self._site.archive, last, self._since), self._archive)
        finally:
            keep_modes(self._site.archive, self._archive)
        reached = self._since
        for entry in journal.through(self._archive, last, self._since):
            if not soundness.records(db, entry):
                self._require_none([f"entry {entry.number} is not the same in the database as in the journal"])
            self._require_none(file_problems(self._archive, [entry]))
            reached = entry.number
        if reached < last:
            self._require_none([f"the journal ends at entry {reached}, but the database goes on to {last}"])

    def _mend_archive(self, last: int) -> None:
        """An older file that has been lost or touched is read back, and copied again if it is not whole."""
        files = (entry for entry in journal.through(self._archive, last) if isinstance(entry, FileEntry))
        for stored, group in groupby(files, key=lambda entry: entry.stored):
            entries = list(group)
            if not stored or entries[0].number > self._since:
                continue
            path = archive.path_of(self._archive, stored)
            if not self._is_trusted(path) and file_problems(self._archive, entries):
                self._require_none(file_problems(self._site.archive, entries))
                log.warning("a lost or damaged file of the backup is copied again", file=str(path))
                copy_whole(self._site.archive / stored, path)
                self._require_none(file_problems(self._archive, entries))

    def _add_published(self, db: Database) -> None:
        is_pruned = bool(pruned.days(db))
        copied = []
        for file in outbound.each(db, OUTBOX):
            path = kept_path(self._data, file.id)
            is_old = file.id <= self._last_file
            if is_old and (self._is_trusted(path) or not copy_problem(self._data, file)):
                continue
            original = kept_path(self._site.data, file.id)
            if is_pruned and not original.exists():
                continue
            if is_old:
                log.warning("a lost or damaged file of the backup is copied again", file=str(path))
            staged = kept_path(self._staged, file.id)
            copy_file(original, staged)
            if copy_problem(self._staged, file):
                self._require_none([copy_problem(self._site.data, file) or f"the copy of {original} is not whole"])
            keep_modes(original, staged)
            copied.append(file.id)
        sync_all(kept_path(self._staged, number) for number in copied)
        for number in copied:
            path = kept_path(self._data, number)
            kept_path(self._staged, number).replace(make_folder(path.parent) / path.name)
        sync_all(kept_path(self._data, number).parent for number in copied)

    def _remove_what_has_gone(self, db: Database) -> None:
        """What the site has pruned or sent."""
        owed = {pending_path(self._data, file.id) for file in outbound.unsent(db)}
        for path in set(pending_path(self._data, 0).parent.glob("*")) - owed:
            path.unlink()
        if not pruned.days(db):
            return
        for entry in journal.read(self._archive):
            for stored in entry.segments if isinstance(entry, PruneEntry) else ():
                archive.path_of(self._archive, stored).unlink(missing_ok=True)
        for file in outbound.each(db, OUTBOX):
            if not kept_path(self._site.data, file.id).exists():
                kept_path(self._data, file.id).unlink(missing_ok=True)

    def _require_none(self, problems: list[str]) -> None:
        if problems:
            raise Failure(
                f"{self._backup} stays at entry {self._since}, as it would not be whole: {summary(problems)}. "
                "`mds check --quick` examines the site"
            )


def _match(source: Path, target: Path) -> None:
    """Make one folder's files the same as another's. One that goes meanwhile was retried."""
    names = files_in(source)
    for name in names:
        with suppress(FileNotFoundError):
            if not (target / name).exists() or not filecmp.cmp(source / name, target / name, shallow=False):
                copy_whole(source / name, target / name)
    for name in files_in(target) - names:
        (target / name).unlink()
