"""Passing a share's messages from a worker to the files of their recipients, by way of the disk."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from processor.outbound.message_files import MessageFiles


@dataclass
class Spool:
    """A bad day has too many messages to hold in memory."""

    path: Path
    places: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """For each recipient, the length and offset of each of its messages."""

    @classmethod
    def of(cls, messages: Iterable[tuple[Iterable[str], bytes]], path: Path) -> "Spool":
        spool = cls(path)
        offset = 0
        with path.open("wb", buffering=1 << 20) as file:
            for recipients, text in messages:
                for recipient in recipients:
                    spool.places.setdefault(recipient, []).append((len(text), offset))
                offset += file.write(text)
        return spool

    def send(self, files: MessageFiles, stem: str) -> None:
        with self.path.open("rb") as file:
            for recipient, places in self.places.items():
                files.add(recipient, stem, (os.pread(file.fileno(), *place) for place in places))
        self.path.unlink()
