"""The database's layout, as the steps that build it. A released step never changes: add another, and raise
`database.VERSION`.

Times are instants, `day` is a UTC day, and other dates are ISO text (see `flows.periods`).
"""

import sqlite3

from sqlite_utils import Database, Migrations

MIGRATIONS = Migrations("mds")


def migrate(connection: sqlite3.Connection) -> None:
    MIGRATIONS.apply(Database(connection, execute_plugins=False))


@MIGRATIONS()
def first_layout(db: Database) -> None:
    # The journal, as far as it has been applied.
    db.table("entries").create({"number": int, "kind": str, "at": int}, pk="number")
    db.table("settings").create({"entry": int, "json": str}, pk="entry")
    db.table("files").create(
        {"entry": int, "sender": str, "name": str, "size": int, "outcome": str, "detail": str}, pk="entry"
    )
    db.table("documents").create(
        {
            "id": int,
            "entry": int,
            "name": str,
            "kind": str,
            "digest": str,
            "accepted": int,
            "repeated": int,
            "refused": int,
            "rejected_periods": int,
            "first_day": int,
            "last_day": int,
        },
        pk="id",
    ).create_index(["entry"])
    db.execute("create index documents_digest on documents (digest) where digest is not null")
    db.table("rejection_counts").create({"code": str, "periods": int}, pk="code")
    db.table("taken").create({"path": str, "stamp": str})
    db.table("outbound").create(
        {"id": int, "entry": int, "place": str, "folder": str, "name": str, "size": int, "digest": str, "sent": int},
        pk="id",
    ).create_index(["name"])
    db.table("outbound").create_index(["place", "folder"])
    db.table("outbound").create_index(["entry"])
    db.execute("create index outbound_unsent on outbound (id) where not sent")

    # What was accepted. Rows are only ever added, and each carries the document that brought it.
    db.table("blocks").create(
        {
            "kind": str,
            "day": int,
            "bucket": int,
            "first_document": int,
            "last_document": int,
            "size": int,
            "data": bytes,
        }
    ).create_index(["kind", "day", "bucket", "last_document", "first_document"])
    db.table("terms").create({"id": int, "text": str}, pk="id")
    db.table("fingerprints").create({"hour": int, "data": bytes}).create_index(["hour"])
    db.table("load_shapes").create(
        {"document": int, "position": int, "sent": int, "day": int, "category": str, "data": bytes}
    ).create_index(["day"])
    db.table("annual_totals").create({"document": int, "sent": int, "day": int, "category": str, "wh": int})
    db.table("notices").create(
        {
            "document": int,
            "sent": int,
            **dict.fromkeys(["event", "kind", "sender", "first_date", "last_date"], str),
            "data": bytes,
        }
    ).create_index(["event"])
    db.table("loss_factors").create(
        {"document": int, "created": int, "distributor": str, "settlement_date": str, "data": bytes}
    ).create_index(["settlement_date"])
    db.table("standing_editions").create(
        {"document": int, "entity": int, "series": str, "version": int, "is_full": int}, pk="document"
    )
    db.table("standing_rows").create({"document": int, "lead": str, "fields": str}).create_index(["document", "lead"])
    dated = {"effective_from": str, "effective_to": str}
    tables: dict[str, dict[str, type]] = {
        "additional_bm_units": {"mpan": int, "bm_unit": str, **dated},
        "msid_pairs": {"import_mpan": int, "export_mpan": int, "import_consent": int, "export_consent": int, **dated},
        "delivered_volumes": {"import_mpan": int, "settlement_date": str, "period": int, "kind": str, "wh": int},
        "llf_ids": {"distributor": str, "duos_tariff": str, "llf_id": str, "effective_from": str},
        "storage": {"mpan": int, "facility": str, **dated},
        "correction_factors": {
            "gsp_group": str,
            "settlement_date": str,
            "period": int,
            "import_factor": str,
            "export_factor": str,
        },
        "scaling_weights": {"ccc": int, "weight": str, "effective_from": str},
        "disputes": {"dispute": str, "mpan": int, "from_date": str, "to_date": str},
        "calendar": {"settlement_date": str, "run_type": str, "run_date": str},
        "classes": {
            "ccc": int,
            **dict.fromkeys(["segment", "quantity", "component", "connection_type", "flags", "effective_from"], str),
        },
    }
    for name, columns in tables.items():
        db.table(name).create({"id": int, "document": int, **columns}, pk="id")
        if "settlement_date" in columns:
            db.table(name).create_index(["settlement_date"])

    # What is derived from it.
    db.table("spells").create(
        {"bucket": int, "through": int, "size": int, "spells": bytes, "appointments": bytes}, pk="bucket"
    )
    db.table("reading_days").create({"day": int, "minutes": int}, pk="day")
    db.table("pruned_days").create({"day": int}, pk="day")
    db.table("changes").create({"first_date": str, "last_date": str, "document": int}, pk=("first_date", "last_date"))
    db.table("runs").create(
        {
            "number": int,
            "settlement_date": str,
            "run_type": str,
            "started": int,
            "seen": int,
            "entry": int,
            "status": str,
            "detail": str,
            "mpans": int,
            "exceptions": int,
        },
        pk="number",
    ).create_index(["settlement_date"])
    db.table("run_results").create({"run": int, "name": str, "data": bytes}).create_index(["run", "name"], unique=True)
    db.table("annual_runs").create({"number": int, "date": str, "entry": int}, pk="number")


@MIGRATIONS()
def second_layout(db: Database) -> None:
    """It only adds tables, and columns with defaults: `database.reading` relies on that."""
    db.table("withdrawals").create(
        {"number": int, "at": int, "reason": str, "file": int, "run": int, "name": str, "days": str}, pk="number"
    ).create_index(["run"])
    db.table("withdrawn_documents").create({"document": int, "withdrawal": int}, pk="document")
    db.table("revisions").create({"revision": int, "corrected_from": str}, pk="revision")
    db.table("waivers").create(
        {"entry": int, "settlement_date": str, "run_type": str, "run_date": str, "reason": str}, pk="entry"
    )
    db.execute("alter table runs add column revision integer not null default 1")
    for table in ("load_shapes", "annual_totals"):
        db.execute(f"alter table {table} add column run integer not null default 0")
    db.table("notes").create({"document": int, "text": str}).create_index(["document"])
    db.table("unfinished").create({"document": int, "high": int, "low": int, "periods": bytes}).create_index(["high"])
    db.table("unfinished").create_index(["document"])
    db.table("live_references").create({"date": int, "data": bytes}).create_index(["date"])
    db.table("volumes").create(
        {"first_page": int, "pages": int, "kind": str, "filed_under": int, "size": int, "sieve": bytes}, pk="first_page"
    ).create_index(["kind", "filed_under"])
    db.table("volume_pages").create({"id": int, "data": bytes}, pk="id")
    db.table("environments").create({"document": int, "live": int, "test": int}, pk="document")
    db.table("meters").create(
        {
            **dict.fromkeys(["id", "document", "mpan"], int),
            **dict.fromkeys(["effective_from", "supplier", "segment", "connection_type", "direction"], str),
            **dict.fromkeys(["duos_tariff", "gsp_group"], str),
            **dict.fromkeys(["domestic", "energised"], int),
            "effective_to": str,
        },
        pk="id",
    )
    db.table("agreed_capacity").create(
        {"id": int, "document": int, "mpan": int, "effective_from": str, "va": int, "site": str}, pk="id"
    )
    db.table("schedules").create(
        {
            "document": int,
            **dict.fromkeys(["distributor", "gsp_group", "effective_from", "effective_to"], str),
            "data": bytes,
        },
        pk="document",
    )
    db.execute("alter table correction_factors add column run_type text")
    db.table("gsp_group_take").create(
        {
            "id": int,
            "document": int,
            "gsp_group": str,
            "settlement_date": str,
            "period": int,
            "wh": int,
            "run_type": str,
        },
        pk="id",
    ).create_index(["settlement_date"])
    db.table("passed_over").create({"document": int, "interface": str, "messages": int})
    db.table("spell_amendments").create({"key": int, "spells": bytes, "appointments": bytes}, pk="key")
    db.table("fact_index").create({"page": int, "data": bytes}, pk="page")
