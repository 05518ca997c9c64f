"""Looking standing data up, and comparing its versions."""

from collections.abc import Iterable, Iterator

from flows.standing.declaration import Entity, Row
from flows.standing.editions import Edition
from flows.standing.entities import ENTITIES
from processor.errors import Failure
from processor.market_data.rules import Data
from processor.store import standing
from processor.store.blocks import EVERYTHING
from processor.store.database import Database


def all_editions(db: Database) -> dict[int, Edition]:
    """By the document that brought each."""
    editions: dict[int, Edition] = {}
    for entity in ENTITIES.values():
        editions |= standing.editions(db, entity, EVERYTHING)
    return editions


def documents_of(db: Database, entity: Entity, version: int | None) -> list[int]:
    """Those of the newest edition, or of a version: MDD's if it has that number, and otherwise ISD's."""
    if version is None:
        return standing.newest(db, entity, EVERYTHING)
    numbered = [edition for edition in all_editions(db).values() if edition.series]
    series = sorted({edition.series for edition in numbered if edition.version == version}, reverse=True)
    if not series:
        held = ", ".join(map(str, sorted({edition.version for edition in numbered}))) or "none"
        raise Failure(f"version {version} is not loaded; those that are: {held}")
    return next(filter(None, (standing.as_of(db, entity, each, version) for each in series)), [])


def rows_of(db: Database, entity: Entity, version: int | None) -> list[Row]:
    documents = documents_of(db, entity, version)
    if not documents:
        when = "" if version is None else f" in version {version}"
        raise Failure(f"entity {entity.number}, {entity.title}, is not loaded{when}: `mds mdd list` shows what is")
    return standing.rows(db, entity, documents)


def load(db: Database, version: int | None = None, entities: Iterable[Entity] = ENTITIES.values()) -> Data:
    found = ((entity, documents_of(db, entity, version)) for entity in entities)
    return Data({entity.number: standing.rows(db, entity, documents) for entity, documents in found if documents})


def listing(db: Database) -> Iterator[dict[str, object]]:
    """Each edition of each entity, or one blank line for an entity that has none."""
    for entity in ENTITIES.values():
        named = {"entity": entity.number, "name": entity.title}
        current = standing.newest(db, entity, EVERYTHING)
        for document, edition in standing.editions(db, entity, EVERYTHING).items():
            yield named | {
                "version": edition.label,
                "rows": standing.size(db, document),
                "in_use": document in current,
            }
        if not current:
            yield named | {"version": None, "rows": None, "in_use": False}


def differences(entity: Entity, old: list[Row], new: list[Row]) -> Iterator[dict[str, object]]:
    old_rows = {entity.key_of(row): row for row in old}
    new_rows = {entity.key_of(row): row for row in new}
    for key in sorted(old_rows.keys() | new_rows.keys()):
        before = old_rows.get(key)
        after = new_rows.get(key)
        if before == after:
            continue
        fields = []
        if before and after:
            change = "changed"
            fields = [f"{name}: {before[name]!r} to {after[name]!r}" for name in before if before[name] != after[name]]
        else:
            change = "added" if after else "removed"
        yield {"entity": entity.number, "change": change, "key": " ".join(key), "fields": "; ".join(fields)}
