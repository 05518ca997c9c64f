"""From dated facts to spells: each MPAN's constant attributes over an interval (§4.4, §4.5)."""

from dataclasses import dataclass

import numpy as np

from flows.columns import Array, Columns, owners
from flows.messages.records.facts import Fact
from flows.periods import DAWN, DAY, DUSK, SettlementDay
from flows.vocabulary import ENERGISATIONS
from processor.settlement.grouping import run_starts

FOR_EVER = DUSK + 1
ENERGISED = ENERGISATIONS.numbers["E"]
_TIME_BITS = 38


@dataclass
class Facts(Columns):
    key: Array
    arrival: Array
    sent: Array
    kind: Array
    effective: Array
    value: Array


@dataclass
class Spells(Columns):
    """In order of key, then time. Parties and tariffs are numbered terms, the rest are codes, and 0 is unknown."""

    key: Array
    start: Array
    end: Array
    supplier: Array
    disconnected: Array
    energisation: Array
    data_service: Array
    tariff: Array
    distributor_dip_id: Array
    connection: Array
    connection_from: Array
    quantity: Array
    segment: Array
    domestic: Array
    gsp_group: Array


@dataclass
class Appointments(Columns):
    """The UTC days, both included, for which a Data Service may send an MPAN's consumption. In order of key."""

    key: Array
    service: Array
    first_day: Array
    last_day: Array


def is_live(supplier: Array, disconnected: Array) -> Array:
    live: Array = (supplier > 0) & (disconnected == 0)
    return live


def is_de_energised(energisation: Array) -> Array:
    """A status of U counts as de-energised."""
    de_energised: Array = (energisation > 0) & (energisation != ENERGISED)
    return de_energised


def resolve(facts: Facts) -> Spells:
    """Of the facts in effect at a time, the latest effective wins, then the latest sent, then the last to arrive."""
    keys, meter = np.unique(facts.key, return_inverse=True)
    moment = meter << _TIME_BITS | (facts.effective - DAWN)
    # The GSP Group that holds until one is dated is that of the earliest message, not the latest.
    sign = np.where(facts.kind == Fact.FIRST_GSP_GROUP, -1, 1)
    order = np.lexsort((facts.arrival * sign, facts.sent * sign, moment))
    kinds, moments = facts.kind[order], moment[order]
    starts = moments[(kinds != Fact.APPOINTMENT_START) & (kinds != Fact.APPOINTMENT_END)]
    starts = starts[run_starts(starts)]
    meters = starts >> _TIME_BITS

    def winner(kind: Fact) -> Array:
        """For each spell, the row of the fact that applies, or -1."""
        of_kind = np.flatnonzero(kinds == kind)
        rows = np.append(order[of_kind], -1)[moments[of_kind].searchsorted(starts, "right") - 1]
        return np.where(meter[rows] == meters, rows, -1)

    values = np.append(facts.value, 0)
    supplier, energisation, connection = map(winner, (Fact.SUPPLIER, Fact.ENERGISATION, Fact.CONNECTION))
    dated_group = values[winner(Fact.GSP_GROUP)]
    start = (starts & ((1 << _TIME_BITS) - 1)) + DAWN
    is_last = meters != np.append(meters[1:], -1)
    spells = Spells(
        key=keys[meters],
        start=start,
        end=np.where(is_last, FOR_EVER, np.roll(start, -1)),
        supplier=values[supplier].astype(np.int32),
        disconnected=values[winner(Fact.DISCONNECTED)].astype(np.uint8),
        energisation=values[energisation].astype(np.uint8),
        data_service=values[winner(Fact.DATA_SERVICE)],
        tariff=values[winner(Fact.TARIFF)],
        distributor_dip_id=values[winner(Fact.DISTRIBUTOR)],
        connection=values[connection],
        connection_from=np.append(facts.effective, 0)[connection],
        quantity=values[winner(Fact.QUANTITY)],
        segment=values[winner(Fact.SEGMENT)],
        domestic=values[winner(Fact.DOMESTIC)],
        gsp_group=np.where(dated_group > 0, dated_group, values[winner(Fact.FIRST_GSP_GROUP)]),
    )
    # No rule looks at the time before an MPAN had a Supplier or an energisation status.
    return spells.take((supplier >= 0) | (energisation >= 0) | is_last)


def appointments(facts: Facts) -> Appointments:
    """An appointment runs from the UTC day in which it starts. It ends with the last UTC day that starts before
    another service's appointment does, or on the UTC date of its own de-appointment."""
    events = facts.take((facts.kind == Fact.APPOINTMENT_START) | (facts.kind == Fact.APPOINTMENT_END))
    events = events.take(events.key.argsort(kind="stable"))
    starts = events.take(events.kind == Fact.APPOINTMENT_START)
    first = events.key.searchsorted(starts.key)
    counts = events.key.searchsorted(starts.key, "right") - first
    owner = owners(counts)
    other = events.take(np.arange(len(owner)) + (first - (counts.cumsum() - counts))[owner])
    is_same, start = other.value == starts.value[owner], starts.effective[owner]
    replaces = (other.kind == Fact.APPOINTMENT_START) & ~is_same & (other.effective > start)
    ends = (other.kind == Fact.APPOINTMENT_END) & is_same & (other.effective >= start)
    last_day = np.full(len(starts), FOR_EVER // DAY)
    np.minimum.at(last_day, owner[replaces], (other.effective[replaces] - 1) // DAY)
    np.minimum.at(last_day, owner[ends], other.effective[ends] // DAY)
    narrow = (column.astype(np.int32) for column in (starts.value, starts.effective // DAY, last_day))
    return Appointments(starts.key, *narrow)


def periods_covered(spells: Spells, day: SettlementDay) -> tuple[Array, Array]:
    """Each spell's first period of a day, from 0, and the one after its last.

    A change part of the way through a period takes effect from that period's start (§4.5).
    """
    first, stop = (np.clip((time - day.start) // day.seconds, 0, day.periods) for time in (spells.start, spells.end))
    return first, stop


def first_difference(old: Spells, new: Spells) -> int | None:
    """The earliest instant at which two accounts of some MPANs could settle differently."""

    def signatures(spells: Spells) -> tuple[Array, Array]:
        ever_supplied = np.maximum.accumulate(np.where(spells.supplier > 0, spells.key, -1)) == spells.key
        mixed = np.zeros(len(spells), np.int64)
        for name, column in vars(spells).items():
            if name != "end":
                mixed = (mixed ^ (mixed >> 29) ^ column) * 0x2545F4914F6CDD1D
        return mixed[ever_supplied], spells.start[ever_supplied]

    (old_marks, old_starts), (new_marks, new_starts) = signatures(old), signatures(new)
    starts = np.append(old_starts[~np.isin(old_marks, new_marks)], new_starts[~np.isin(new_marks, old_marks)])
    return int(starts.min()) if len(starts) else None
