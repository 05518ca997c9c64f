"""From a lot of readings to consumption, with what the file left unsaid taken from registration (rules 10.2)."""

from dataclasses import dataclass, replace

import numpy as np

from flows.columns import Array, Columns, Counts, RowIndex
from flows.messages.records.builder import build_consumption
from flows.messages.records.consumption import Consumption
from flows.periods import DAY, UtcDay
from flows.readings.rows import OWN_QUANTITY, PLAIN_ESTIMATE
from flows.vocabulary import FLAGS, QUANTITIES, SEGMENTS
from processor.buckets import buckets_in, mpans_of
from processor.ingest.readings.spill import Lot
from processor.settlement.arrays import MpanKeys
from processor.settlement.grouping import run_starts
from processor.settlement.register import Register, Statuses
from processor.settlement.registration import Appointments, Spells
from processor.store import spells
from processor.store.database import Database

_IMPORT = QUANTITIES.numbers["AI"]
_EXPORT = QUANTITIES.numbers["AE"]
_QUANTITY_BITS = 3


@dataclass
class Completed:
    """It has a message for each MPAN and quantity of a lot, whose position is the first of its lines."""

    day: UtcDay
    consumption: Consumption
    lot: Lot
    """In the order of the consumption's periods."""
    plain_estimates: int


class Completion:
    """It holds the registration of one file's MPANs."""

    def __init__(self, db: Database, keys: MpanKeys) -> None:
        held = _spells_of(db, keys)
        self._register = Register(Statuses(*held.arrays()[: len(Statuses.names())]), Appointments.of_rows([]))
        # The register has one more row, for an MPAN of which nothing is known.
        self._quantity = np.append(np.where(held.quantity, held.quantity, _IMPORT), _IMPORT).astype(np.uint8)
        self._segment = np.append(held.segment, 0)

    def complete(self, day: UtcDay, lot: Lot, sent: int) -> Completed:
        lot = _in_order(lot)
        is_unstated = lot.quantity == OWN_QUANTITY
        estimates = np.flatnonzero(lot.flag == PLAIN_ESTIMATE)
        if is_unstated.any() or len(estimates):
            rows = self._spell_rows(lot)
            lot = replace(lot, quantity=np.where(is_unstated, self._quantity[rows], lot.quantity))
            lot.flag[estimates] = _estimate_flags(self._segment[rows[estimates]], lot.quantity[estimates])
            lot = _in_order(lot)
        return Completed(day, _consumption(day, lot, sent), lot, len(estimates))

    def _spell_rows(self, lot: Lot) -> RowIndex:
        starts = run_starts(lot.key)
        first_rows, _ = self._register.first_rows(lot.key[starts])
        return np.repeat(*self._register.stretches(first_rows, _counts(starts, lot), lot.end))


def _spells_of(db: Database, keys: MpanKeys) -> Spells:
    lots = spells.in_lots(db, buckets_in(keys))
    everyone = (spells.read(db, "spells", Spells, buckets) for buckets in lots)
    return Spells.join([held.take(np.isin(held.key, keys)) for held in everyone])


def _estimate_flags(segment: Array, quantity: Array) -> Array:
    is_advanced = segment == SEGMENTS.numbers["A"]
    cases = [segment == SEGMENTS.numbers["U"], is_advanced & (quantity == _EXPORT), is_advanced]
    return np.select(cases, [FLAGS.numbers[flag] for flag in ("E", "EAE1", "EA2")], FLAGS.numbers["E2"])


def _messages(lot: Lot) -> Array:
    """A number that is the same for the rows of one MPAN and quantity."""
    numbers: Array = lot.key << _QUANTITY_BITS | lot.quantity
    return numbers


def _in_order(lot: Lot) -> Lot:
    """By MPAN, quantity and time. Most files need less than the whole sort."""
    messages = _messages(lot)
    if (messages[1:] < messages[:-1]).any():
        order = messages.argsort(kind="stable")
        lot = lot.take(order)
        messages = messages[order]
    if ((messages[1:] == messages[:-1]) & (lot.end[1:] < lot.end[:-1])).any():
        lot = lot.take(np.lexsort((lot.end, messages)))
    return lot


def _counts(starts: RowIndex, rows: Columns) -> Counts:
    return np.diff(starts, append=len(rows))


def _consumption(day: UtcDay, lot: Lot, sent: int) -> Consumption:
    """Only the checks that are left out and the IF-014 read what is blank here. Repeats are found by the file."""
    starts = run_starts(_messages(lot))
    return build_consumption(
        block_counts=np.ones(len(starts), np.int64),
        position=np.minimum.reduceat(lot.line, starts).astype(np.int64),
        sent=sent,
        mpan=mpans_of(lot.key[starts]),
        gsp_group=0,
        quantity=lot.quantity[starts],
        connection=0,
        connection_from=0,
        sender=None,
        issuer=None,
        distributor=None,
        reference=None,
        message_digests=np.zeros((len(starts), 2), np.uint64),
        period_counts=_counts(starts, lot),
        date=day.number * DAY,
        minutes=day.minutes,
        end=lot.end,
        wh=lot.wh,
        flag=lot.flag,
    )
