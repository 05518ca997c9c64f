"""A site: its configuration, its folders and its clock."""

import stat
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path

from processor import config as configuration
from processor.config import Config
from processor.errors import Failure
from processor.exchange import inbox, locks
from processor.exchange.durable import make_folder, write_whole
from processor.exchange.inbox import Survey
from processor.store import database

Advance = Callable[[int], None]
Progress = Callable[[str, int], AbstractContextManager[Advance]]
"""Given a label and a total, shows how far some work has got."""


@contextmanager
def unwatched(_label: str, _total: int) -> Iterator[Advance]:
    yield lambda _amount: None


@dataclass(frozen=True)
class Site:
    root: Path
    """The folder of its settings, to which the paths in them are relative."""
    config: Config
    fixed_time: int | None = None
    """Where --now has stopped the clock, in seconds since 1970."""

    @classmethod
    def open(cls, config_path: Path, fixed_time: int | None = None) -> "Site":
        site = cls(config_path.absolute().parent, configuration.load(config_path), fixed_time)
        folders = {name: folder.resolve() for name, folder in site.folders.items()}
        for (first, one), (second, other) in combinations(folders.items(), 2):
            if one.is_relative_to(other) or other.is_relative_to(one):
                raise Failure(f"{config_path}: paths.{first} and paths.{second} must not lie one inside the other")
        return site

    def now(self) -> int:
        return int(time.time()) if self.fixed_time is None else self.fixed_time

    @cached_property
    def inbox(self) -> Path:
        return self.root / self.config.paths.inbox

    @cached_property
    def outbox(self) -> Path:
        return self.root / self.config.paths.outbox

    @cached_property
    def archive(self) -> Path:
        return self.root / self.config.paths.archive

    @cached_property
    def quarantine(self) -> Path:
        return self.root / self.config.paths.quarantine

    @cached_property
    def data(self) -> Path:
        return self.root / self.config.paths.data

    @property
    def folders(self) -> dict[str, Path]:
        return {name: getattr(self, name) for name in self.config.paths.__struct_fields__}

    def survey(self) -> Survey:
        """What is in the inbox. A file that lacks a marker that it needs is passed over."""
        found = inbox.survey(self.inbox) if self.inbox.exists() else Survey()
        unmarked = {file for file in found.files if not file.marker and self.config.inbox.needs_marker(file.sender)}
        found.files = [file for file in found.files if file not in unmarked]
        found.passed_over += map(inbox.unmarked, sorted(unmarked))
        return found

    def reading(self) -> AbstractContextManager[database.Database]:
        return database.reading(self.data)

    def lock(self, name: str, patience: float | None = None) -> AbstractContextManager[None]:
        """The writer's lock is held to store, the run lock for a whole run, and the daemon's for its life.

        Delivery has one, and backing up, checking and pruning share another. Each excludes other threads as well as
        other processes.
        """
        wait = self.config.machine.lock_seconds if patience is None else patience
        return locks.locked(make_folder(self.data) / f"{name}.lock", wait)

    def holder(self, name: str) -> str | None:
        return locks.holder(self.data / f"{name}.lock")


def config_above(folder: Path) -> Path | None:
    """The settings of the nearest site that a folder is in.

    Other programs have a config.toml too, so only one with a database counts. Anyone could plant both in /tmp.
    """
    for parent in folder.parents:
        path = parent / "config.toml"
        if path.is_file() and not parent.stat().st_mode & stat.S_IWOTH and _has_database(path):
            return path
    return None


def _has_database(config_path: Path) -> bool:
    try:
        data = configuration.load(config_path).paths.data
    except (Failure, OSError):  # A site whose settings are spoilt is still found, so that the fault is named.
        data = Config().paths.data
    return (config_path.parent / data / database.FILE).exists()


def require_empty(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise Failure(f"{folder} is not empty, so it is left alone: name a new folder")


def make_site(folder: Path) -> Path:
    """Make a site, or finish one that lacks folders. An existing config.toml is kept. Returns its path."""
    path = make_folder(folder) / "config.toml"
    if not path.exists():
        write_whole(path, [configuration.TEMPLATE.read_bytes()])
    site = Site.open(path)
    for needed in (site.inbox, site.outbox, site.archive, site.quarantine):
        make_folder(needed)
    with site.lock("writer"), database.writing(site.data):
        return path
