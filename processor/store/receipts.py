"""What has been received: the journal's entries, files, and the documents in them.

A document's id is the site's sequence number. It only rises, everything accepted carries one, and a run
records the last that it saw.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from flows.notes import Notes
from processor.config import Settings
from processor.store.database import Database


@dataclass
class Document:
    """Its counts are of messages, or of rows for a table."""

    id: int
    entry: int
    name: str
    kind: str = ""
    digest: str | None = None
    accepted: int = 0
    repeated: int = 0
    refused: int = 0
    rejected_periods: int = 0
    first_day: int | None = None
    last_day: int | None = None
    """The span of UTC days of its consumption, if it has any."""
    notes: Notes = field(default_factory=Notes, compare=False)
    """What was assumed, passed over or replaced. They have a table of their own: see `notes_on`."""


class File(NamedTuple):
    entry: int
    received: int
    sender: str
    name: str
    size: int
    outcome: str
    detail: str


def last_entry(db: Database) -> int:
    return int(db.execute("select coalesce(max(number), 0) from entries").fetchone()[0])


def last_document(db: Database, entry: int | None = None) -> int:
    """The sequence number now, or as it stood after an entry."""
    query = "select id from documents where entry <= ? order by entry desc, id desc limit 1"
    found = db.execute(query, (last_entry(db) if entry is None else entry,)).fetchone()
    return int(found[0]) if found else 0


def add_entries(db: Database, entries: Iterable[tuple[int, str, int]]) -> None:
    db.executemany("insert into entries values (?, ?, ?)", entries)


def add_files(db: Database, files: Iterable[File], documents: Collection[Document]) -> None:
    db.executemany(
        "insert into files values (?, ?, ?, ?, ?, ?)",
        [(file.entry, file.sender, file.name, file.size, file.outcome, file.detail) for file in files],
    )
    db.executemany(
        "insert into documents values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [tuple(value for name, value in vars(document).items() if name != "notes") for document in documents],
    )
    notes = [(document.id, text) for document in documents for text in document.notes.lines()]
    db.executemany("insert into notes values (?, ?)", notes)


def last_with_digest(db: Database, digest: str) -> int | None:
    """A withdrawn document does not count, so that it is new if it is sent again."""
    query = "select max(id) from documents where digest = ? and id not in (select document from withdrawn_documents)"
    found: int | None = db.execute(query, (digest,)).fetchone()[0]
    return found


def count_rejections(db: Database, periods: Mapping[str, int]) -> None:
    db.executemany(
        "insert into rejection_counts values (?, ?) on conflict do update set periods = periods + excluded.periods",
        periods.items(),
    )


def rejection_counts(db: Database) -> dict[str, int]:
    return dict(db.execute("select code, periods from rejection_counts order by code"))


_FILES = "select entry, at, sender, name, size, outcome, detail from files join entries on number = entry"


def recent_files(db: Database, count: int, skip: int = 0) -> list[File]:
    return [File(*row) for row in db.execute(f"{_FILES} order by entry desc limit ? offset ?", (count, skip))]


def find_files(
    db: Database, glob: str, sender: str | None, outcome: str | None, times: tuple[int, int] | None, count: int
) -> list[File]:
    """Newest first. The glob is matched against the sender's folder and the name. A span of time lacks its end."""
    start, end = times or (None, None)
    found = db.execute(
        f"{_FILES} where sender || '/' || name glob :glob and sender = coalesce(:sender, sender)"
        " and outcome = coalesce(:outcome, outcome) and (:start is null or (at >= :start and at < :end))"
        " order by entry desc limit :count",
        {"glob": glob, "sender": sender, "outcome": outcome, "start": start, "end": end, "count": count},
    )
    return [File(*row) for row in found]


def file_of(db: Database, entry: int) -> File | None:
    row = db.execute(f"{_FILES} where entry = ?", (entry,)).fetchone()
    return File(*row) if row else None


def files_named(db: Database, name: str) -> list[File]:
    """The name may start with the sender's folder."""
    query = f"{_FILES} where ? in (name, sender || '/' || name) order by entry"
    return [File(*row) for row in db.execute(query, (name,))]


def kind_and_time(db: Database, entry: int) -> tuple[str, int] | None:
    row = db.execute("select kind, at from entries where number = ?", (entry,)).fetchone()
    return (row[0], row[1]) if row else None


def documents_in(db: Database, entry: int) -> list[Document]:
    return [Document(*row) for row in db.execute("select * from documents where entry = ? order by id", (entry,))]


def document(db: Database, number: int) -> Document | None:
    row = db.execute("select * from documents where id = ?", (number,)).fetchone()
    return Document(*row) if row else None


def spans_of_files(db: Database, kinds: Collection[str]) -> Iterator[tuple[int, bool, int, int]]:
    """Each file with consumption: its entry, whether its documents are all of some kinds, and its span of UTC days."""
    return db.execute(
        f"select entry, min(kind in ({', '.join('?' * len(kinds))})), min(first_day) as first, max(last_day)"
        " from documents group by entry having first is not null",
        tuple(kinds),
    )


def count_files(db: Database) -> int:
    return int(db.execute("select count(*) from files").fetchone()[0])


def add_settings(db: Database, entry: int, settings: Settings) -> None:
    db.execute("insert into settings values (?, ?)", (entry, msgspec.json.encode(settings).decode()))


def settings_at(db: Database, entry: int) -> Settings | None:
    found = db.execute("select json from settings where entry <= ? order by entry desc limit 1", (entry,)).fetchone()
    return msgspec.json.decode(found[0], type=Settings) if found else None


def add_taken(db: Database, files: Iterable[tuple[str, str]]) -> None:
    """Note the paths and stamps of files that are stored but still in the inbox."""
    db.executemany("insert into taken values (?, ?)", files)


def taken(db: Database) -> set[tuple[str, str]]:
    return set(db.execute("select path, stamp from taken"))


def keep_taken(db: Database, files: Iterable[tuple[str, str]]) -> None:
    db.execute("delete from taken")
    add_taken(db, files)


def origin_of(db: Database, document: int) -> tuple[File, str]:
    """A document's file, and its own name there."""
    entry, name = db.execute("select entry, name from documents where id = ?", (document,)).fetchone()
    file = file_of(db, entry)
    assert file
    return file, name


def kind_of(db: Database, document: int) -> str:
    return str(db.execute("select kind from documents where id = ?", (document,)).fetchone()[0])


def notes_on(db: Database, entry: int) -> list[str]:
    query = "select text from notes join documents on id = document where entry = ? order by notes.rowid"
    return [text for (text,) in db.execute(query, (entry,))]
