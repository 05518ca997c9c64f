"""Standing data. Every edition of an entity is kept, side by side.

Fields are stored by position, so a declaration may only grow at its end.
"""

from collections.abc import Iterable
from datetime import date
from itertools import zip_longest

import msgspec

from flows.standing.declaration import Entity, Row
from flows.standing.editions import Edition, StandingRows
from processor.store.blocks import EVERYTHING
from processor.store.database import Database
from processor.store.withdrawals import Seen, visible


def append(db: Database, document: int, part: StandingRows) -> None:
    db.execute("insert or ignore into standing_editions values (?, ?, ?, ?, ?)", (document, *part.edition))
    db.executemany(
        "insert into standing_rows values (?, ?, ?)",
        ((document, row[0], msgspec.json.encode(row).decode()) for row in part.rows),
    )


def editions(db: Database, entity: Entity, seen: Seen) -> dict[int, Edition]:
    """Each edition by its document, in order of arrival."""
    found = db.execute(
        f"select * from standing_editions where entity = :entity and {visible(seen)} order by document",
        {"entity": entity.number},
    )
    return {document: Edition(*edition) for document, *edition in found}


def newest(db: Database, entity: Entity, seen: Seen) -> list[int]:
    """The documents that make up the newest edition: a full one, then any changes to it.

    The latest to arrive is the newest, unless its series has already had a higher version.
    """
    return _chain(editions(db, entity, seen).items())


def is_replaced(db: Database, entity: Entity, document: int) -> bool:
    """Whether a document's edition would count again, for runs or for its version, if it came afresh."""
    held = editions(db, entity, EVERYTHING)
    own = held[document]
    rivals = {number: edition for number, edition in held.items() if edition.series == own.series}
    if any(number > document and edition.version == own.version for number, edition in rivals.items()):
        return True
    in_use = _chain(held.items())
    # The numbers of ISD and MDD cannot be compared, so an old edition of one must not undo the other.
    if own.series and any(held[number].series for number in in_use):
        return False
    return document not in in_use and all(edition.version <= own.version for edition in rivals.values())


def as_of(db: Database, entity: Entity, series: str, version: int) -> list[int]:
    """The same for a version. An entity that it did not bring is as the last version that did."""
    found = [
        (document, edition)
        for document, edition in editions(db, entity, EVERYTHING).items()
        if edition.series == series and edition.version <= version
    ]
    return _chain(sorted(found, key=lambda each: each[1].version))


def _chain(found: Iterable[tuple[int, Edition]]) -> list[int]:
    documents: list[int] = []
    highest: dict[str, int] = {}
    for document, edition in found:
        if edition.version >= highest.get(edition.series, 0):
            highest[edition.series] = edition.version
            documents = [document] if edition.is_full else [*documents, document]
    return documents


def is_published(db: Database, document: int) -> bool:
    """Whether the site made an edition itself, and did not receive it."""
    query = "select 1 from documents join entries on number = entry where id = ? and entries.kind = 'publication'"
    return bool(db.execute(query, (document,)).fetchone())


def size(db: Database, document: int) -> int:
    return int(db.execute("select count(*) from standing_rows where document = ?", (document,)).fetchone()[0])


def rows(db: Database, entity: Entity, documents: list[int], leads: Iterable[str] | None = None) -> list[Row]:
    """An edition's rows, or those whose first field is one of `leads`."""
    names = entity.names
    only = "" if leads is None else "and lead in (select value from json_each(:leads))"
    wanted = msgspec.json.encode(list(leads or ())).decode()
    held: list[Row] = []
    for document in documents:
        found = db.execute(
            f"select fields from standing_rows where document = :document {only} order by rowid",
            {"document": document, "leads": wanted},
        )
        newer = [dict(zip_longest(names, msgspec.json.decode(fields), fillvalue="")) for (fields,) in found]
        if held:
            replaced = set(map(entity.key_of, newer))
            held = [row for row in held if entity.key_of(row) not in replaced]
        held += newer
    return held


def in_force(found: Iterable[Row], day: date) -> list[Row]:
    """The rows that apply on a day. The latest effective-from comes last."""
    text = day.isoformat()
    applying = (row for row in found if row.get("effective_from", "") <= text <= (row.get("effective_to") or text))
    return sorted(applying, key=lambda row: row.get("effective_from", ""))
