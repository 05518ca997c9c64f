"""Accepted consumption by UTC day, and selecting the reading that each period of a Settlement Day uses (§4, §5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from flows.columns import Array, Columns
from flows.messages.records.consumption import Consumption
from flows.periods import DAY, PeriodLengths, SettlementDay, UtcDay, utc_date
from processor.buckets import keys_of
from processor.settlement.grouping import find, run_starts
from processor.settlement.validation import Verdict


@dataclass
class Readings(Columns):
    """One row for each message's part of one UTC day. A period that it does not give has flag 0."""

    key: Array
    arrival: Array
    sent: Array
    quantity: Array
    wh: Array
    flag: Array


@dataclass
class Rejections(Columns):
    """One row a rejected period, kept so that it can be explained."""

    key: Array
    arrival: Array
    sent: Array
    end: Array
    wh: Array
    flag: Array
    faults: Array


def accepted_readings(
    consumption: Consumption, arrivals: Array, verdict: Verdict, lengths: PeriodLengths
) -> Iterator[tuple[int, Readings]]:
    """Each UTC day's accepted readings. Each is filed under the period in force that holds its end."""
    periods, keys = consumption.periods, keys_of(consumption.headings.mpan)
    for day, rows in _by_day(periods.end, verdict.faults == 0):
        seconds, message = lengths.minutes_on(utc_date(day)) * 60, verdict.message[rows]
        starts = run_starts(message)
        width, owner = DAY // seconds, message[starts]
        cells = np.repeat(np.arange(len(starts)) * width, np.diff(starts, append=len(message)))
        cells += (periods.end[rows] - (day * DAY + 1)) // seconds
        wh, flag = np.zeros((len(starts), width), np.int64), np.zeros((len(starts), width), np.uint8)
        wh.ravel()[cells], flag.ravel()[cells] = periods.wh[rows], periods.flag[rows]
        sent, quantity = consumption.envelopes.sent[owner], consumption.headings.quantity[owner]
        yield day, Readings(keys[owner], arrivals[owner], sent, quantity, wh, flag)


def rejections(consumption: Consumption, arrivals: Array, verdict: Verdict) -> Iterator[tuple[int, Rejections]]:
    for day, rows in _by_day(consumption.periods.end, verdict.faults != 0):
        owner, periods = verdict.message[rows], consumption.periods.take(rows)
        keys, sent = keys_of(consumption.headings.mpan[owner]), consumption.envelopes.sent[owner]
        yield (
            day,
            Rejections(keys, arrivals[owner], sent, periods.end, periods.wh, periods.flag, verdict.faults[rows]),
        )


def _by_day(ends: Array, wanted: Array) -> Iterator[tuple[int, Array | slice]]:
    """The rows of the wanted periods, for each UTC day. A period that ends at midnight is the day before's (§4.2)."""
    if not wanted.any():
        return
    if (day := (int(ends.min()) - 1) // DAY) == (int(ends.max()) - 1) // DAY:
        yield day, slice(None) if wanted.all() else wanted
        return
    days = (ends - 1) // DAY
    rows = np.flatnonzero(wanted)
    rows = rows[days[rows].argsort(kind="stable")]
    for of_day in np.split(rows, run_starts(days[rows])[1:]):
        yield int(days[of_day[0]]), of_day


@dataclass
class Selected:
    """Grids of MPANs by periods. A period with no reading has flag 0 and no energy."""

    wh: Array
    flag: Array
    has_other_quantity: Array
    """For each MPAN, whether it has readings that are not of its own quantity."""


def select_readings(
    keys: Array, quantities: Array, readings: Mapping[int, Readings], day: SettlementDay | UtcDay
) -> Selected:
    """The latest-sent reading of each MPAN's own quantity, whatever its flag (§4.3). The keys ascend."""
    shape = len(keys), day.periods
    selected = Selected(np.zeros(shape, np.int64), np.zeros(shape, np.uint8), np.zeros(len(keys), bool))
    for utc_day, stored in readings.items():
        if len(stored) and len(keys):
            there, here = day.share_of(utc_day)
            meter, is_wanted = find(keys, stored.key)
            is_own = stored.quantity == quantities[meter]
            others = np.flatnonzero(is_wanted & ~is_own)
            selected.has_other_quantity[meter[others[stored.flag[others, there].any(axis=1)]]] = True
            own = np.flatnonzero(is_wanted & is_own)
            overlay(selected.wh[:, here], selected.flag[:, here], stored, own, meter, there)
    return selected


def winners(keys: Array, quantities: Array, readings: Mapping[int, Readings], day: SettlementDay) -> Array:
    """A grid of the arrivals of the readings that `select_readings` takes, or 0."""
    marked = {n: replace(own, wh=own.arrival[:, None] * (own.flag > 0)) for n, own in readings.items() if len(own)}
    return select_readings(keys, quantities, marked, day).wh


def precedence(stored: Readings, rows: Array, meter: Array) -> Array:
    """Some rows in order of MPAN, with the one that wins last."""
    order: Array = rows[np.lexsort((stored.arrival[rows], stored.sent[rows], meter[rows]))]
    return order


def overlay(wh: Array, flag: Array, stored: Readings, rows: Array, meter: Array, there: slice) -> None:
    """Lay each MPAN's first message on its row of the grids, then every second message over that, and so on."""
    rows = precedence(stored, rows, meter)
    layer = run_starts(meter[rows])
    last = np.append(layer[1:], len(rows)) - 1
    # Whole rows are copied in one sweep. An MPAN with no message takes any row, and is then blanked.
    source = np.full(len(wh), -1)
    source[meter[rows[layer]]] = rows[layer]
    for grid, given in ((wh, stored.wh), (flag, stored.flag)):
        given[:, there].take(source, axis=0, out=grid, mode="clip")
        grid[source < 0] = 0
    while (more := layer < last).any():
        layer, last = layer[more] + 1, last[more]
        newer, target = rows[layer], meter[rows[layer]]
        is_given = stored.flag[newer, there] > 0
        wh[target] = np.where(is_given, stored.wh[newer, there], wh[target])
        flag[target] = np.where(is_given, stored.flag[newer, there], flag[target])
