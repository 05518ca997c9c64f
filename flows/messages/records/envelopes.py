"""What is kept of every message, whatever it holds."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import msgspec
import numpy as np
from xxhash import xxh3_128_digest

from flows.columns import Array, Columns, numbers
from flows.messages.layouts.common import INSTANTS, Common, Payload

_CANONICAL = msgspec.msgpack.Encoder()


@dataclass
class Envelopes(Columns):
    position: Array
    """The message's place in its document, from 1."""
    sent: Array
    high: Array
    low: Array
    """With `high`, a 126-bit fingerprint that is the same only for a message delivered again."""

    @classmethod
    def of(cls, positions: Iterable[int], commons: Sequence[Common], contents: Array) -> Self:
        """The fingerprint ignores the file's form and spacing, and the blocks that routing adds."""
        for common in commons:
            common.A0 = common.D0 = msgspec.UNSET
        high, low = ((_digests_of(commons) + contents) >> np.uint64(1)).astype(np.int64).T
        return cls(numbers(positions), numbers([INSTANTS[common.S1.senderTimestamp] for common in commons]), high, low)

    @classmethod
    def of_payloads(cls, positions: Iterable[int], payloads: Collection[Payload[Any, Any]]) -> Self:
        contents = _digests_of(payload.CustomBlock for payload in payloads)
        return cls.of(positions, [payload.CommonBlock for payload in payloads], contents)


def digests(values: Iterable[bytes]) -> Array:
    """128-bit digests as rows of two halves, which can be added."""
    return np.frombuffer(b"".join(values), "<u8").reshape(-1, 2)


def _digests_of(blocks: Iterable[object]) -> Array:
    return digests(map(xxh3_128_digest, map(_CANONICAL.encode, blocks)))
