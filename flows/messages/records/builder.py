"""The one way to make a `Consumption`, whatever form its readings came in."""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
import numpy as np

from flows.columns import Array, Counts, Instants, Texts
from flows.messages.layouts.common import Common
from flows.messages.records.consumption import Blocks, Consumption, Headings, Names, Periods
from flows.messages.records.envelopes import Digests, Envelopes, digests

Numbers = Array | list[int] | int
Strings = Texts | list[Any] | str | None


def build_consumption(
    *,
    # One value a message.
    block_counts: Counts | list[int],
    position: Numbers,
    sent: Numbers,
    mpan: Numbers,
    gsp_group: Numbers,
    quantity: Numbers,
    connection: Numbers,
    connection_from: Numbers,
    sender: Strings,
    issuer: Strings,
    distributor: Strings,
    reference: Strings,
    correlation: Strings = None,
    environment: Strings = None,
    role: Strings = None,
    message_digests: Digests | None = None,
    commons: Sequence[Common] = (),
    # One value a block, which is a UTC day of a message.
    period_counts: Numbers,
    date: Numbers,
    minutes: Numbers,
    # One value a period.
    end: Numbers,
    wh: Numbers,
    flag: Numbers,
    estimation: Numbers = 0,
    amendment: Numbers = 0,
) -> Consumption:
    """Each column is an array, a list, or one value that stands for every row.

    Times are instants, and codes are their numbers in `flows.vocabulary`. An array of the right type is not
    copied, and nothing is made for each period. Only shapes and types are checked: judging readings is for the
    market's validation, which answers their sender.

    A repeat is known by `message_digests`. Without them, a message is a repeat if all its values but its position
    have been seen before.

    >>> built = build_consumption(
    ...     block_counts=[1, 1], position=[1, 2], sent=90_000, mpan=[1000000000012, 1000000000021],
    ...     gsp_group=1, quantity=1, connection=1, connection_from=0,
    ...     sender="1400000001", issuer="1400000001", distributor="1200000001", reference="a table",
    ...     period_counts=[2, 1], date=0, minutes=30,
    ...     end=[1800, 3600, 1800], wh=[125, 250, 500], flag=1,
    ... )
    >>> built.only(np.array([False, True])).periods.wh.tolist()
    [500]
    """
    messages = _Level(len(block_counts))
    headings = Headings(
        messages.numbers("mpan", mpan),
        messages.numbers("gsp_group", gsp_group),
        messages.numbers("quantity", quantity),
        messages.numbers("connection", connection),
        messages.numbers("connection_from", connection_from),
        messages.numbers("block_counts", block_counts),
    )
    names = Names(
        messages.texts("sender", sender),
        messages.texts("issuer", issuer),
        messages.texts("distributor", distributor),
        messages.texts("reference", reference),
        messages.texts("correlation", correlation),
        messages.texts("environment", environment),
        messages.texts("role", role),
    )
    days = _Level(int(headings.blocks.sum()))
    blocks = Blocks(
        days.numbers("date", date),
        days.numbers("minutes", minutes),
        days.numbers("period_counts", period_counts),
    )
    readings = _Level(int(blocks.periods.sum()))
    periods = Periods(
        readings.numbers("end", end),
        readings.numbers("wh", wh),
        readings.numbers("flag", flag, np.uint8),
        readings.numbers("estimation", estimation, np.uint8),
        readings.numbers("amendment", amendment, np.uint8),
    )
    sent_times = messages.numbers("sent", sent)
    if message_digests is None:
        message_digests = digests(_message_values(sent_times, headings, names, blocks, periods))
    envelopes = Envelopes.of(messages.numbers("position", position), sent_times, message_digests, commons)
    return Consumption(envelopes, headings, names, blocks, periods)


class _Level:
    """Makes columns of one length. A fault here is the calling reader's and not a file's, so none is `Refused`."""

    def __init__(self, rows: int) -> None:
        self._rows = rows

    def numbers(self, name: str, values: Numbers, dtype: type = np.int64) -> Array:
        given = np.asarray(values)
        column: Array = given.astype(dtype, copy=False)
        if column is not given and not np.array_equal(column, given):
            raise ValueError(f"{name} has a value that {column.dtype} cannot hold exactly")
        return self._filled(name, column)

    def texts(self, name: str, values: Strings) -> Texts:
        column = np.fromiter(values, object, len(values)) if isinstance(values, list) else np.asarray(values, object)
        return self._filled(name, column)

    def _filled(self, name: str, column: Array) -> Array:
        if column.ndim == 0:
            return np.full(self._rows, column)
        if column.shape != (self._rows,):
            raise ValueError(f"{name} has {column.size} values, but must have {self._rows}")
        return column


def _message_values(
    sent: Instants, headings: Headings, names: Names, blocks: Blocks, periods: Periods
) -> Iterator[bytes]:
    """Each message's values as bytes, which are the same on any machine."""
    block_edges = np.append(0, headings.blocks.cumsum())
    period_edges = np.append(0, blocks.periods.cumsum())[block_edges]
    children = [
        (np.ascontiguousarray(column, column.dtype.newbyteorder("<")).data, edges)
        for level, edges in ((blocks, block_edges.tolist()), (periods, period_edges.tolist()))
        for column in level.arrays()
    ]
    own_columns = [column.tolist() for column in (sent, *headings.arrays(), *names.arrays())]
    for row, own_values in enumerate(zip(*own_columns, strict=True)):
        slices = [column[edges[row] : edges[row + 1]] for column, edges in children]
        yield msgspec.msgpack.encode(own_values) + b"".join(slices)
