"""The journalled operation that makes a new version of standing data."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from flows.standing.declaration import Entity, Row
from flows.standing.editions import MDD, Edition, StandingRows
from flows.standing.entities import ENTITIES, USED_BY_RUNS
from flows.standing.formats import DATE
from flows.tabular.sheet import csv_chunks
from processor.exchange.journal import PublicationEntry
from processor.exchange.parcel import OUTBOX
from processor.market_data.changes import applied
from processor.mdd import editions
from processor.operation import Work
from processor.store import changes, receipts, standing
from processor.store.receipts import Document
from processor.writer import Commit

_RECIPIENT = "MDD"


class NewEdition(NamedTuple):
    entity: Entity
    file_name: str
    rows: list[Row]
    is_changed: bool


def perform(work: Work, entry: PublicationEntry) -> list[NewEdition]:
    """The new version has every entity whole, so it stands apart from whatever is loaded later."""
    with work.site.reading() as db:
        held = editions.load(db).rows
    version = entry.mdd_version
    new_editions = []
    for number in sorted(held.keys() | entry.rows.keys()):
        entity = ENTITIES[number]
        name = entity.file_name(version)
        changed = [dict.fromkeys(entity.names, "") | row for row in entry.rows.get(number, ())]
        rows = applied(entity, held.get(number, ()), changed)
        work.parcel.add(OUTBOX, _RECIPIENT, f"MDD-complete_{name}").write(_as_csv(entity, rows))
        if changed:
            title = f"{MDD}Entity{number},{entity.title},{version},I\n".encode()
            work.parcel.add(OUTBOX, _RECIPIENT, f"MDD-incremental_{name}").write([title, *_as_csv(entity, changed)])
        new_editions.append(NewEdition(entity, name, rows, bool(changed)))
    return new_editions


def record(commit: Commit, entry: PublicationEntry, result: list[NewEdition]) -> None:
    db = commit.db
    documents = []
    for document, (entity, name, rows, is_changed) in enumerate(result, receipts.last_document(db) + 1):
        edition = Edition(entity.number, MDD, entry.mdd_version, is_full=True)
        values = [[row[field] for field in entity.names] for row in rows]
        standing.append(db, document, StandingRows(edition, values))
        documents.append(Document(document, entry.number, name, entity.title, accepted=len(rows)))
        if is_changed and entity in USED_BY_RUNS:
            changes.note(db, [(date.min, date.max)], document)
    receipts.add_files(db, [], documents)
    commit.log("standing data published", version=entry.mdd_version, rows=sum(map(len, entry.rows.values())))


def _as_csv(entity: Entity, rows: list[Row]) -> Iterator[bytes]:
    """With Elexon's headings and dates. A column of the forms is left out if it is blank throughout."""
    fields = [field for field in entity.fields if not field.form_only or any(row[field.name] for row in rows)]
    cells = (
        ["/".join(row[f.name].split("-")[::-1]) if f.format is DATE else row[f.name] for f in fields] for row in rows
    )
    return csv_chunks([field.headings[0] for field in fields], cells)
