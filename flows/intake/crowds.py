"""Many small files of consumption, made into arrays together, since arrays are dear for one message."""

from dataclasses import dataclass

import numpy as np

from flows.columns import Array
from flows.errors import Refused
from flows.intake.context import Context
from flows.messages.consumption import Bulk, Consumption, build
from flows.messages.json_form import whole_bulk

SMALL = 64 << 10


@dataclass
class Crowd:
    """The consumption of some neighbouring documents. It is the part of the last of them."""

    consumption: Consumption
    sizes: Array
    """How many messages each has."""


def joining(content: bytes, context: Context) -> list[Bulk]:
    """A file's messages, if it is plain JSON of active power that its sender may send. Otherwise none."""
    if len(content) > context.limits.message_bytes:
        return []
    payloads = [message.payload for message in whole_bulk(content, is_array=content.startswith(b"["))]
    try:
        if context.permit:
            for payload in payloads:
                context.permit.check([payload.CommonBlock.S0.interfaceID], payload.CommonBlock.S1.senderDIPID)
    except Refused:
        return []
    return payloads


def gather(members: list[list[Bulk]]) -> Crowd | None:
    """None if any message is unsound: then each file must be read by itself."""
    consumption, refusals = build(dict(enumerate(payload for member in members for payload in member)))
    if refusals or not consumption:
        return None
    sizes = np.array(list(map(len, members)))
    consumption.envelopes.position += 1 - np.repeat(sizes.cumsum() - sizes, sizes)
    return Crowd(consumption, sizes)
