"""Finding the files that have been published, and the copies kept of them."""

from pathlib import Path, PurePath

from flows.errors import shown
from processor.errors import Failure
from processor.exchange.parcel import OUTBOX, kept_path
from processor.outbound import gzip_stream
from processor.site import Site
from processor.store import outbound
from processor.store.database import Database
from processor.store.outbound import Outbound


def find_sent(db: Database, name: str) -> list[Outbound]:
    """By id, by name, or by recipient and name. A name may be a glob, and may leave out `.gz`.

    A file that was resent is given once.
    """
    path = PurePath(name)
    if name.isascii() and name.isdigit() and len(name) < 18:
        numbered = outbound.by_id(db, int(name))
        found = [numbered] if numbered and numbered.place == OUTBOX else []
    else:
        found = outbound.find(db, OUTBOX, path.parent.name, path.name)
        found += outbound.find(db, OUTBOX, path.parent.name, path.name + gzip_stream.SUFFIX)
    if not found:
        raise Failure(f"nothing called {shown(name)} has been published: `mds outbox list` shows what has")
    return sorted({(file.folder, file.name): file for file in found}.values())


def copy_of(site: Site, file: Outbound) -> Path:
    path = kept_path(site.data, file.id)
    if not path.exists():
        raise Failure(f"{file.folder}/{file.name} has been pruned")
    return path
