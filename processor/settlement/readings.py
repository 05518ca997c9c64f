"""Accepted consumption by UTC day, and selecting the reading that each period of a Settlement Day uses (§4, §5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from flows.columns import Array, Codes, Columns, Instants, Mask, RowIndex, WattHours
from flows.messages.records.consumption import Consumption
from flows.periods import DAY, PeriodLengths, SettlementDay, UtcDay, utc_date
from flows.revision import Revision
from processor.buckets import keys_of
from processor.settlement.arrays import Arrivals, Faults, FlagGrid, MpanKeys, Terms, WattHourGrid
from processor.settlement.grouping import find, run_starts
from processor.settlement.validation import Verdict

UNRECORDED_SENDER = 0
"""That of a reading which was stored under the first revision."""
NO_SERVICE = -1
"""The sender of a reading that came from no Data Service, such as a row of a table."""


@dataclass
class BareReadings(Columns):
    """One row for each message's part of one UTC day. A period that it does not give has flag 0."""

    key: MpanKeys
    arrival: Arrivals
    sent: Instants
    quantity: Codes
    wh: WattHourGrid
    flag: FlagGrid


@dataclass
class Readings(BareReadings):
    sender: Terms
    """The Data Service's DIP id."""

    def as_stored(self, revision: Revision) -> BareReadings:
        """The first revision kept no sender, and a replay must store what it did."""
        return BareReadings(*self.arrays()[:-1]) if revision == Revision.FIRST else self


@dataclass
class Rejections(Columns):
    """One row a rejected period, kept so that it can be explained."""

    key: MpanKeys
    arrival: Arrivals
    sent: Instants
    end: Instants
    wh: WattHours
    flag: Codes
    faults: Faults


def accepted_readings(
    consumption: Consumption,
    arrivals: Arrivals,
    verdict: Verdict,
    lengths: PeriodLengths,
    terms: Mapping[str | int, int],
) -> Iterator[tuple[int, Readings]]:
    """Each UTC day's accepted readings. Each is filed under the period in force that holds its end."""
    periods = consumption.periods
    keys = keys_of(consumption.headings.mpan)
    names = consumption.names.sender.tolist()
    services = {name: terms.get(name) or NO_SERVICE for name in set(names)}
    senders = np.fromiter(map(services.__getitem__, names), np.int32, len(names))
    for day, rows in _by_day(periods.end, verdict.faults == 0):
        seconds = lengths.minutes_on(utc_date(day)) * 60
        periods_in_day = DAY // seconds
        message_of_period = verdict.message[rows]
        starts = run_starts(message_of_period)
        messages = message_of_period[starts]

        # A period's cell is the first of its message's row, plus its place in the day.
        period_counts = np.diff(starts, append=len(message_of_period))
        cells = np.repeat(np.arange(len(messages)) * periods_in_day, period_counts)
        cells += (periods.end[rows] - (day * DAY + 1)) // seconds
        wh = np.zeros((len(messages), periods_in_day), np.int64)
        flag = np.zeros(wh.shape, np.uint8)
        wh.ravel()[cells] = periods.wh[rows]
        flag.ravel()[cells] = periods.flag[rows]

        sent = consumption.envelopes.sent[messages]
        quantity = consumption.headings.quantity[messages]
        yield day, Readings(keys[messages], arrivals[messages], sent, quantity, wh, flag, senders[messages])


def rejections(consumption: Consumption, arrivals: Arrivals, verdict: Verdict) -> Iterator[tuple[int, Rejections]]:
    """Each UTC day's rejected periods. `arrivals` has one row a period."""
    for day, rows in _by_day(consumption.periods.end, verdict.faults != 0):
        messages = verdict.message[rows]
        periods = consumption.periods.take(rows)
        keys = keys_of(consumption.headings.mpan[messages])
        sent = consumption.envelopes.sent[messages]
        faults = verdict.faults[rows]
        yield day, Rejections(keys, arrivals[rows], sent, periods.end, periods.wh, periods.flag, faults)


def _by_day(ends: Instants, wanted: Mask) -> Iterator[tuple[int, Array | slice]]:
    """The rows of the wanted periods, for each UTC day. A period that ends at midnight is the day before's (§4.2)."""
    if not wanted.any():
        return
    first_day = (int(ends.min()) - 1) // DAY
    last_day = (int(ends.max()) - 1) // DAY
    if first_day == last_day:  # The usual file needs no sorting, and a slice of it no copying.
        yield first_day, slice(None) if wanted.all() else wanted
        return
    days = (ends - 1) // DAY
    rows = np.flatnonzero(wanted)
    rows = rows[days[rows].argsort(kind="stable")]
    for of_day in np.split(rows, run_starts(days[rows])[1:]):
        yield int(days[of_day[0]]), of_day


@dataclass
class Selected:
    """Grids of MPANs by periods. A period with no reading has flag 0 and no energy."""

    wh: WattHourGrid
    flag: FlagGrid
    has_other_quantity: Mask
    """For each MPAN, whether it has readings that are not of its own quantity."""


def select_readings(
    keys: MpanKeys, quantities: Codes, readings: Mapping[int, Readings], day: SettlementDay | UtcDay
) -> Selected:
    """The latest-sent reading of each MPAN's own quantity, whatever its flag (§4.3). The keys ascend.

    In summer a Settlement Day takes its first hour from one UTC day, and the rest from the next (§5).
    """
    shape = len(keys), day.periods
    selected = Selected(np.zeros(shape, np.int64), np.zeros(shape, np.uint8), np.zeros(len(keys), bool))
    for utc_day, stored in readings.items():
        if not len(stored) or not len(keys):
            continue
        utc_periods, day_periods = day.share_of(utc_day)
        mpan_row, is_wanted = find(keys, stored.key)
        is_own_quantity = stored.quantity == quantities[mpan_row]

        others = np.flatnonzero(is_wanted & ~is_own_quantity)
        touches_day = stored.flag[others, utc_periods].any(axis=1)
        selected.has_other_quantity[mpan_row[others[touches_day]]] = True

        own = np.flatnonzero(is_wanted & is_own_quantity)
        _overlay(selected.wh[:, day_periods], selected.flag[:, day_periods], stored, own, mpan_row, utc_periods)
    return selected


def winners(
    keys: MpanKeys, quantities: Codes, readings: Mapping[int, Readings], day: SettlementDay | UtcDay
) -> Arrivals:
    """A grid of the arrivals of the readings that `select_readings` takes, or 0."""
    # With arrivals in place of energy, the same selection says where each value came from.
    marked = {
        utc_day: replace(stored, wh=stored.arrival[:, None] * (stored.flag > 0))
        for utc_day, stored in readings.items()
        if len(stored)
    }
    return select_readings(keys, quantities, marked, day).wh


def _overlay(
    wh: WattHourGrid, flag: FlagGrid, stored: Readings, rows: RowIndex, mpan_row: RowIndex, utc_periods: slice
) -> None:
    """Lay each MPAN's first message on its row of the grids, then every second message over that, and so on."""
    # In order of MPAN, with the message that wins last: the latest sent, then the latest to arrive.
    rows = rows[np.lexsort((stored.arrival[rows], stored.sent[rows], mpan_row[rows]))]
    layer = run_starts(mpan_row[rows])
    last_layer = np.append(layer[1:], len(rows)) - 1

    # Whole rows are copied in one sweep. An MPAN with no message takes any row, and is then blanked.
    source = np.full(len(wh), -1)
    source[mpan_row[rows[layer]]] = rows[layer]
    for grid, given in ((wh, stored.wh), (flag, stored.flag)):
        grid[:] = given[source, utc_periods]
        grid[source < 0] = 0

    while (layer < last_layer).any():
        has_more = layer < last_layer
        layer = layer[has_more] + 1
        last_layer = last_layer[has_more]
        newer = rows[layer]
        target = mpan_row[newer]
        is_given = stored.flag[newer, utc_periods] > 0
        wh[target] = np.where(is_given, stored.wh[newer, utc_periods], wh[target])
        flag[target] = np.where(is_given, stored.flag[newer, utc_periods], flag[target])
