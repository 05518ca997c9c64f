"""File operations that survive a power cut."""

import errno
import os
import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path

from processor.retry import retried

_SYNCS_AT_ONCE = 16


@retried
def sync(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if not (error.errno == errno.EINVAL and path.is_dir()):  # Some network shares cannot sync a folder.
            raise
    finally:
        os.close(descriptor)


def sync_all(paths: Iterable[Path]) -> None:
    """Syncs that overlap share the file system's own commits, so many cost little more than one."""
    distinct = list(dict.fromkeys(paths))
    if len(distinct) <= 2:
        for path in distinct:
            sync(path)
        return
    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as threads:
        # Each is given the caller's context, which says where logs go.
        for task in [threads.submit(copy_context().run, sync, path) for path in distinct]:
            task.result()


def make_folder(path: Path) -> Path:
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        sync(path.parent)
    return path


def fresh_folder(path: Path) -> Path:
    """An empty folder for work in progress."""
    shutil.rmtree(path, ignore_errors=True)
    path.mkdir(parents=True, exist_ok=True)
    return path


def write_whole(path: Path, chunks: Iterable[bytes], mode: int = 0o666) -> None:
    """Make a file appear whole or not at all, and never with a wider mode than that given."""
    partial = make_folder(path.parent) / f".{path.name}.part"
    partial.unlink(missing_ok=True)
    with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.writelines(chunks)
    sync(partial)
    partial.replace(path)
    sync(path.parent)


@retried
def move_once(source: Path, target: Path) -> None:
    """Make a synced file appear at its target, whole. The caller syncs the target's folder.

    After a crash at any point, calling this again finishes the move and never repeats it, even if the
    target has been taken away in between.
    """
    crossing = target.with_name(f".{target.name}.part")
    try:
        source.rename(target)
        return
    except FileNotFoundError:
        if source.exists():
            raise
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        if source.exists():
            try:
                shutil.copyfile(source, crossing)
                sync_all([crossing, crossing.parent])
            except OSError:
                crossing.unlink(missing_ok=True)
                raise
            source.unlink()
            sync(source.parent)
    if crossing.exists():
        crossing.rename(target)
