"""Putting messages and tables into a parcel, for their recipients."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from flows.documents.context import MEGABYTE
from flows.messages.codecs.encoder import encode
from flows.messages.codecs.framing import FRAMINGS
from flows.messages.layouts.common import Common, Environment, Layout, Message, Payload, Sender
from flows.periods import as_datetime, format_timestamp
from processor.config import Settings
from processor.exchange.names import recipient_folder
from processor.exchange.parcel import OUTBOX, Item, Parcel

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


class MessageFiles:
    """Files of messages, one for each recipient and stem, split into parts at the configured size."""

    def __init__(self, parcel: Parcel, settings: Settings) -> None:
        self._parcel = parcel
        self._limit = settings.outbox.part_megabytes * MEGABYTE
        self._suffix, self._opening, self._between, self._closing = FRAMINGS[settings.outbox.format]
        self._parts: dict[tuple[str, str], list[Item]] = {}

    def add(self, recipient: str, stem: str, messages: Iterable[bytes], entry: int = 0) -> None:
        """Append to the last part, and begin others as needed. A part holds at least one message, however large."""
        parts = self._parts.setdefault((recipient, stem), [])
        source = iter(messages)
        waiting = next(source, None)

        def fitting(item: Item) -> Iterator[bytes]:
            nonlocal waiting
            while waiting and (not item.size or self._fits(item, waiting)):
                yield (self._between if item.size else self._opening) + waiting
                waiting = next(source, None)

        while waiting:
            if not parts or not self._fits(parts[-1], waiting):
                name = f"{stem}_part{len(parts) + 1}" if parts else stem
                parts.append(self._parcel.add(OUTBOX, recipient_folder(recipient), name + self._suffix, entry))
            parts[-1].write(fitting(parts[-1]))

    def _fits(self, item: Item, message: bytes) -> bool:
        return item.size + len(self._between) + len(message) + len(self._closing) <= self._limit

    def close(self) -> None:
        for parts in self._parts.values():
            for item in parts:
                item.write([self._closing])
        self._parts = {}
