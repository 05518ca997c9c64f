"""Setting aside what was refused, with the reason beside it."""

import re
from collections.abc import Iterable
from pathlib import PurePath

from flows.errors import Faults, printable
from flows.intake.refusals import RefusedMessages
from processor.exchange.journal import FileEntry
from processor.exchange.names import safe_name
from processor.exchange.parcel import QUARANTINE, Item, Parcel
from processor.state.quarantined import REASON
from processor.store import outbound
from processor.store.database import Database

# What `add_messages` puts in a name, and any numbers that `add` put after it. The first release let these pile up.
_MARKS = re.compile(r"(?:\.(?P<label>refused|reused)(?:\.[0-9]+(?:-[0-9]+)?)*)+(?=\.(?:json|xml)$)")


def name_on_retry(held: str, received: str) -> str:
    """The name under which a quarantined file comes in again, given the name of the file that it came from.

    A whole file gets its own name back, since that can hold the version of standing data.

    >>> name_on_retry("GSP_Group_377.12.csv", "GSP_Group_377.csv"), name_on_retry("day.refused.12.json", "all.zip")
    ('GSP_Group_377.csv', 'day.refused.json')
    """
    name, marks = _MARKS.subn(r".\g<label>", held)
    return name if marks else received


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

    def add_messages(
        self, entry: FileEntry, name: str, label: str, parts: Iterable[RefusedMessages]
    ) -> tuple[Item, Faults]:
        """Set aside some messages of a named document. The faults returned give their places in that document.

        The reasons that are written give their places in the new file, since that is the one to be mended.
        """
        item = None
        as_received = Faults()
        as_held = Faults()
        line = 1
        for part in parts:
            suffix, opening, between, closing = part.framing
            item = item or self.add(entry, f"{PurePath(_MARKS.sub('', name)).stem}.{label}{suffix}")
            chunks = []
            for original, fault in zip(part.originals, part.faults, strict=True):
                lead = between if as_held.count else opening
                chunks += [lead, original]
                line += lead.count(b"\n")
                place, cause = fault.moved(as_held.count + 1, line)
                line += original.count(b"\n")
                as_held.add(f"{place}: {cause}", place)
                as_received.add(str(fault), fault.place)
            item.write(chunks)
        assert item
        item.write([closing])
        verdict = f"{as_held.count:,} of the messages in {name} were refused. Any others stand."
        self.give_reason(item, entry, f"{verdict} Messages and lines are counted in {item.name}.", as_held.lines())
        return item, as_received

    def give_reason(self, item: Item, entry: FileEntry, verdict: str, faults: Iterable[str]) -> None:
        heading = f"{entry.place or entry.name}, received {entry.at} (entry {entry.number}): {verdict}"
        lines = [heading, "", *(line for fault in faults for line in fault.split("\n"))]
        reason = self._parcel.add(QUARANTINE, "", item.name + REASON, entry.number)
        reason.write(printable(line).encode() + b"\n" for line in lines)

    def _is_used(self, name: str) -> bool:
        return name in self._names or outbound.has_name(self._db, QUARANTINE, name)
