"""What is kept of every message, whatever it holds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Self

import msgspec
import numpy as np
from xxhash import xxh3_128_digest

from flows.columns import Array, Columns, numbers
from flows.messages.common import INSTANTS, Payload

_CANONICAL = msgspec.msgpack.Encoder()
SENT = attrgetter("CommonBlock.S1.senderTimestamp")


@dataclass
class Envelopes(Columns):
    position: Array
    """The message's place in its document, from 1."""
    sent: Array
    high: Array
    low: Array
    """With `high`, a 126-bit fingerprint that is the same only for a message delivered again."""

    @classmethod
    def of(cls, positions: Iterable[int], payloads: Sequence[Payload[Any, Any]]) -> Self:
        """The fingerprint ignores the file's form and spacing, and the blocks that routing adds."""
        for payload in payloads:
            payload.CommonBlock.A0 = payload.CommonBlock.D0 = msgspec.UNSET
        digests = b"".join(map(xxh3_128_digest, map(_CANONICAL.encode, payloads)))
        high, low = (np.frombuffer(digests, "<u8") >> np.uint64(1)).astype(np.int64).reshape(-1, 2).T
        return cls(numbers(positions), numbers(map(INSTANTS.__getitem__, map(SENT, payloads))), high, low)
