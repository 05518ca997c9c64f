"""Many small files of consumption, made into arrays together, since arrays are dear for one message."""

from dataclasses import dataclass

import msgspec
import numpy as np

from flows.columns import Counts
from flows.documents.context import Context
from flows.documents.tally import Tally
from flows.intake.messages import is_admitted, live_messages
from flows.messages.codecs import bulk
from flows.messages.records.consumption import Consumption

SMALL = 64 << 10
"""The size, in bytes, that bounds a small file."""


@dataclass
class Crowd:
    """The consumption of some neighbouring documents. It is the part of the last of them."""

    consumption: Consumption
    sizes: Counts
    """How many messages each has."""

    def tallies(self) -> list[Tally]:
        """One a document."""
        first_rows = self.sizes.cumsum() - self.sizes
        live = np.add.reduceat(live_messages(self.consumption), first_rows, dtype=np.int64)
        return list(map(Tally, live.tolist(), (self.sizes - live).tolist()))


def may_join(content: bytes, context: Context) -> bool:
    """A quick guess that a file is consumption in JSON. `gather` makes sure."""
    is_json = content.startswith((b"[", b"{")) and len(content) <= context.limits.message_bytes
    return is_json and b'"consumptionPeriods"' in content


def gather(contents: list[bytes], context: Context) -> Crowd | None:
    """None if anything is amiss: then each file must be read by itself."""
    try:
        consumption = bulk.read(contents, context.revision)
        if consumption is None:
            compacted = [msgspec.json.format(content, indent=-1) for content in contents]
            consumption = bulk.read(compacted, context.revision)
    except (ValueError, RecursionError):
        return None
    if not (consumption and is_admitted(consumption, context)):
        return None
    positions = consumption.envelopes.position
    # Each file numbers its messages from 1.
    first_rows = np.flatnonzero(positions == 1)
    return Crowd(consumption, np.diff(first_rows, append=len(positions)))
