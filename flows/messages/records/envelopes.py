"""What is kept of every message, whatever it holds.

Fingerprints are stored. A change to how one is made would have every site take a repeat for a new message.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import msgspec
import numpy as np
from xxhash import xxh3_128_digest

from flows.columns import Array, Columns, Instants, numbers
from flows.memo import Memo
from flows.messages.layouts.common import INSTANTS, Common, Payload

Digests = Array
"""128-bit digests, shaped (rows, 2): two unsigned halves, so that digests can be combined by adding them."""

NOT_LIVE = -1
UNDATED = 0
_DATE = re.compile(r"-(20[0-9]{6})-")
_CANONICAL = msgspec.msgpack.Encoder()


@dataclass
class Envelopes(Columns):
    """One row a message."""

    position: Array
    """The message's place in its document, from 1."""
    sent: Instants
    high: Array
    low: Array
    """With `high`, a 126-bit fingerprint that is the same only for a message delivered again."""
    reference_date: Array
    """The date within a live message's reference, as in 20261210, or else UNDATED. NOT_LIVE for any other message."""
    reference_high: Array
    reference_low: Array
    """With `reference_high`, a 95-bit digest of a live message's sender and reference."""

    @classmethod
    def of(cls, positions: Array, sent: Instants, message_digests: Digests, commons: Sequence[Common] = ()) -> Self:
        """Readings that came in no message have no `commons`."""
        # Each half gives up a bit, to fit a signed integer.
        high, low = (message_digests >> np.uint64(1)).astype(np.int64).T
        return cls(positions, sent, high, low, *_references(commons, len(positions)))

    @classmethod
    def of_payloads(cls, positions: Iterable[int], payloads: Collection[Payload[Any, Any]]) -> Self:
        """The fingerprints are of decoded values, so they ignore the file's form and spacing."""
        commons = [payload.CommonBlock for payload in payloads]
        custom_digests = _block_digests(payload.CustomBlock for payload in payloads)
        return cls.of(numbers(positions), sent_times(commons), common_digests(commons) + custom_digests, commons)


def _references(commons: Sequence[Common], messages: int) -> tuple[Array, Array, Array]:
    """The three columns that stand for each live message's reference."""
    dates = np.full(messages, NOT_LIVE)
    halves = np.zeros((messages, 2), np.uint64)
    senders = [common.S1 for common in commons if common.S1.environmentTag == "PRD"]
    if senders:
        live = slice(None) if len(senders) == messages else [each.S1.environmentTag == "PRD" for each in commons]
        # What follows the last hyphen cannot hold the date, and is most often all that differs.
        date_of = Memo(_date_in)
        dates[live] = numbers([date_of[sender.senderUniqueReference.rpartition("-")[0]] for sender in senders])
        halves[live] = _block_digests([(sender.senderDIPID, sender.senderUniqueReference) for sender in senders])
    high, low = (halves >> np.array([1, 32], np.uint64)).astype(np.int64).T
    return dates, high, low


def _date_in(stem: str) -> int:
    found = _DATE.search(f"{stem}-")
    return int(found[1]) if found else UNDATED


def sent_times(commons: Sequence[Common]) -> Instants:
    return numbers([INSTANTS[common.S1.senderTimestamp] for common in commons])


def common_digests(commons: Sequence[Common]) -> Digests:
    """The blocks that routing adds differ between deliveries, so this first removes them from each CommonBlock."""
    for common in commons:
        common.A0 = common.D0 = msgspec.UNSET
    return _block_digests(commons)


def digests(texts: Iterable[bytes | memoryview]) -> Digests:
    """One row a text."""
    return np.frombuffer(b"".join(map(xxh3_128_digest, texts)), "<u8").reshape(-1, 2)


def _block_digests(blocks: Iterable[object]) -> Digests:
    return digests(map(_CANONICAL.encode, blocks))
