"""IF-021 messages as arrays, so that a whole file is validated at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from flows.columns import Array, Columns
from flows.messages.records.envelopes import Envelopes


@dataclass
class Headings(Columns):
    """One row a message."""

    mpan: Array
    gsp_group: Array
    quantity: Array
    connection: Array
    connection_from: Array
    blocks: Array


@dataclass
class Names(Columns):
    """One row a message: the text that an answer repeats."""

    sender: Array
    issuer: Array
    distributor: Array
    reference: Array
    correlation: Array


@dataclass
class Blocks(Columns):
    """One row for each UTC day of each message."""

    date: Array
    minutes: Array
    periods: Array


@dataclass
class Periods(Columns):
    """One row for each period of each block."""

    end: Array
    wh: Array
    flag: Array
    estimation: Array
    amendment: Array


@dataclass
class Consumption:
    envelopes: Envelopes
    headings: Headings
    names: Names
    blocks: Blocks
    periods: Periods

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(type(first).join([vars(p)[name] for p in parts]) for name, first in vars(parts[0]).items()))

    def only(self, messages: Array) -> Self:
        """The messages that a mask selects."""
        blocks = np.repeat(messages, self.headings.blocks)
        return type(self)(
            self.envelopes.take(messages),
            self.headings.take(messages),
            self.names.take(messages),
            self.blocks.take(blocks),
            self.periods.take(np.repeat(blocks, self.blocks.periods)),
        )
