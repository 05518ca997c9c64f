"""Bringing a copy of the database up to date, by writing only the rows that differ.

Rows are paired by their rowids. Every table is compared in full, except the few that hold nearly all the bytes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from processor.errors import Failure
from processor.store import codec, database
from processor.store.database import Database
from processor.store.digests import DAMAGE

_PACKED = ("blocks", "run_results", "fingerprints", "live_references")
"""These grow at their ends, and each row's `data` is packed with a checksum."""
_VOLUMES = ("volumes", "volume_pages")
_EDITED_BY_WITHDRAWALS = ("fingerprints", "live_references", *_VOLUMES)
_PLACE_OF_BLOCK = ("kind", "day", "bucket", "last_document", "first_document", "rowid")
_BLOCK_INDEX = "idx_blocks_kind_day_bucket_last_document_first_document"


class Mirror:
    """The connection's main database is the copy, and `site` is the original."""

    def __init__(self, db: Database, folder: Path) -> None:
        self.db = db
        self._folder = folder

    def is_of_same_making(self) -> bool:
        """A database that has been rebuilt or migrated since has other times in its table of migrations."""
        queries = ("select name, sql from {}.sqlite_schema order by name", "select * from {}._sqlite_migrations")
        return all(self._all(query.format("main")) == self._all(query.format("site")) for query in queries)

    def update(self, *, is_thorough: bool) -> None:
        """With `is_thorough`, even the bulky tables are compared in full."""
        kinds = "select kind from site.entries where number > (select coalesce(max(number), 0) from main.entries)"
        has_withdrawal = ("withdrawal",) in self.db.execute(kinds)
        doubtful = _EDITED_BY_WITHDRAWALS if has_withdrawal else ()
        self._drop_pruned_blocks()
        if self._all("select name from main.sqlite_schema where name = 'volumes'"):  # The release has none.
            self._drop_merged_volumes()
        for (table,) in self._all("select name from main.sqlite_schema where type = 'table'"):
            if is_thorough or table in doubtful:
                self._replace_what_differs(table)
            elif table in _VOLUMES:
                self._add_volumes(table)
            elif table in _PACKED and self._has_only_grown(table):
                self._add(table, f"rowid > {self._end(table)}")
            else:
                self._replace_what_differs(table)

    def _all(self, query: str) -> list[tuple[str, ...]]:
        return self.db.execute(query).fetchall()

    def _end(self, table: str) -> int:
        return int(self.db.execute(f"select coalesce(max(rowid), 0) from main.[{table}]").fetchone()[0])

    def _drop_pruned_blocks(self) -> None:
        """The indexes alone show them, so no block that stays is read."""
        is_same = " and ".join(f"theirs.{name} = own.{name}" for name in _PLACE_OF_BLOCK)
        self.db.execute(
            "delete from main.blocks where rowid in (select rowid from main.blocks as own"
            f" where not exists (select 1 from site.blocks as theirs indexed by {_BLOCK_INDEX} where {is_same}))"
        )

    def _drop_merged_volumes(self) -> None:
        """A volume is known by its label and size. Another may have taken its pages' numbers."""
        labels = "select first_page, pages, kind, filed_under, size from {}.volumes"
        for first, pages, *_ in self.db.execute(f"{labels.format('main')} except {labels.format('site')}").fetchall():
            self.db.execute("delete from main.volume_pages where id >= ? and id < ?", (first, first + pages))
            self.db.execute("delete from main.volumes where first_page = ?", (first,))

    def _add_volumes(self, table: str) -> None:
        """A volume that the copy has is whole there, so its first page stands for the rest."""
        is_held = f"exists (select 1 from main.{table} as own where own.rowid = theirs.first_page)"
        spans = self.db.execute(f"select first_page, pages from site.volumes as theirs where not {is_held}").fetchall()
        for first, pages in spans:
            self._add(table, f"rowid >= {first} and rowid < {first + pages}")

    def _has_only_grown(self, table: str) -> bool:
        """Whether the original has the copy's last row, and as many before it. An index gives the counts."""
        end = self._end(table)
        queries = (
            f"select * from {{}}.[{table}] where rowid = {end}",
            f"select count(*) from {{}}.[{table}] where +rowid <= {end}",
        )
        return all(self._all(query.format("main")) == self._all(query.format("site")) for query in queries)

    def _replace_what_differs(self, table: str) -> None:
        is_same = " and ".join(f"theirs.[{name}] is own.[{name}]" for name in database.columns_of(self.db, table))
        self.db.execute(
            f"delete from main.[{table}] as own"
            f" where not exists (select 1 from site.[{table}] as theirs where theirs.rowid = own.rowid and {is_same})"
        )
        self._add(table, f"not exists (select 1 from main.[{table}] as own where own.rowid = theirs.rowid)")

    def _add(self, table: str, condition: str) -> None:
        """Copy the original's rows that meet a condition."""
        names = ", ".join(["rowid", *(f"[{name}]" for name in database.columns_of(self.db, table))])
        # The rows are listed first. Otherwise SQLite would spool them all to $TMPDIR, as the condition reads the copy.
        original = f"site.[{table}] as theirs"
        self.db.execute(f"create temp table wanted as select rowid as id from {original} where {condition}")
        self.db.execute(f"insert into main.[{table}] ({names}) select {names} from {original} where rowid in wanted")
        if table in _PACKED:
            self._read_back(table)
        self.db.execute("drop table temp.wanted")

    def _read_back(self, table: str) -> None:
        for row, data in self.db.execute(f"select rowid, data from main.[{table}] where rowid in wanted"):
            try:
                codec.verify(data)
            except DAMAGE as error:
                raise Failure(
                    f"row {row} of the {table} table is damaged ({error}), so {self._folder} was left as it was. "
                    "`mds check` examines the site"
                ) from None


@contextmanager
def mirroring(original: Path, copy: Path) -> Iterator[Mirror]:
    """One view of the original, and one transaction of the copy, which the caller commits."""
    with database.connected(copy) as db:
        # A rollback journal leaves out the pages that are appended, which a write-ahead log would have written twice.
        db.execute("pragma journal_mode = delete")
        db.execute("pragma synchronous = extra")
        db.execute("pragma secure_delete = off")
        db.execute("attach ? as site", (f"{(original / database.FILE).absolute().as_uri()}?mode=ro",))
        db.execute("begin")  # `begin immediate` would ask for the original's lock too.
        db.execute("select count(*) from site.sqlite_schema").fetchall()
        yield Mirror(db, copy.parent)
