"""Copying a site's files to a backup and back, with the access that others have to them."""

import fcntl
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from processor.errors import Busy
from processor.exchange.durable import make_folder, write_whole

SETTINGS = "config.toml.saved"  # Under its own name, it could make the backup act as a site, on the live one's paths.
_CHUNK = 1 << 20


@contextmanager
def held(backup: Path, *, is_writing: bool) -> Iterator[None]:
    """The folder itself is locked, so that a backup that is read-only can be restored."""
    descriptor = os.open(backup, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if is_writing else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Busy(f"another `mds backup` or `mds restore` is using {backup}: try again when it ends") from None
        except OSError:
            pass  # Some network shares cannot lock a folder.
        yield
    finally:
        os.close(descriptor)


def keep_mode(source: Path, target: Path) -> None:
    """Others get just the access that they had. The owner can always write, even if a backup was made read-only."""
    with suppress(FileNotFoundError):
        target.chmod(stat.S_IMODE(source.stat().st_mode) | stat.S_IWUSR)


def keep_modes(source: Path, target: Path) -> None:
    for path in [target, *target.rglob("*")]:
        keep_mode(source / path.relative_to(target), path)


def copy_file(source: Path, target: Path) -> None:
    """A file that has gone meanwhile was sent, pruned or retried."""
    try:
        with source.open("rb") as original, (make_folder(target.parent) / target.name).open("wb") as copy:
            shutil.copyfileobj(original, copy)
    except FileNotFoundError:
        pass


def copy_whole(source: Path, target: Path) -> None:
    """The copy appears whole and synced, or not at all."""
    with source.open("rb") as original:
        write_whole(target, iter(partial(original.read, _CHUNK), b""), stat.S_IMODE(source.stat().st_mode))
    shutil.copymode(source, target)


def files_in(folder: Path) -> set[Path]:
    """By their paths within it."""
    return {path.relative_to(folder) for path in folder.rglob("[!.]*") if path.is_file()}


def copy_tree(source: Path, target: Path) -> None:
    for name in files_in(source):
        copy_file(source / name, target / name)
