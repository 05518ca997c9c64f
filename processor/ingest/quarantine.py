"""Setting aside what was refused, with the reason beside it."""

from collections.abc import Iterable
from pathlib import PurePath

from flows.errors import printable
from processor.exchange.journal import FileEntry
from processor.exchange.names import safe_name
from processor.exchange.parcel import QUARANTINE, Item, Parcel
from processor.state.quarantined import REASON
from processor.store import outbound
from processor.store.database import Database


class Quarantine:
    def __init__(self, db: Database, parcel: Parcel) -> None:
        self._db = db
        self._parcel = parcel
        self._names: set[str] = set()

    def add(self, entry: FileEntry, name: str) -> Item:
        """A place for what was refused, under its own name unless that has been used."""
        path = PurePath(safe_name(name))
        name = path.name
        attempt = 0
        while self._is_used(name) or self._is_used(name + REASON) or name.endswith(REASON):
            attempt += 1
            tag = str(entry.number) if attempt == 1 else f"{entry.number}-{attempt}"
            name = f"{path.stem}.{tag}{path.suffix}"
        self._names |= {name, name + REASON}
        return self._parcel.add(QUARANTINE, "", name, entry.number)

    def give_reason(self, item: Item, entry: FileEntry, verdict: str, faults: Iterable[str]) -> None:
        heading = f"{entry.place or entry.name}, received {entry.at} (entry {entry.number}): {verdict}"
        lines = [heading, "", *(line for fault in faults for line in fault.split("\n"))]
        reason = self._parcel.add(QUARANTINE, "", item.name + REASON, entry.number)
        reason.write(printable(line).encode() + b"\n" for line in lines)

    def _is_used(self, name: str) -> bool:
        return name in self._names or outbound.has_name(self._db, QUARANTINE, name)
