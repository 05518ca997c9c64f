"""The line of its file on which each reading of a table stands, so that it can be explained."""

from dataclasses import dataclass

import numpy as np

from flows.columns import Array, Codes, Columns
from processor.buckets import buckets_of
from processor.store import blocks
from processor.store.blocks import EVERYTHING, Arrivals, Kind
from processor.store.database import Database


@dataclass
class Lines(Columns):
    """One row for each stored row of readings that are not all on the line that its arrival gives."""

    key: Array
    arrival: Arrivals
    quantity: Codes
    steps: Array
    """By period, the lines from the reading before. They are mostly alike, so they take almost no room."""


def steps_of(offsets: Array) -> Array:
    """From a grid of lines, each less its row's first. A step back wraps round, and so does the sum that undoes it."""
    return np.diff(offsets.astype(np.uint32, copy=False), axis=1, prepend=np.uint32(0))


def offsets(db: Database, day: int, key: Array) -> dict[tuple[int, int], list[int]]:
    """For one MPAN's UTC day, by arrival and quantity, how far each period's line is below the first."""
    bucket = int(buckets_of(key)[0])
    held = blocks.read(db, Kind.LINES, Lines, day, range(bucket, bucket + 1), EVERYTHING)
    own = held.take(held.key == key)
    return {
        (int(arrival), int(quantity)): steps.cumsum(dtype=np.uint32).tolist()
        for arrival, quantity, steps in zip(own.arrival, own.quantity, own.steps, strict=True)
    }
