"""Consumption as arrays, so that a whole file is validated at once. `builder.build_consumption` makes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from flows.columns import Array, Codes, Columns, Counts, Instants, Mask, Texts, WattHours
from flows.messages.records.envelopes import Envelopes


@dataclass
class Headings(Columns):
    """One row a message."""

    mpan: Array
    gsp_group: Codes
    quantity: Codes
    connection: Codes
    connection_from: Instants
    blocks: Counts


@dataclass
class Names(Columns):
    """One row a message: the text that an answer repeats, or a header check reads. The first three are DIP ids."""

    sender: Texts
    issuer: Texts
    distributor: Texts
    reference: Texts
    correlation: Texts
    environment: Texts
    role: Texts


@dataclass
class Blocks(Columns):
    """One row for each UTC day of each message, with the date and period length as they were stated."""

    date: Instants
    minutes: Array
    periods: Counts


@dataclass
class Periods(Columns):
    """One row for each period of each block."""

    end: Instants
    wh: WattHours
    flag: Codes
    estimation: Codes
    amendment: Codes


@dataclass
class Consumption:
    """Three levels: messages, their blocks, and the blocks' periods.

    Children lie in the order of their parents, which count them. So with `headings.blocks` of [2, 1], the first
    two blocks are the first message's, and the third is the second's.
    """

    envelopes: Envelopes
    headings: Headings
    names: Names
    blocks: Blocks
    periods: Periods

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            Envelopes.join([part.envelopes for part in parts]),
            Headings.join([part.headings for part in parts]),
            Names.join([part.names for part in parts]),
            Blocks.join([part.blocks for part in parts]),
            Periods.join([part.periods for part in parts]),
        )

    def only(self, messages: Mask) -> Self:
        blocks = np.repeat(messages, self.headings.blocks)
        periods = np.repeat(blocks, self.blocks.periods)
        return type(self)(
            self.envelopes.take(messages),
            self.headings.take(messages),
            self.names.take(messages),
            self.blocks.take(blocks),
            self.periods.take(periods),
        )


class ReactivePower(Consumption):
    """Messages of that event. Their `wh` are var-hours, which are charged for and never settled."""
