"""Looking standing data up, and comparing its versions."""

from collections.abc import Iterable, Iterator

from flows.standing.declaration import Entity, Row
from flows.standing.editions import MDD, Edition
from flows.standing.entities import ENTITIES
from processor.errors import Failure
from processor.market_data.rules import Data
from processor.store import standing
from processor.store.blocks import EVERYTHING
from processor.store.database import Database


def all_editions(db: Database) -> dict[int, Edition]:
    return {
        d: edition for entity in ENTITIES.values() for d, edition in standing.editions(db, entity, EVERYTHING).items()
    }


def label(edition: Edition) -> str:
    name = str(edition.version) if edition.series == MDD else f"{edition.series} {edition.version}"
    return (name if edition.series else "unnumbered") + ("" if edition.is_full else " (changes)")


def documents_of(db: Database, entity: Entity, version: int | None) -> list[int]:
    """Those of the newest edition, or of a version: MDD's if it has that number, and otherwise ISD's."""
    if version is None:
        return standing.newest(db, entity, EVERYTHING)
    numbered = [edition for edition in all_editions(db).values() if edition.series]
    if not (series := sorted({edition.series for edition in numbered if edition.version == version}, reverse=True)):
        held = ", ".join(map(str, sorted({edition.version for edition in numbered}))) or "none"
        raise Failure(f"version {version} is not loaded; those that are: {held}")
    return next(filter(None, (standing.as_of(db, entity, each, version) for each in series)), [])


def rows_of(db: Database, entity: Entity, version: int | None) -> list[Row]:
    if not (documents := documents_of(db, entity, version)):
        when = "" if version is None else f" in version {version}"
        raise Failure(f"entity {entity.number}, {entity.title}, is not loaded{when}: `mds mdd list` shows what is")
    return standing.rows(db, entity, documents)


def load(db: Database, version: int | None = None, entities: Iterable[Entity] = ENTITIES.values()) -> Data:
    found = ((entity, documents_of(db, entity, version)) for entity in entities)
    return Data({entity.number: standing.rows(db, entity, documents) for entity, documents in found if documents})


def listing(db: Database) -> Iterator[dict[str, object]]:
    """Each edition of each entity, or one blank line for an entity that has none."""
    for entity in ENTITIES.values():
        named, current = {"entity": entity.number, "name": entity.title}, standing.newest(db, entity, EVERYTHING)
        for document, edition in standing.editions(db, entity, EVERYTHING).items():
            yield named | {
                "version": label(edition),
                "rows": standing.size(db, document),
                "in_use": document in current,
            }
        if not current:
            yield named | {"version": None, "rows": None, "in_use": False}


def differences(entity: Entity, old: list[Row], new: list[Row]) -> Iterator[dict[str, object]]:
    was, now = ({entity.key_of(row): row for row in rows} for rows in (old, new))
    for key in sorted(key for key in was.keys() | now.keys() if was.get(key) != now.get(key)):
        before, after = was.get(key), now.get(key)
        fields = (
            [f"{n}: {before[n]!r} to {after[n]!r}" for n in before if before[n] != after[n]] if before and after else []
        )
        change = "changed" if fields else "added" if after else "removed"
        yield {"entity": entity.number, "change": change, "key": " ".join(key), "fields": "; ".join(fields)}
