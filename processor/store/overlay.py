"""A scratch database that sees what validation needs of a site's, and never writes to that."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from flows.tabular.tables import TABLES
from processor.store.database import FILE, Database, columns_of

_COPIED = {
    **dict.fromkeys(["withdrawals", "withdrawn_documents"], "true"),
    **dict.fromkeys(["waivers", "reading_days", "pruned_days"], "true"),
    "entries": "number = (select max(number) from site.entries)",
    "documents": "digest is not null or id = (select max(id) from site.documents)",
    **dict.fromkeys(["spells", "spell_amendments", "fact_index"], "true"),
    **dict.fromkeys(["terms", "runs", "calendar", "disputes", "standing_editions"], "true"),
}
_TOO_LARGE_TO_COPY = (
    "blocks",
    "fingerprints",
    "live_references",
    "volumes",
    "volume_pages",
    "unfinished",
    "loss_factors",
    "schedules",
    *sorted(TABLES.keys() - _COPIED.keys()),
)


@contextmanager
def laid_over(scratch: Database, folder: Path) -> Iterator[None]:
    """The scratch database is new. It sees the site as it is now, whatever is done to that later."""
    scratch.execute("attach ? as site", (f"{(folder / FILE).absolute().as_uri()}?mode=ro",))
    scratch.execute("begin")
    for table, wanted in _COPIED.items():
        # A site that no writer has migrated yet may lack some columns, or the whole table.
        names = ", ".join(columns_of(scratch, table, "site"))
        if names:
            scratch.execute(f"insert into main.{table} ({names}) select {names} from site.{table} where {wanted}")
    for table in _TOO_LARGE_TO_COPY:
        held = columns_of(scratch, table, "site")
        if not held:
            continue
        defaults = columns_of(scratch, table)
        columns = list(defaults)
        of_site = ", ".join(name if name in held else f"{default} as {name}" for name, default in defaults.items())
        scratch.execute(f"alter table main.{table} rename to own_{table}")
        scratch.execute(
            f"create temp view {table} as select {of_site} from site.{table} union all select * from own_{table}"
        )
        scratch.execute(
            f"create temp trigger into_{table} instead of insert on {table}"
            f" begin insert into own_{table} values (new.{', new.'.join(columns)}); end"
        )
        # Only fingerprints are deleted, by their first column, as they are bound. The site's are then known twice.
        scratch.execute(
            f"create temp trigger from_{table} instead of delete on {table}"
            f" begin delete from own_{table} where {columns[0]} = old.{columns[0]}; end"
        )
    # A query that is left unfinished holds SQLite to one view of the site, through all the scratch database's commits.
    with closing(scratch.execute("select name from site.sqlite_schema")):
        scratch.execute("commit")
        yield
