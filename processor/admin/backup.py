"""Backing up a site while it works."""

import shutil
import stat
from contextlib import suppress
from pathlib import Path

from processor.admin.check import copy_problems, record_problems
from processor.commands import soundness
from processor.errors import Failure
from processor.exchange import archive, dispatch, journal
from processor.exchange.durable import fresh_folder, make_folder, sync, sync_all
from processor.exchange.parcel import kept_path, pending_path
from processor.site import Site, require_empty, unwatched
from processor.store import database, outbound, receipts

SETTINGS = "config.toml.saved"  # Under its own name, it could make the backup act as a site, on the live one's paths.
_PROBLEMS_SHOWN = 3


def back_up(site: Site, settings: Path, folder: Path) -> int:
    """The site as it stood at one entry, whose number is returned. The folder appears only when it is whole."""
    require_empty(folder)
    if any(folder.resolve().is_relative_to(own.resolve()) for own in site.folders.values()):
        raise Failure(f"{folder} is inside one of the site's own folders: name one outside them")
    soundness.require_finished(site)
    with site.lock("upkeep"):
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
                    _copy(pending_path(site.data, file.id), pending_path(data, file.id))
                database.copy(db, data)
            archive.copy(site.archive, journal.through(site.archive, last), partial / "archive")
            for number in range(1, last_file + 1):
                _copy(kept_path(site.data, number), kept_path(data, number))
            copy_tree(site.quarantine, partial / "quarantine")
            _copy(settings, partial / SETTINGS)
            _verify(partial)
            for name in ("data", "archive", "quarantine"):
                keep_modes(site.folders[name], partial / name)
            shutil.copymode(settings, partial / SETTINGS)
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


def summary(problems: list[str]) -> str:
    more = len(problems) - _PROBLEMS_SHOWN
    return "; ".join(problems[:_PROBLEMS_SHOWN]) + (f"; and {more:,} more" if more > 0 else "")


def keep_mode(source: Path, target: Path) -> None:
    """Others get just the access that they had. The owner can always write, even if a backup was made read-only."""
    with suppress(FileNotFoundError):
        target.chmod(stat.S_IMODE(source.stat().st_mode) | stat.S_IWUSR)


def keep_modes(source: Path, target: Path) -> None:
    for path in [target, *target.rglob("*")]:
        keep_mode(source / path.relative_to(target), path)


def _copy(source: Path, target: Path) -> None:
    """A file that has gone meanwhile was sent, pruned or retried."""
    try:
        with source.open("rb") as original, (make_folder(target.parent) / target.name).open("wb") as copy:
            shutil.copyfileobj(original, copy)
    except FileNotFoundError:
        pass


def copy_tree(source: Path, target: Path) -> None:
    for path in source.rglob("[!.]*"):
        if path.is_file():
            _copy(path, target / path.relative_to(source))
