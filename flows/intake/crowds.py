"""Many small files of consumption, made into arrays together, since arrays are dear for one message."""

from dataclasses import dataclass

import msgspec
import numpy as np

from flows.columns import Array
from flows.documents.context import Context
from flows.intake.messages import is_permitted
from flows.messages.codecs import bulk
from flows.messages.records.consumption import Consumption

SMALL = 64 << 10


@dataclass
class Crowd:
    """The consumption of some neighbouring documents. It is the part of the last of them."""

    consumption: Consumption
    sizes: Array
    """How many messages each has."""


def may_join(content: bytes, context: Context) -> bool:
    is_json = content.startswith((b"[", b"{")) and len(content) <= context.limits.message_bytes
    return is_json and b'"consumptionPeriods"' in content


def gather(contents: list[bytes], context: Context) -> Crowd | None:
    """None if anything is amiss: then each file must be read by itself."""
    try:
        consumption = bulk.read(contents) or bulk.read([msgspec.json.format(each, indent=-1) for each in contents])
    except (ValueError, RecursionError):
        return None
    if not (consumption and is_permitted(consumption, context)):
        return None
    positions = consumption.envelopes.position
    return Crowd(consumption, np.diff(np.flatnonzero(positions == 1), append=len(positions)))
