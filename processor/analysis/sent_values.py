"""Every value that was ever sent for one MPAN's day, and what became of it."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import format_kwh
from flows.columns import Array
from flows.periods import format_timestamp
from flows.readings import loose
from flows.vocabulary import FLAGS, QUANTITIES
from processor.buckets import buckets_of
from processor.runs.plan import Job
from processor.settlement.readings import Readings, Rejections, winners
from processor.settlement.validation import MEANINGS, codes_of
from processor.store import blocks, lines, receipts, withdrawals
from processor.store.blocks import EVERYTHING, Kind, documents_of, positions_of
from processor.store.database import Database

USED = "used"


class _Value(NamedTuple):
    period: int
    """From 0."""
    arrival: int
    sent: int
    wh: int
    flag: int
    outcome: str
    why: str
    lines_below: int = 0
    """How far below the line that its arrival gives it stands, if it is from a table."""


def sent_for(db: Database, job: Job, key: Array, quantity: int) -> list[list[dict[str, Any]]]:
    """By period, in the order in which they were sent. `key` holds the one MPAN's key, and `quantity` is its own."""
    origin_of = cache(partial(receipts.origin_of, db))
    kind_of = cache(partial(receipts.kind_of, db))
    values = [*_accepted(db, job, key, quantity), *_rejected(db, job, key)]
    values.sort(key=lambda value: (value.sent, value.arrival))
    periods: list[list[dict[str, Any]]] = [[] for _ in job.market.day.ends]
    for value in values:
        arrival = np.array(value.arrival)
        file, member = origin_of(int(documents_of(arrival)))
        path = (file.sender, file.name, "" if member == file.name else member)
        position = int(positions_of(arrival))
        has_lines = kind_of(int(documents_of(arrival))).startswith(loose.KINDS)
        periods[value.period].append(
            {
                "outcome": value.outcome,
                "why": value.why,
                "kwh": format_kwh(value.wh),
                "flag": FLAGS.texts[value.flag],
                "sent": format_timestamp(value.sent),
                "received": format_timestamp(file.received),
                "file": "/".join(part for part in path if part),
                "entry": file.entry,
                "message": position,
            }
            | ({"line": position + value.lines_below} if has_lines else {})
            | {"document": int(documents_of(arrival))}
        )
    return periods


def _accepted(db: Database, job: Job, key: Array, quantity: int) -> Iterator[_Value]:
    """The values that passed validation, whether or not the run saw them."""
    day = job.market.day
    held = {utc_day: _readings(db, utc_day, key) for utc_day in day.utc_days}
    seen = {utc_day: job.view.of(readings) for utc_day, readings in held.items()}
    [winning_arrivals] = winners(key, np.array([quantity]), seen, day).tolist()

    reasons = {each.number: each.reason for each in withdrawals.all_withdrawals(db)}

    for utc_day, readings in held.items():
        in_utc_day, in_settlement_day = day.share_of(utc_day)
        is_seen = job.view.sees(readings)
        offsets = lines.offsets(db, utc_day, key)
        for row, (arrival, sent) in enumerate(zip(readings.arrival.tolist(), readings.sent.tolist(), strict=True)):
            withdrawal = job.view.withdrawn.get(int(documents_of(readings.arrival[row])), EVERYTHING)
            below = offsets.get((arrival, int(readings.quantity[row])), [])[in_utc_day]
            values = zip(readings.wh[row, in_utc_day].tolist(), readings.flag[row, in_utc_day].tolist(), strict=True)
            for period, (wh, flag) in enumerate(values, in_settlement_day.start):
                if not flag:  # The message gave nothing for this period.
                    continue
                if not is_seen[row] and withdrawal <= job.run.seen:
                    fate = "withdrawn", reasons[withdrawal]
                elif not is_seen[row]:
                    came_before_run = documents_of(readings.arrival[row]) <= job.run.seen
                    fate = "not seen", "the day was final" if came_before_run else "it arrived after the run started"
                elif readings.quantity[row] != quantity:
                    fate = "not used", f"it is {QUANTITIES.texts[readings.quantity[row]]}, not the MPAN's own quantity"
                elif winning_arrivals[period] == arrival:
                    fate = USED, ""
                else:
                    fate = "superseded", "a later one won"
                yield _Value(
                    period, arrival, sent, wh, flag, *fate, below[period - in_settlement_day.start] if below else 0
                )


def _readings(db: Database, utc_day: int, key: Array) -> Readings:
    bucket = int(buckets_of(key)[0])
    readings = blocks.read(db, Kind.READINGS, Readings, utc_day, range(bucket, bucket + 1), EVERYTHING)
    return readings.take(readings.key == key)


def _rejected(db: Database, job: Job, key: Array) -> Iterator[_Value]:
    day = job.market.day
    for utc_day in day.utc_days:
        rejected = blocks.read(db, Kind.REJECTIONS, Rejections, utc_day, range(1), EVERYTHING)
        is_in_day = (day.start < rejected.end) & (rejected.end <= day.end)
        rejected = rejected.take((rejected.key == key) & is_in_day)
        for _, arrival, sent, end, wh, flag, faults in zip(*(each.tolist() for each in rejected.arrays()), strict=True):
            period = (end - 1 - day.start) // day.seconds
            why = "; ".join(f"{code}: {MEANINGS[code]}" for code in codes_of(faults))
            yield _Value(period, arrival, sent, wh, flag, "rejected", why)
