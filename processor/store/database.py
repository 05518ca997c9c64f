"""Opening the database."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from processor.errors import Failure, TooNew, is_full
from processor.retry import retried

Database = sqlite3.Connection
DatabaseError = sqlite3.DatabaseError
FILE = "mds.sqlite"
VERSION = 2
"""The number of migrations. Checking it is what lets an up-to-date site skip loading them."""

_NETWORK_FILE_SYSTEMS = {"nfs", "nfs4", "cifs", "smb3", "smbfs", "ceph", "glusterfs", "lustre", "afs", "fuse.sshfs"}


@contextmanager
def writing(folder: Path) -> Iterator[Database]:
    """The one writing connection. The caller holds the writer's lock. What is not committed is undone."""
    kind = file_system_of(folder)
    if kind in _NETWORK_FILE_SYSTEMS:
        raise Failure(f"{folder} is on a network file system ({kind}), where SQLite is unsafe: set paths.data")
    with connected(folder) as db:
        if _prepare(db, folder) < VERSION:
            _migrate(db)
        yield db


@contextmanager
def reading(folder: Path) -> Iterator[Database]:
    """One unchanging view of the database, which blocks no writer. A new site reads as empty."""
    path = folder / FILE
    with _connected(path.absolute().as_uri() if path.exists() else ":memory:", folder) as db:
        db.execute("begin")  # Before the version is read, so that a migration cannot come between it and the rows.
        version = _version(db, folder)
        if not version:
            with closing(sqlite3.connect(":memory:", isolation_level=None)) as empty:
                _migrate(empty)
                yield empty
            return
        read_as_migrated(db)
        db.execute("pragma query_only = on")
        yield db


def connected(folder: Path) -> AbstractContextManager[Database]:
    """A bare connection to a folder's database."""
    return _connected((folder / FILE).absolute().as_uri(), folder)


@contextmanager
def _connected(address: str, folder: Path) -> Iterator[Database]:
    """SQLite has several names for a full disk, "disk I/O error" among them. Each becomes the system's own error."""
    try:
        with closing(sqlite3.connect(address, isolation_level=None, uri=True)) as db:
            yield db
    except sqlite3.OperationalError as error:
        name = getattr(error, "sqlite_errorname", "")
        is_full_here = name.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN")) and is_full(folder)
        # The room may have come back as the work was undone, or have been wanted for a sort in $TMPDIR.
        if is_full_here or name in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder) if is_full_here else None) from error
        raise


@retried
def begin(db: Database) -> None:
    db.execute("begin immediate")


@retried
def commit(db: Database) -> None:
    db.execute("commit")


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    begin(db)
    try:
        yield
        commit(db)
    finally:
        db.rollback()


@retried
def _prepare(db: Database, folder: Path) -> int:
    version = _version(db, folder)
    for setting in ("page_size = 16384", "journal_mode = wal", "synchronous = full", "journal_size_limit = 67108864"):
        db.execute(f"pragma {setting}")
    return version


@retried
def _version(db: Database, folder: Path) -> int:
    version: int = db.execute("pragma user_version").fetchone()[0]
    if version > VERSION:
        raise TooNew(
            f"{folder / FILE} was written by a newer mds (its format is {version}, and this one reads up to "
            f"{VERSION}): upgrade mds"
        )
    return version


def _migrate(db: Database) -> None:
    from processor.store.migrations import migrate

    # sqlite-utils would commit its own table, and then each step, apart from the version. In here it uses savepoints.
    with transaction(db):
        migrate(db)
        db.execute(f"pragma user_version = {VERSION}")


def read_as_migrated(db: Database) -> None:
    """Only a writer migrates, so that looking at a site never shuts an older mds out of it.

    Migrations only add tables, and columns with defaults. So this connection can stand temporary ones in for them.
    """
    if db.execute("pragma user_version").fetchone()[0] == VERSION:
        return
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as model:
        _migrate(model)
        for (table,) in model.execute("select name from sqlite_schema where type = 'table'").fetchall():
            held = columns_of(db, table)
            wanted = columns_of(model, table)
            added = [f"{default} as [{name}]" for name, default in wanted.items() if name not in held]
            if not held:
                db.execute(f"create temp table [{table}] as select {', '.join(added)} where false")
            elif added:
                db.execute(f"create temp view [{table}] as select *, {', '.join(added)} from main.[{table}]")


def columns_of(db: Database, table: str, schema: str = "main") -> dict[str, str]:
    """Each column's name, and its default as SQL. A table that does not exist has none."""
    query = "select name, coalesce(dflt_value, 'null') from pragma_table_info(?, ?)"
    return dict(db.execute(query, (table, schema)))


def file_system_of(folder: Path, mounts: Path = Path("/proc/mounts")) -> str:
    """The type of the file system that holds a folder, where the operating system tells."""
    if not mounts.exists():
        return ""
    table = [line.split() for line in mounts.read_text(errors="replace").splitlines()]
    kinds = {point.replace("\\040", " "): kind for _, point, kind, *_ in table}
    folder = folder.resolve()
    return next((kinds[str(place)] for place in (folder, *folder.parents) if str(place) in kinds), "")


def copy(db: Database, folder: Path) -> None:
    """Write what a reading connection sees as the database of another folder."""
    with connected(folder) as target:
        db.backup(target)


def remove(folder: Path) -> None:
    """SQLite would apply a log that was left behind to whichever database next had the name."""
    for ending in ("", "-wal", "-shm", "-journal"):
        (folder / f"{FILE}{ending}").unlink(missing_ok=True)


def is_damage(error: DatabaseError) -> bool:
    return error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))


def damage(db: Database) -> list[str]:
    try:
        return [text for (text,) in db.execute("pragma integrity_check(20)") if text != "ok"]
    except sqlite3.DatabaseError as error:
        if is_damage(error):
            return [str(error)]
        raise
