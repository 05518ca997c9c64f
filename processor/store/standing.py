"""Standing data. Every edition of an entity is kept, side by side."""

from collections.abc import Iterable
from datetime import date

import msgspec

from flows.standing.entities import Entity
from flows.standing.reading import Edition, StandingRows
from processor.store.database import Database

Row = dict[str, str]


def append(db: Database, document: int, part: StandingRows) -> None:
    db.execute("insert or ignore into standing_editions values (?, ?, ?, ?, ?)", (document, *part.edition))
    db.executemany(
        "insert into standing_rows values (?, ?, ?)",
        ((document, row[0], msgspec.json.encode(row).decode()) for row in part.rows),
    )


def editions(db: Database, entity: Entity, seen: int) -> dict[int, Edition]:
    """Each edition by its document, in order of arrival."""
    found = db.execute(
        "select * from standing_editions where entity = ? and document <= ? order by document", (entity.number, seen)
    )
    return {document: Edition(*edition) for document, *edition in found}


def newest(db: Database, entity: Entity, seen: int) -> list[int]:
    """The documents that make up the newest edition: a full one, then any changes to it.

    The latest to arrive is the newest, unless its series has already had a higher version.
    """
    documents: list[int] = []
    highest: dict[str, int] = {}
    for document, edition in editions(db, entity, seen).items():
        if edition.version >= highest.get(edition.series, 0):
            highest[edition.series] = edition.version
            documents = [document] if edition.is_full else [*documents, document]
    return documents


def rows(db: Database, entity: Entity, documents: list[int], leads: Iterable[str] | None = None) -> list[Row]:
    """An edition's rows, or those whose first field is one of `leads`."""
    names = [field.name for field in entity.fields]
    only = "" if leads is None else "and lead in (select value from json_each(:leads))"
    wanted = msgspec.json.encode(list(leads or ())).decode()
    held: list[Row] = []
    for document in documents:
        found = db.execute(
            f"select fields from standing_rows where document = :document {only} order by rowid",
            {"document": document, "leads": wanted},
        )
        newer = [dict(zip(names, msgspec.json.decode(fields), strict=True)) for (fields,) in found]
        if held:
            replaced = {tuple(row[name] for name in entity.key) for row in newer}
            held = [row for row in held if tuple(row[name] for name in entity.key) not in replaced]
        held += newer
    return held


def in_force(found: Iterable[Row], day: date) -> list[Row]:
    """The rows that apply on a day. The latest effective-from comes last."""
    text = day.isoformat()
    applying = (row for row in found if row.get("effective_from", "") <= text <= (row.get("effective_to") or text))
    return sorted(applying, key=lambda row: row.get("effective_from", ""))
