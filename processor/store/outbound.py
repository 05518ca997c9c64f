"""The files that the site owes or has sent, to the outbox or to quarantine."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from processor.store.database import Database


class Outbound(NamedTuple):
    id: int
    entry: int
    place: str
    folder: str
    name: str
    size: int
    digest: str
    sent: bool = False


def last_id(db: Database) -> int:
    return int(db.execute("select coalesce(max(id), 0) from outbound").fetchone()[0])


def add(db: Database, files: Iterable[Outbound]) -> None:
    db.executemany("insert into outbound values (?, ?, ?, ?, ?, ?, ?, ?)", files)


def unsent(db: Database) -> list[Outbound]:
    return [Outbound(*row) for row in db.execute("select * from outbound where not sent order by id")]


def mark_sent(db: Database, ids: Iterable[int]) -> None:
    db.executemany("update outbound set sent = 1 where id = ?", [(number,) for number in ids])


def has_name(db: Database, place: str, name: str) -> bool:
    return bool(db.execute("select 1 from outbound where name = ? and place = ?", (name, place)).fetchone())


def find(
    db: Database, place: str, folder: str = "", name: str = "*", *, after: int = 0, count: int = -1, skip: int = 0
) -> list[Outbound]:
    """The files whose names match a glob, newest first. With no folder, those of every folder."""
    in_folder = "and folder = :folder" if folder else ""
    found = db.execute(
        f"select * from outbound where place = :place {in_folder} and name glob :name and id > :after"
        " order by id desc limit :count offset :skip",
        {"place": place, "folder": folder, "name": name, "after": after, "count": count, "skip": skip},
    )
    return [Outbound(*row) for row in found]


def each(db: Database, place: str) -> Iterator[Outbound]:
    """Oldest first, and one at a time, since a large site has millions."""
    return (Outbound(*row) for row in db.execute("select * from outbound where +place = ? order by id", (place,)))


def by_id(db: Database, number: int) -> Outbound | None:
    row = db.execute("select * from outbound where id = ?", (number,)).fetchone()
    return Outbound(*row) if row else None


def of_entry(db: Database, entry: int) -> list[Outbound]:
    """A file that was resent is given once."""
    query = "select * from outbound where id in (select min(id) from outbound where entry = ? group by folder, name)"
    return [Outbound(*row) for row in db.execute(f"{query} order by name, folder", (entry,))]


def folders(db: Database, place: str) -> list[str]:
    return [name for (name,) in db.execute("select distinct folder from outbound where place = ? order by 1", (place,))]
