"""Putting messages and tables into a parcel, for their recipients."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from flows.documents.context import MEGABYTE
from flows.messages.codecs.encoder import encode
from flows.messages.codecs.framing import FRAMINGS, Framing
from flows.messages.layouts.common import Common, Environment, Layout, Message, Payload, Sender
from flows.periods import as_datetime, format_timestamp
from processor.config import Settings
from processor.exchange.names import recipient_folder
from processor.exchange.parcel import OUTBOX, Item, Parcel
from processor.outbound.gzip_stream import SUFFIX, GzipStream

_LONGEST_NOTE = 500


@dataclass(frozen=True)
class Signature:
    """How the site signs what it sends at one time. Nothing in it is random, so a replay sends the same bytes."""

    settings: Settings
    time: int

    @cached_property
    def _tail(self) -> str:
        return f"{self.settings.site.dip_id}-MDS-{as_datetime(self.time):%Y%m%d}"

    def sender(self, layout: Layout, serial: str, note: str | None = None, correlation: str | None = None) -> Sender:
        site = self.settings.site
        interface = layout.interface.rstrip("AB")  # REP-002A and REP-002B are referred to as REP-002.
        reference = f"S-{interface}-{self._tail}-{serial}"
        environment: Environment = "PRD" if site.production else "SIT"
        timestamp = format_timestamp(self.time)
        note = note and note[:_LONGEST_NOTE]
        return Sender(environment, note, reference, timestamp, site.dip_id, "MDS", correlation, None)

    def encode(self, common: Common, custom: object) -> bytes:
        return encode(Message(Payload(common, custom)), FRAMINGS[self.settings.outbox.format])


class _Part:
    """One file of messages. Its size is that of its text, so compressing does not move the splits."""

    def __init__(self, item: Item, framing: Framing, limit: float, gzip: GzipStream | None) -> None:
        self._item = item
        self._framing = framing
        self._limit = limit
        self._gzip = gzip
        self._size = 0

    def fill(self, first: bytes, others: Iterator[bytes]) -> bytes | None:
        """Append messages while they fit, and return the one that does not. It takes at least one, however large."""
        waiting: bytes | None = first

        def fitting() -> Iterator[bytes]:
            nonlocal waiting
            while waiting and self._has_room_for(waiting):
                text = (self._framing.between if self._size else self._framing.opening) + waiting
                self._size += len(text)
                yield self._gzip.add(text) if self._gzip else text
                waiting = next(others, None)

        self._item.write(fitting())
        return waiting

    def _has_room_for(self, message: bytes) -> bool:
        size = self._size + len(self._framing.between) + len(message) + len(self._framing.closing)
        return not self._size or size <= self._limit

    def close(self) -> None:
        closing = self._framing.closing
        self._item.write([self._gzip.finish(closing) if self._gzip else closing])


class MessageFiles:
    """Files of messages, one for each recipient and stem, split into parts at the configured size."""

    def __init__(self, parcel: Parcel, settings: Settings) -> None:
        self._parcel = parcel
        self._settings = settings.outbox
        self._open: dict[tuple[str, str], tuple[int, _Part]] = {}
        """The last part of each file, after its number."""

    def add(self, recipient: str, stem: str, messages: Iterable[bytes], entry: int = 0) -> None:
        """Append to the last part, and begin others as needed."""
        number, part = self._open.get((recipient, stem), (0, None))
        others = iter(messages)
        waiting = next(others, None)
        if part and waiting:
            waiting = part.fill(waiting, others)
        while waiting:
            if part:
                part.close()
            number += 1
            part = self._begin(recipient, stem if number == 1 else f"{stem}_part{number}", entry)
            self._open[recipient, stem] = number, part
            waiting = part.fill(waiting, others)

    def _begin(self, recipient: str, stem: str, entry: int) -> _Part:
        framing = FRAMINGS[self._settings.format]
        gzip = GzipStream() if self._settings.compress else None
        name = stem + framing.suffix + (SUFFIX if gzip else "")
        item = self._parcel.add(OUTBOX, recipient_folder(recipient), name, entry)
        return _Part(item, framing, self._settings.part_megabytes * MEGABYTE, gzip)

    def close(self) -> None:
        for _, part in self._open.values():
            part.close()
        self._open = {}
