"""Files on their way out. They are written aside, made durable, committed, and only then moved into place."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from xxhash import xxh3_128

from processor.exchange.durable import make_folder, sync_all

OUTBOX = "outbox"
QUARANTINE = "quarantine"
_KEPT_A_FOLDER = 10_000


@dataclass
class Item:
    path: Path
    entry: int
    place: str
    folder: str
    name: str
    size: int = 0
    digest: xxh3_128 = field(default_factory=xxh3_128)

    def write(self, chunks: Iterable[bytes]) -> None:
        """Add to its end. The file is open only meanwhile, so any number of items can be growing at once."""
        with self.path.open("ab", buffering=1 << 18) as file:
            for chunk in chunks:
                self.digest.update(chunk)
                self.size += file.write(chunk)


class Parcel:
    """The files owed for one commit."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.items: list[Item] = []

    def add(self, place: str, folder: str, name: str, entry: int = 0) -> Item:
        item = Item(self.folder / f"outbound-{len(self.items)}", entry, place, folder, name)
        self.items.append(item)
        return item

    def adopt(self, path: Path, place: str, folder: str, name: str, entry: int = 0) -> None:
        """Add a file that another process has written. A digest in the making cannot be passed between them."""
        item = Item(path, entry, place, folder, name)
        with path.open("rb") as file:
            while chunk := file.read(1 << 18):
                item.digest.update(chunk)
                item.size += len(chunk)
        self.items.append(item)

    def sync(self) -> None:
        sync_all(item.path for item in self.items)

    def hand_over(self, data: Path, first_id: int) -> None:
        """Move the synced files to where they wait to be sent, and keep a second link to each for resending."""
        folders = set()
        for number, item in enumerate(self.items, first_id):
            waiting = pending_path(data, number)
            folders.add(make_folder(waiting.parent))
            item.path.rename(waiting)
            if item.place == OUTBOX:
                kept = kept_path(data, number)
                folders.add(make_folder(kept.parent))
                kept.unlink(missing_ok=True)
                try:
                    os.link(waiting, kept)
                except PermissionError:  # The file system has no hard links.
                    shutil.copyfile(waiting, kept)
        sync_all(folders)


def pending_path(data: Path, number: int) -> Path:
    return data / "pending" / str(number)


def kept_path(data: Path, number: int) -> Path:
    return data / "sent" / f"{number // _KEPT_A_FOLDER:06d}" / str(number)


def drop_strays(data: Path, last_id: int) -> None:
    """Remove files that a crash left waiting with no commit behind them."""
    for path in pending_path(data, 0).parent.glob("[0-9]*"):
        if int(path.name) > last_id:
            kept_path(data, int(path.name)).unlink(missing_ok=True)
            path.unlink()
