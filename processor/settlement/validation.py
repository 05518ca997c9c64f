"""The checks on consumption (§2.1). The unit of rejection is the period, and every check that fails is reported."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import repeat
from typing import NamedTuple

import numpy as np

from flows.columns import Counts, Instants, Mask, RowIndex, numbers, owners
from flows.messages.records.consumption import Consumption, ReactivePower
from flows.periods import DAY, PeriodLengths, settlement_date, utc_date
from flows.revision import Revision
from flows.vocabulary import ECS_CODES, ESTIMATION_REASONS, QUANTITIES
from processor.buckets import keys_of
from processor.settlement import flags
from processor.settlement.arrays import Faults, MpanKeys, Terms, UtcDays
from processor.settlement.grouping import run_starts
from processor.settlement.register import Register
from processor.settlement.registration import is_de_energised, is_live

MEANINGS = {
    "ECS1001": "The sender is not the appointed Data Service for the UTC day",
    "ECS1002": "The measurement quantity of active power must be AI or AE",
    "ECS1003": "The Settlement Day is final, and no Trading Dispute covers it",
    "ECS1004": "The period duration is not the one in force",
    "ECS1005": "The period end is not one of the UTC day's, at this duration, or is over a day after it was sent",
    "ECS1006": "The period end appears twice in the message",
    "ECS1007": "The period overlaps another in the message",
    "ECS1008": "The MPAN is de-energised, and the consumption is not based on actual data",
    "ECS1009": "The MPAN is disconnected, has no Supplier, or is not registered",
    "ECS1010": "The consumption is negative",
    "ECS1011": "The consumption must be zero with a ZE flag",
    "ECS1012": "The consumption is above the maximum",
    "ECS1013": "The period ends before the connection type took effect",
    "ECS1014": "The day's date is not midnight UTC",
    "ECS1015": "An estimate must have an estimation reason",
    "ECS1016": "Estimation reason 9 must have an amendment reason",
}
BITS = {code: 1 << bit for bit, code in enumerate(ECS_CODES)}
OF_MESSAGES_ONLY = ("ECS1001", "ECS1002", "ECS1013", "ECS1014", "ECS1015", "ECS1016")
"""The checks of what a table or a legacy flow does not state. ECS1002 is of a message's event."""
_HOUR = 3600
_UNKNOWN_SENDER = -1

Closed = Callable[[date], MpanKeys | None]
"""For a final Settlement Day, the keys of the MPANs that a dispute leaves open. None if the day is open to all."""


@dataclass(frozen=True)
class Rules:
    lengths: PeriodLengths
    max_wh: int
    disabled: tuple[str, ...]
    closed: Closed
    revision: Revision


@dataclass
class Verdict:
    """One row a period."""

    message: RowIndex
    block: RowIndex
    faults: Faults
    """The bits of the checks that failed: 0 if it is accepted."""
    is_warned: Mask
    """Whether it is accepted energy on a de-energised MPAN."""
    supplier: Terms


def codes_of(faults: int) -> list[str]:
    return [code for code, bit in BITS.items() if faults & bit]


def validate(consumption: Consumption, register: Register, terms: Mapping[str | int, int], rules: Rules) -> Verdict:
    """Check every period of a file. A message has a block for each UTC day, and a block has periods."""
    blocks = consumption.blocks
    keys = keys_of(consumption.headings.mpan)
    message_of_block = owners(consumption.headings.blocks)
    message_of_period = np.repeat(message_of_block, blocks.periods)
    first_rows, is_known = register.first_rows(keys)
    status = _status(consumption, register, first_rows[message_of_block])

    senders = numbers(map(terms.get, consumption.names.sender.tolist(), repeat(_UNKNOWN_SENDER)))
    is_appointed = register.is_appointed(keys[message_of_block], senders[message_of_block], blocks.date // DAY)
    is_reactive = consumption.headings.quantity > QUANTITIES.numbers["AE"]
    block_failures = {
        "ECS1001": is_known[message_of_block] & ~is_appointed,
        "ECS1002": is_reactive[message_of_block] != isinstance(consumption, ReactivePower),
        "ECS1004": blocks.minutes != _minutes_in_force(blocks.date // DAY, rules.lengths),
        "ECS1014": blocks.date % DAY != 0,
    }
    period_failures = {
        "ECS1003": _is_final(keys, message_of_period, consumption.periods.end, rules.closed),
        **_time_failures(consumption, message_of_block, message_of_period),
        **_value_failures(consumption, status, rules.max_wh),
    }
    if rules.revision > Revision.FIRST:  # The first took readings of any date, however far ahead.
        latest_ends = np.repeat(consumption.envelopes.sent[message_of_block] + DAY, blocks.periods)
        period_failures["ECS1005"] |= consumption.periods.end > latest_ends

    faults = np.zeros(len(consumption.periods), np.uint16)
    for code, fails in (block_failures | period_failures).items():
        if code not in rules.disabled and fails.any():
            is_rejected = np.repeat(fails, blocks.periods) if code in block_failures else fails
            faults[is_rejected] |= BITS[code]
    is_warned = status.is_de_energised & (faults == 0) & (consumption.periods.wh != 0)
    return Verdict(message_of_period, owners(blocks.periods), faults, is_warned, status.supplier)


class _Status(NamedTuple):
    """What registration says of each period's MPAN, in that period."""

    supplier: Terms
    is_live: Mask
    is_de_energised: Mask


def _status(consumption: Consumption, register: Register, first_rows: RowIndex) -> _Status:
    rows, lengths = register.stretches(first_rows, consumption.blocks.periods, consumption.periods.end)
    statuses = register.statuses
    supplier = statuses.supplier[rows]
    return _Status(
        supplier=np.repeat(supplier, lengths),
        is_live=np.repeat(is_live(supplier, statuses.disconnected[rows]), lengths),
        is_de_energised=np.repeat(is_de_energised(statuses.energisation[rows]), lengths),
    )


def _minutes_in_force(days: UtcDays, lengths: PeriodLengths) -> Counts:
    distinct_days, which_day = np.unique(days, return_inverse=True)
    minutes = np.array([lengths.minutes_on(utc_date(day)) for day in distinct_days.tolist()])
    return minutes[which_day]


def _time_failures(
    consumption: Consumption, message_of_block: RowIndex, message_of_period: RowIndex
) -> dict[str, Mask]:
    """The checks on when each period is."""
    blocks = consumption.blocks
    ends = consumption.periods.end
    seconds = np.repeat(np.maximum(blocks.minutes, 0) * 60, blocks.periods)
    since_midnight = ends - np.repeat(blocks.date // DAY * DAY, blocks.periods)
    # Dividing by one number is many times quicker than dividing by an array.
    step = np.maximum(seconds if np.ptp(blocks.minutes) else seconds[0], 1)
    is_off_step = since_midnight // step * step != since_midnight
    is_repeated, is_overlapping = _clashes(message_of_period, ends, seconds)
    return {
        "ECS1005": (since_midnight <= 0) | (since_midnight > DAY) | is_off_step,
        "ECS1006": is_repeated,
        "ECS1007": is_overlapping,
        "ECS1013": ends < np.repeat(consumption.headings.connection_from[message_of_block], blocks.periods),
    }


def _value_failures(consumption: Consumption, status: _Status, max_wh: int) -> dict[str, Mask]:
    """The checks on each period's energy, flag and reasons, and on whether its MPAN may have them."""
    periods = consumption.periods
    flag = periods.flag.astype(np.intp)  # Each `take` would otherwise convert it again.
    return {
        "ECS1008": status.is_de_energised & ~flags.ALLOWED_DE_ENERGISED.take(flag),
        "ECS1009": ~status.is_live,
        "ECS1010": periods.wh < 0,
        "ECS1011": flags.ZERO_ESTIMATES.take(flag) & (periods.wh != 0),
        "ECS1012": periods.wh > max_wh,
        "ECS1015": ~flags.FROM_THE_METER.take(flag) & (periods.estimation == 0),
        "ECS1016": (periods.estimation == ESTIMATION_REASONS.numbers["9"]) & (periods.amendment == 0),
    }


def _clashes(message: RowIndex, ends: Instants, seconds: Counts) -> tuple[Mask, Mask]:
    """Which periods share their end with another of their message, and which partly overlap another."""
    is_repeated = np.zeros(len(ends), bool)
    is_overlapping = np.zeros(len(ends), bool)
    starts = ends - seconds
    # A message whose periods follow one another, as nearly all do, has neither.
    out_of_step = (message[1:] == message[:-1]) & ((starts[1:] < ends[:-1]) | (ends[1:] == ends[:-1]))
    for suspect in np.unique(message[1:][out_of_step]):
        rows = slice(*message.searchsorted([suspect, suspect + 1]))
        distinct_ends, which, counts = np.unique(ends[rows], return_inverse=True, return_counts=True)
        is_repeated[rows] = counts[which] > 1

        # For each end: the end before it, and the earliest start of any period that ends after it.
        earliest_start = distinct_ends.copy()
        np.minimum.at(earliest_start, which, starts[rows])
        earliest_from_here = np.minimum.accumulate(earliest_start[::-1])[::-1]
        end_before = np.append(np.iinfo(np.int64).min, distinct_ends[:-1])
        start_after = np.append(earliest_from_here[1:], np.iinfo(np.int64).max)
        is_overlapping[rows] = (starts[rows] < end_before[which]) | (start_after[which] < ends[rows])
    return is_repeated, is_overlapping


def _is_final(keys: MpanKeys, message: RowIndex, ends: Instants, closed: Closed) -> Mask:
    """Which periods lie in a final Settlement Day that no dispute reopens for their MPAN."""
    is_final = np.zeros(len(ends), bool)
    for day, hours in _settlement_days(ends).items():
        disputed = closed(day)
        if disputed is not None:
            is_in_day = np.isin((ends - 1) // _HOUR, hours)
            is_final |= is_in_day & ~np.isin(keys, disputed)[message]
    return is_final


def _settlement_days(ends: Instants) -> dict[date, list[int]]:
    """The Settlement Days that periods may fall in, each with its hours since 1970."""
    first = (int(ends.min()) - 1) // _HOUR
    last = (int(ends.max()) - 1) // _HOUR
    # Over a short span, trying every hour is quicker than finding those in use.
    hours = range(first, last + 1) if last - first < 100 else np.unique((ends - 1) // _HOUR).tolist()
    days: dict[date, list[int]] = {}
    for hour in hours:
        days.setdefault(settlement_date(hour * _HOUR), []).append(hour)
    return days


def rows_by_message(verdict: Verdict, periods: Mask) -> Iterator[tuple[int, RowIndex]]:
    """Each message that has any of the periods that a mask selects, with their rows."""
    rows = np.flatnonzero(periods)
    messages = verdict.message[rows]
    starts = run_starts(messages)
    return zip(messages[starts].tolist(), np.split(rows, starts[1:]), strict=False)
