"""IF-021 messages, as a `Consumption`. Nearly all are of active power.

A message is taken in three pieces: its CommonBlock, its lists of periods, and its *outline*, which is the rest of its
CustomBlock. Most of a file's messages have the same outline, so each distinct one is worked on once.

The fingerprint is made from the same three pieces, the last two spelt as compact JSON. Fingerprints are stored, so
that spelling must not change.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
import numpy as np

from flows.columns import Counts, RowIndex, numbers, owners
from flows.memo import Memo
from flows.messages.layouts.common import B046, B067, INSTANTS, WATT_HOURS, Block, CommonWithMpan, Payload
from flows.messages.layouts.if021 import B044, B045, DAYS_A_MESSAGE, ConsumptionBlock
from flows.messages.records.builder import build_consumption
from flows.messages.records.consumption import Consumption, Periods
from flows.messages.records.envelopes import Digests, common_digests, digests, sent_times
from flows.vocabulary import AMENDMENT_REASONS, CONNECTIONS, ESTIMATION_REASONS, FLAGS, GSP_GROUPS, QUANTITIES

Placeholder = Literal[-2718281828]
PLACEHOLDER: Placeholder = -2718281828
"""Stands in an outline for each list of periods."""
_SHARED: Memo[str, str] = Memo(str, 10_000)
"""One object for each id or role, so that it is pickled and hashed once a file, and not once a message."""


class _Day(Block):
    settlementDay: B046
    consumptionPeriods: Placeholder


class _Days(Block):
    MQID: B045
    settlementDayConsumptionPeriods: Annotated[list[_Day], DAYS_A_MESSAGE]


class OutlineBlock(Block):
    """A `ConsumptionBlock` without its periods."""

    B044: B044
    B067: B067
    B900: _Days


class Outline(NamedTuple):
    """An `OutlineBlock` as plain values."""

    issuer: str
    quantity: int
    connection: int
    connection_from: int
    days: list[tuple[int, int]]
    """Each block's date, and the minutes of its periods."""
    text: bytes

    @classmethod
    def of(cls, block: OutlineBlock) -> "Outline":
        days = [day.settlementDay for day in block.B900.settlementDayConsumptionPeriods]
        return cls(
            block.B044.issuingDataServiceDIPID,
            QUANTITIES.numbers[block.B900.MQID.measurementQuantityID],
            CONNECTIONS.numbers[block.B067.connectionTypeIndicator],
            INSTANTS[block.B067.connectionTypeEffectiveFromDate],
            [(INSTANTS[day.settlementDayDate], day.periodDuration) for day in days],
            msgspec.json.encode(block),
        )


class PeriodLists(NamedTuple):
    """Every block's list of periods, in order."""

    periods: Periods
    counts: Counts
    texts: Iterable[bytes | memoryview]
    """Each list as compact JSON, without its closing bracket."""


def of_payloads(payloads: Mapping[int, Payload[CommonWithMpan, ConsumptionBlock]]) -> Consumption:
    """Decoded messages whose values have been checked, by their positions."""
    customs = [payload.CustomBlock for payload in payloads.values()]
    lists = [day.consumptionPeriods for custom in customs for day in custom.B900.settlementDayConsumptionPeriods]
    readings = list(chain.from_iterable(lists))
    periods = Periods(
        numbers([INSTANTS[reading.sp] for reading in readings]),
        numbers([WATT_HOURS[reading.v] for reading in readings]),
        numbers([FLAGS.numbers[reading.q] for reading in readings]),
        numbers([ESTIMATION_REASONS.numbers[reading.e] for reading in readings]),
        numbers([AMENDMENT_REASONS.numbers[reading.arc] for reading in readings]),
    )
    texts = (msgspec.json.encode(each)[:-1] for each in lists)
    return of_pieces(
        positions=list(payloads),
        commons=[payload.CommonBlock for payload in payloads.values()],
        outlines=[Outline.of(_without_periods(custom)) for custom in customs],
        outline_rows=np.arange(len(customs)),
        lists=PeriodLists(periods, numbers(map(len, lists)), texts),
    )


def _without_periods(custom: ConsumptionBlock) -> OutlineBlock:
    days = [_Day(day.settlementDay, PLACEHOLDER) for day in custom.B900.settlementDayConsumptionPeriods]
    return OutlineBlock(custom.B044, custom.B067, _Days(custom.B900.MQID, days))


def of_pieces(
    positions: list[int],
    commons: Sequence[Any],
    outlines: Sequence[Outline],
    outline_rows: RowIndex,
    lists: PeriodLists,
) -> Consumption:
    """`positions`, `commons` and `outline_rows` have a row a message. The last says which outline is its own."""
    issuers, quantities, connections, connection_starts, days, outline_texts = zip(*outlines, strict=True)
    outline_sizes = numbers(map(len, days))
    block_counts = outline_sizes[outline_rows]

    # For each block: its message, its place in that message, and so its row among the days of all the outlines.
    message_rows = owners(block_counts)
    first_blocks = block_counts.cumsum() - block_counts
    places = np.arange(len(message_rows)) - first_blocks[message_rows]
    first_days = outline_sizes.cumsum() - outline_sizes
    day_rows = first_days[outline_rows][message_rows] + places
    dates, minutes = np.array(list(chain.from_iterable(days)))[day_rows].T

    # A sum ignores order, so each list is weighted by its place. An odd weight loses no bit of the digest.
    weights = (2 * places[:, None] + 1).astype(np.uint64)
    list_digests: Digests = np.add.reduceat(digests(lists.texts) * weights, first_blocks)

    senders = [common.S1 for common in commons]
    points = [common.M0 for common in commons]
    return build_consumption(
        block_counts=block_counts,
        position=numbers(positions),
        sent=sent_times(commons),
        mpan=numbers([int(point.MPANCore) for point in points]),
        gsp_group=numbers([GSP_GROUPS.numbers[point.GSPGroupID] for point in points]),
        quantity=numbers(quantities)[outline_rows],
        connection=numbers(connections)[outline_rows],
        connection_from=numbers(connection_starts)[outline_rows],
        sender=[_SHARED[sender.senderDIPID] for sender in senders],
        issuer=np.array(issuers, object)[outline_rows],
        distributor=[_SHARED[point.distributorDIPID] for point in points],
        reference=[sender.senderUniqueReference for sender in senders],
        correlation=[sender.senderCorrelationID for sender in senders],
        environment=[sender.environmentTag for sender in senders],
        role=[_SHARED[sender.senderRoleID] for sender in senders],
        message_digests=common_digests(commons) + digests(outline_texts)[outline_rows] + list_digests,
        commons=commons,
        period_counts=lists.counts,
        date=dates,
        minutes=minutes,
        end=lists.periods.end,
        wh=lists.periods.wh,
        flag=lists.periods.flag,
        estimation=lists.periods.estimation,
        amendment=lists.periods.amendment,
    )
