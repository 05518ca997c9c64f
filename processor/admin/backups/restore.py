"""Restoring a site from a backup. Each step can be repeated, so a restore that is cut short is simply run again."""

import shutil
import stat
from pathlib import Path

from processor import log
from processor.admin.backups.files import SETTINGS, copy_tree, copy_whole, held, keep_mode, keep_modes
from processor.admin.backups.history import shared_entries
from processor.admin.check import copy_problems, record_problems, summary
from processor.commands import soundness
from processor.commands.session import bring_up_to_date, recovered_writer
from processor.errors import Failure
from processor.exchange import archive, journal
from processor.exchange.durable import fresh_folder, make_folder, sync, sync_all
from processor.outbound import delivered
from processor.site import Site, make_site, unwatched
from processor.store import database, receipts


def restore(backup: Path, folder: Path) -> int:
    """A config.toml or an archive that has survived in the folder is kept. Returns the entry that the site reaches."""
    if not (backup / SETTINGS).exists() or not (backup / "data" / database.FILE).exists():
        raise Failure(f"{backup} is not a whole backup made by `mds backup`")
    settings = folder / "config.toml"
    if not folder.exists():
        keep_mode(backup, make_folder(folder))
    if not settings.exists():
        copy_whole(backup / SETTINGS, settings)
    site = Site.open(settings)
    with held(backup, is_writing=False), site.lock("daemon", 1), site.lock("delivery", 1):
        keeps_database = _keeps_database(site, backup)
        staged = site.data / "restoring"
        try:
            last = _stage(backup, staged)
            shared = _shared_entries(site, backup, last)
            with soundness.unfinished(site, "restore"):
                with site.lock("writer"):
                    _complete_archive(site, backup, shared, last)
                    if not keeps_database:
                        _install(staged, site.data)
                        keep_mode(backup / "data", site.data)
                shutil.rmtree(staged)
                make_site(folder)
                with recovered_writer(site) as writer:
                    bring_up_to_date(writer)
                    delivered.catch_up(site, writer.db)
                    return receipts.last_entry(writer.db)
        finally:
            shutil.rmtree(staged, ignore_errors=True)


def _keeps_database(site: Site, backup: Path) -> bool:
    """A database with anything in it is never replaced. It may be there only if the restore has work left to do."""
    with site.reading() as db:
        if not receipts.last_entry(db):
            return False
        can_be_completed = not soundness.reaches(site.archive, db) and soundness.reaches(backup / "archive", db)
    if can_be_completed or soundness.is_unfinished(site, "restore"):
        return True
    raise Failure(f"{site.data} holds a database already: move it aside, or set other paths in config.toml")


def _shared_entries(site: Site, backup: Path, last: int) -> int:
    """How many of the backup's entries the site's own archive has."""
    shared, differ = shared_entries(site.archive, backup / "archive", last)
    if differ:
        raise Failure(
            f"{site.archive} and the backup differ at entry {shared + 1}, so they are not of one history: "
            "move that archive aside, or name another backup"
        )
    return shared


def _stage(backup: Path, staged: Path) -> int:
    """Copy the data and verify it there, since opening the backup's own database would write beside it.

    Returns its last entry. Any later ones in the backup's journal were left by a backup that was cut short.
    """
    fresh_folder(staged).chmod(stat.S_IRWXU)
    copy_tree(backup / "data", staged)
    with database.reading(staged) as db:
        last = receipts.last_entry(db)
        problems = record_problems(backup / "archive", db, unwatched)
        if problems:
            raise Failure(f"{backup} is not whole, so nothing was restored: {summary(problems)}")
        problems = list(copy_problems(staged, db))
        if problems:
            log.warning("some published files cannot be resent from this backup", reason=summary(problems))
    for path in staged.iterdir():
        keep_modes(backup / "data" / path.name, path)
    sync_all(staged.rglob("*"))
    return last


def _complete_archive(site: Site, backup: Path, shared: int, last: int) -> None:
    """The quarantine goes first, since only an archive that is short shows that it may be wanted."""
    source = backup / "archive"
    if shared >= last:
        return
    keep_mode(backup / "quarantine", make_folder(site.quarantine))
    for path in (backup / "quarantine").glob("[!.]*"):
        if path.is_file() and not (site.quarantine / path.name).exists():
            copy_whole(path, site.quarantine / path.name)
    keep_mode(source, make_folder(site.archive))
    journal.mend(site.archive)
    archive.copy(source, journal.through(source, last, shared), site.archive)
    keep_modes(source, site.archive)


def _install(staged: Path, data: Path) -> None:
    """The database goes last: once it is there, so is all that it refers to."""
    database.remove(data)
    for path in list(staged.iterdir()):
        if path.is_dir():
            shutil.rmtree(data / path.name, ignore_errors=True)
            path.replace(data / path.name)
    sync(data)
    (staged / database.FILE).replace(data / database.FILE)
    sync(data)
