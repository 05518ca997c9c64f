"""Every value that was ever sent for one MPAN's day, and what became of it."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from flows.amounts import format_kwh
from flows.columns import Array
from flows.periods import format_timestamp
from flows.vocabulary import FLAGS, QUANTITIES
from processor.buckets import buckets_of
from processor.runs.plan import Job
from processor.settlement.readings import Readings, Rejections, winners
from processor.settlement.validation import MEANINGS, codes_of
from processor.store import blocks, receipts
from processor.store.blocks import EVERYTHING, Kind, documents_of, positions_of
from processor.store.database import Database

USED = "used"


def sent_for(db: Database, job: Job, key: Array, quantity: int) -> list[list[dict[str, Any]]]:
    """By period, in the order in which they were sent."""
    day, origin = job.market.day, cache(partial(receipts.origin_of, db))
    periods: list[list[dict[str, Any]]] = [[] for _ in day.ends]
    for period, arrival, sent, wh, flag, outcome, why in sorted(
        _values(db, job, key, quantity), key=lambda v: (v[2], v[1])
    ):
        file, member = origin(int(documents_of(np.array(arrival))))
        periods[period].append(
            {
                "outcome": outcome,
                "why": why,
                "kwh": format_kwh(wh),
                "flag": FLAGS.texts[flag],
                "sent": format_timestamp(sent),
                "received": format_timestamp(file.received),
                "file": "/".join(filter(None, (file.sender, file.name, member * (member != file.name)))),
                "entry": file.entry,
                "message": int(positions_of(np.array(arrival))),
            }
        )
    return periods


def _values(db: Database, job: Job, key: Array, quantity: int) -> Iterator[tuple[int, int, int, int, int, str, str]]:
    day, bucket = job.market.day, int(buckets_of(key)[0])
    held = {n: blocks.read(db, Kind.READINGS, Readings, n, range(bucket, bucket + 1), EVERYTHING) for n in day.utc_days}
    held = {number: readings.take(readings.key == key) for number, readings in held.items()}
    [won] = winners(key, np.array([quantity]), {n: job.view.of(own) for n, own in held.items()}, day).tolist()
    for number, readings in held.items():
        (there, here), is_seen = day.share_of(number), job.view.sees(readings)
        for row, (arrival, sent) in enumerate(zip(readings.arrival.tolist(), readings.sent.tolist(), strict=True)):
            values = zip(readings.wh[row, there].tolist(), readings.flag[row, there].tolist(), strict=True)
            for period, (wh, flag) in enumerate(values, here.start):
                if not is_seen[row]:
                    is_final = documents_of(readings.arrival[row]) <= job.run.seen
                    fate = "not seen", "the day was final" if is_final else "it arrived after the run started"
                elif readings.quantity[row] != quantity:
                    fate = "not used", f"it is {QUANTITIES.texts[readings.quantity[row]]}, not the MPAN's own quantity"
                else:
                    fate = (USED, "") if won[period] == arrival else ("superseded", "a later one won")
                if flag:
                    yield period, arrival, sent, wh, flag, *fate
        rejected = blocks.read(db, Kind.REJECTIONS, Rejections, number, range(1), EVERYTHING)
        rejected = rejected.take((rejected.key == key) & (day.start < rejected.end) & (rejected.end <= day.end))
        for _, arrival, sent, end, wh, flag, faults in zip(*(each.tolist() for each in rejected.arrays()), strict=True):
            why = "; ".join(f"{code}: {MEANINGS[code]}" for code in codes_of(faults))
            yield (end - 1 - day.start) // day.seconds, arrival, sent, wh, flag, "rejected", why
