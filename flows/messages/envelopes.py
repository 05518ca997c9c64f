"""What is kept of every message, whatever it holds."""

from dataclasses import dataclass
from typing import Any

import msgspec
from xxhash import xxh3_128_intdigest

from flows.columns import Array, Columns
from flows.messages.common import INSTANTS, Payload

_CANONICAL = msgspec.msgpack.Encoder()
_HALF = 63
_LOW = (1 << _HALF) - 1

Envelope = tuple[int, int, int, int]


@dataclass
class Envelopes(Columns):
    position: Array
    """The message's place in its document, from 1."""
    sent: Array
    high: Array
    low: Array
    """With `high`, a 126-bit fingerprint that is the same only for a message delivered again."""


def envelope(payload: Payload[Any, Any], position: int) -> Envelope:
    """The fingerprint ignores the file's form and spacing, and the blocks that routing adds."""
    common = payload.CommonBlock
    common.A0 = common.D0 = msgspec.UNSET
    digest = xxh3_128_intdigest(_CANONICAL.encode(payload))
    return position, INSTANTS[common.S1.senderTimestamp], digest >> (_HALF + 2), digest & _LOW
