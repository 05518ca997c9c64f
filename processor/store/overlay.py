"""A scratch database that sees what validation needs of a site's, and never writes to that."""

from pathlib import Path

from flows.tabular.tables import TABLES
from processor.store.database import FILE, Database, columns_of

_COPIED = {
    **dict.fromkeys(["withdrawals", "withdrawn_documents"], "true"),
    **dict.fromkeys(["waivers", "reading_days", "pruned_days"], "true"),
    "entries": "number = (select max(number) from site.entries)",
    "documents": "digest is not null or id = (select max(id) from site.documents)",
    **dict.fromkeys(["terms", "spells", "runs", "calendar", "disputes", "standing_editions"], "true"),
}
_TOO_LARGE_TO_COPY = (
    "blocks",
    "fingerprints",
    "live_references",
    "unfinished",
    "loss_factors",
    *sorted(TABLES.keys() - _COPIED.keys()),
)


def lay_over(scratch: Database, folder: Path) -> None:
    """The scratch database is new. It sees the site as it is now, whatever is added later."""
    scratch.execute("attach ? as site", (f"{(folder / FILE).absolute().as_uri()}?mode=ro",))
    scratch.execute("begin")
    for table, wanted in _COPIED.items():
        # A site that no writer has migrated yet may lack some columns, or the whole table.
        names = ", ".join(columns_of(scratch, table, "site"))
        if names:
            scratch.execute(f"insert into main.{table} ({names}) select {names} from site.{table} where {wanted}")
    for table in _TOO_LARGE_TO_COPY:
        if not columns_of(scratch, table, "site"):
            continue
        (last,) = scratch.execute(f"select coalesce(max(rowid), 0) from site.{table}").fetchone()
        columns = ", ".join(f"new.{row[1]}" for row in scratch.execute(f"pragma main.table_info({table})"))
        scratch.execute(f"alter table main.{table} rename to own_{table}")
        scratch.execute(
            f"create temp view {table} as"
            f" select * from site.{table} where +rowid <= {last} union all select * from own_{table}"
        )
        scratch.execute(
            f"create temp trigger into_{table} instead of insert on {table}"
            f" begin insert into own_{table} values ({columns}); end"
        )
    scratch.execute("commit")
