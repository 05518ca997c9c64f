"""The checks on consumption (§2.1). The unit of rejection is the period, and every check that fails is reported."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import repeat

import numpy as np

from flows.columns import Array, numbers, owners
from flows.messages.records.consumption import Consumption
from flows.periods import DAY, PeriodLengths, settlement_date, utc_date
from flows.vocabulary import ECS_CODES, ESTIMATION_REASONS, QUANTITIES
from processor.buckets import keys_of
from processor.settlement import flags
from processor.settlement.grouping import run_starts
from processor.settlement.register import Register
from processor.settlement.registration import is_de_energised, is_live

MEANINGS = {
    "ECS1001": "The sender is not the appointed Data Service for the UTC day",
    "ECS1002": "The measurement quantity of active power must be AI or AE",
    "ECS1003": "The Settlement Day is final, and no Trading Dispute covers it",
    "ECS1004": "The period duration is not the one in force",
    "ECS1005": "The period end is not one of the UTC day's, at this duration",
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
_HOUR = 3600

Closed = Callable[[date], Array | None]
"""For a final Settlement Day, the keys of the MPANs that a dispute leaves open. None if the day is open to all."""


@dataclass(frozen=True)
class Rules:
    lengths: PeriodLengths
    max_wh: int
    disabled: tuple[str, ...]
    closed: Closed


@dataclass
class Verdict:
    """One row a period."""

    message: Array
    block: Array
    faults: Array
    """The bits of the checks that failed: 0 if it is accepted."""
    is_warned: Array
    supplier: Array


def codes_of(faults: int) -> list[str]:
    return [code for code, bit in BITS.items() if faults & bit]


def validate(consumption: Consumption, register: Register, terms: Mapping[str | int, int], rules: Rules) -> Verdict:
    headings, blocks, periods = consumption.headings, consumption.blocks, consumption.periods
    message_of_block, block = owners(headings.blocks), owners(blocks.periods)
    keys, day = keys_of(headings.mpan), blocks.date // DAY

    def each_period(of_blocks: Array) -> Array:
        return np.repeat(of_blocks, blocks.periods)

    message, (first_rows, is_known) = each_period(message_of_block), register.first_rows(keys)
    rows, lengths = register.stretches(first_rows[message_of_block], blocks.periods, periods.end)
    supplier = register.statuses.supplier[rows]
    de_energised = np.repeat(is_de_energised(register.statuses.energisation[rows]), lengths)
    is_not_live = np.repeat(~is_live(supplier, register.statuses.disconnected[rows]), lengths)

    senders = numbers(map(terms.get, consumption.names.sender.tolist(), repeat(-1)))
    appointed = register.is_appointed(keys[message_of_block], senders[message_of_block], day)

    days, which_day = np.unique(day, return_inverse=True)
    in_force = np.array([rules.lengths.minutes_on(utc_date(number)) for number in days.tolist()])[which_day]
    seconds = each_period(np.maximum(blocks.minutes, 0) * 60)
    elapsed = periods.end - each_period(day * DAY)
    twice, overlapping = _clashes(message, periods.end, seconds)
    # Dividing by one number is many times quicker than dividing by an array.
    grid = np.maximum(seconds if np.ptp(blocks.minutes) else seconds[0], 1)
    flag = periods.flag.astype(np.intp)

    of_blocks = {
        "ECS1001": is_known[message_of_block] & ~appointed,
        "ECS1002": headings.quantity[message_of_block] > QUANTITIES.numbers["AE"],
        "ECS1004": blocks.minutes != in_force,
        "ECS1014": blocks.date % DAY != 0,
    }
    of_periods = {
        "ECS1003": _is_final(keys, message, periods.end, rules.closed),
        "ECS1005": (elapsed <= 0) | (elapsed > DAY) | (elapsed // grid * grid != elapsed),
        "ECS1006": twice,
        "ECS1007": overlapping,
        "ECS1008": de_energised & ~flags.ALLOWED_DE_ENERGISED.take(flag),
        "ECS1009": is_not_live,
        "ECS1010": periods.wh < 0,
        "ECS1011": flags.ZERO_ESTIMATES.take(flag) & (periods.wh != 0),
        "ECS1012": periods.wh > rules.max_wh,
        "ECS1013": periods.end < each_period(headings.connection_from[message_of_block]),
        "ECS1015": ~flags.FROM_THE_METER.take(flag) & (periods.estimation == 0),
        "ECS1016": (periods.estimation == ESTIMATION_REASONS.numbers["9"]) & (periods.amendment == 0),
    }
    faults = np.zeros(len(periods), np.uint16)
    for code, fails in (of_blocks | of_periods).items():
        if code not in rules.disabled and fails.any():
            faults[each_period(fails) if code in of_blocks else fails] |= BITS[code]
    return Verdict(
        message, block, faults, de_energised & (faults == 0) & (periods.wh != 0), np.repeat(supplier, lengths)
    )


def _clashes(message: Array, ends: Array, seconds: Array) -> tuple[Array, Array]:
    """Which periods share their end with another of their message, and which partly overlap another."""
    twice, overlapping = np.zeros(len(ends), bool), np.zeros(len(ends), bool)
    starts = ends - seconds
    # A message whose periods follow one another, as nearly all do, has neither.
    out_of_step = (message[1:] == message[:-1]) & ((starts[1:] < ends[:-1]) | (ends[1:] == ends[:-1]))
    for suspect in np.unique(message[1:][out_of_step]):
        rows = slice(*message.searchsorted([suspect, suspect + 1]))
        distinct_ends, which, counts = np.unique(ends[rows], return_inverse=True, return_counts=True)
        earliest = distinct_ends.copy()
        np.minimum.at(earliest, which, starts[rows])
        end_before = np.append(np.iinfo(np.int64).min, distinct_ends[:-1])
        start_after = np.append(np.minimum.accumulate(earliest[::-1])[::-1][1:], np.iinfo(np.int64).max)
        twice[rows] = counts[which] > 1
        overlapping[rows] = (starts[rows] < end_before[which]) | (start_after[which] < ends[rows])
    return twice, overlapping


def _is_final(keys: Array, message: Array, ends: Array, closed: Closed) -> Array:
    final = np.zeros(len(ends), bool)
    for day, hours in _settlement_days(ends):
        if (disputed := closed(day)) is not None:
            final |= np.isin((ends - 1) // _HOUR, hours) & ~np.isin(keys, disputed)[message]
    return final


def _settlement_days(ends: Array) -> Iterator[tuple[date, list[int]]]:
    """The Settlement Days that periods may fall in, each with its hours since 1970."""
    first, last = (int(ends.min()) - 1) // _HOUR, (int(ends.max()) - 1) // _HOUR
    hours = range(first, last + 1) if last - first < 100 else np.unique((ends - 1) // _HOUR).tolist()
    days: dict[date, list[int]] = {}
    for hour in hours:
        days.setdefault(settlement_date(hour * _HOUR), []).append(hour)
    yield from days.items()


def rows_by_message(verdict: Verdict, periods: Array) -> Iterator[tuple[int, Array]]:
    """Each message that has any of the periods that a mask selects, with their rows."""
    rows = np.flatnonzero(periods)
    messages = verdict.message[rows]
    starts = run_starts(messages)
    return zip(messages[starts].tolist(), np.split(rows, starts[1:]), strict=False)
