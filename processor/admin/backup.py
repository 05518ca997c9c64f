"""Backing up a site while it works, and restoring it."""

import shutil
from pathlib import Path

from processor.admin.replay import is_archive
from processor.commands.session import open_writer
from processor.errors import Failure
from processor.exchange import archive, dispatch, journal
from processor.exchange.durable import fresh_folder, make_folder, sync, sync_all
from processor.exchange.parcel import kept_path, pending_path
from processor.site import Site, make_site, require_empty
from processor.store import database, outbound, receipts

_SETTINGS = "config.toml.saved"  # Under its own name, it could make the backup act as a site, on the live one's paths.


def back_up(site: Site, settings: Path, folder: Path) -> int:
    """The site as it stood at one entry, whose number is returned. The folder appears only when it is whole."""
    require_empty(folder)
    if any(folder.resolve().is_relative_to(own.resolve()) for own in site.folders.values()):
        raise Failure(f"{folder} is inside one of the site's own folders: name one outside them")
    with site.lock("upkeep"):
        partial = fresh_folder(folder.absolute().with_name(f".{folder.absolute().name}.part"))
        try:
            data = make_folder(partial / "data")
            # Delivery is copied first, so that it can never be ahead of the database.
            _copy_tree(site.data / dispatch.FOLDER, data / dispatch.FOLDER)
            with site.reading() as db:
                last = receipts.last_entry(db)
                last_file = outbound.last_id(db)
                for file in outbound.unsent(db):
                    _copy(pending_path(site.data, file.id), pending_path(data, file.id))
                database.copy(db, data)
            archive.copy(site.archive, journal.through(site.archive, last), partial / "archive")
            for number in range(1, last_file + 1):
                _copy(kept_path(site.data, number), kept_path(data, number))
            _copy_tree(site.quarantine, partial / "quarantine")
            _copy(settings, partial / _SETTINGS)
            sync_all([partial, *partial.rglob("*")])
            partial.replace(folder)
            sync(partial.parent)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    return last


def restore(backup: Path, folder: Path) -> int:
    """A config.toml or an archive that has survived in the folder is kept. Returns the entry that the site reaches."""
    if not (backup / _SETTINGS).exists():
        raise Failure(f"{backup} is not a backup made by `mds backup`")
    settings = folder / "config.toml"
    if not settings.exists():
        _copy(backup / _SETTINGS, settings)
    site = Site.open(settings)
    with site.lock("daemon", 1), site.lock("writer"):
        with site.reading() as db:
            if receipts.last_entry(db):
                raise Failure(f"{site.data} holds a database already: move it aside, or set other paths in {settings}")
        if not is_archive(site.archive):
            archive.copy(backup / "archive", journal.read(backup / "archive"), site.archive)
            _copy_tree(backup / "quarantine", site.quarantine)
        _restore_data(backup / "data", site.data)
    make_site(folder)
    with open_writer(site) as writer:
        return receipts.last_entry(writer.db)


def _restore_data(source: Path, data: Path) -> None:
    partial = fresh_folder(data / "restoring")
    _copy_tree(source, partial)
    sync_all(partial.rglob("*"))
    # The database goes last, so a restore that is cut short can be started again.
    for path in sorted(partial.iterdir(), key=lambda path: path.name == database.FILE):
        shutil.rmtree(data / path.name, ignore_errors=True)
        path.replace(data / path.name)
    partial.rmdir()
    sync(data)


def _copy(source: Path, target: Path) -> None:
    """A file that has gone meanwhile was sent, pruned or retried."""
    try:
        with source.open("rb") as original, (make_folder(target.parent) / target.name).open("wb") as copy:
            shutil.copyfileobj(original, copy)
    except FileNotFoundError:
        pass


def _copy_tree(source: Path, target: Path) -> None:
    for path in source.rglob("[!.]*"):
        if path.is_file():
            _copy(path, target / path.relative_to(source))
