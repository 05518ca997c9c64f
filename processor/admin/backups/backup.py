"""Backing up a site while it works."""

import shutil
import stat
from pathlib import Path

from processor.admin.backups.files import SETTINGS, copy_file, copy_tree, copy_whole, held, keep_mode, keep_modes
from processor.admin.backups.refresh import Refresh
from processor.admin.check import copy_problems, record_problems, summary
from processor.commands import soundness
from processor.errors import Failure
from processor.exchange import archive, dispatch, journal
from processor.exchange.durable import fresh_folder, make_folder, sync, sync_all
from processor.exchange.parcel import kept_path, pending_path
from processor.site import Site, require_empty, unwatched
from processor.store import database, outbound, receipts


def back_up(site: Site, settings: Path, folder: Path, *, verify: bool) -> tuple[int | None, int]:
    """The entry at which the folder's backup stood, if it had one, and that at which it now stands."""
    is_backup = (folder / SETTINGS).exists() and (folder / "data" / database.FILE).exists()
    if not is_backup:
        require_empty(folder)
    if any(folder.resolve().is_relative_to(own.resolve()) for own in site.folders.values()):
        raise Failure(f"{folder} is inside one of the site's own folders: name one outside them")
    soundness.require_finished(site)
    with site.lock("upkeep"):
        if not is_backup:
            return None, _copy_all(site, settings, folder)
        with held(folder, is_writing=True):
            return Refresh(site, settings, folder, verify=verify).carry_out()


def _copy_all(site: Site, settings: Path, folder: Path) -> int:
    """The folder appears only when it is whole."""
    partial = fresh_folder(folder.absolute().with_name(f".{folder.absolute().name}.part"))
    try:
        partial.chmod(stat.S_IRWXU)  # It is private until each file has its own mode.
        data = make_folder(partial / "data")
        # Delivery is copied first, so that it can never be ahead of the database.
        copy_tree(site.data / dispatch.FOLDER, data / dispatch.FOLDER)
        with site.reading() as db:
            last = receipts.last_entry(db)
            last_file = outbound.last_id(db)
            for file in outbound.unsent(db):
                copy_file(pending_path(site.data, file.id), pending_path(data, file.id))
            database.copy(db, data)
        archive.copy(site.archive, journal.through(site.archive, last), partial / "archive")
        for number in range(1, last_file + 1):
            copy_file(kept_path(site.data, number), kept_path(data, number))
        copy_tree(site.quarantine, partial / "quarantine")
        _verify(partial)
        copy_whole(settings, partial / SETTINGS)
        for name in ("data", "archive", "quarantine"):
            keep_modes(site.folders[name], partial / name)
        keep_mode(site.root, partial)
        sync_all([partial, *partial.rglob("*")])
        partial.replace(folder)
        sync(partial.parent)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return last


def _verify(backup: Path) -> None:
    """It is the copies that are read, since they are what a restore will have."""
    with database.reading(backup / "data") as db:
        problems = record_problems(backup / "archive", db, unwatched) or list(copy_problems(backup / "data", db))
    if problems:
        found = summary(problems).replace(f"{backup}/", "")
        raise Failure(f"no backup was made, as it would not be whole: {found}. `mds check --quick` examines the site")
