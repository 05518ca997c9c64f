"""From dated facts to spells: each MPAN's constant attributes over an interval (§4.4, §4.5)."""

from dataclasses import dataclass, replace

import numpy as np

from flows.columns import Array, Codes, Columns, Instants, Mask, RowIndex, owners
from flows.messages.records.facts import Fact
from flows.periods import DAWN, DAY, DUSK, SettlementDay
from flows.revision import Revision
from flows.vocabulary import ENERGISATIONS
from processor.settlement.arrays import Arrivals, MpanKeys, Terms, UtcDays
from processor.settlement.grouping import find, run_starts

FOR_EVER = DUSK + 1
ENERGISED = ENERGISATIONS.numbers["E"]
_TIME_BITS = 38
_TIME_MASK = (1 << _TIME_BITS) - 1
_NO_FACT = -1


@dataclass
class Facts(Columns):
    """One row for each thing that a registration message states: a `Fact`, its value, and when that takes effect."""

    key: MpanKeys
    arrival: Arrivals
    sent: Instants
    kind: Codes
    effective: Instants
    value: Codes


@dataclass
class Spells(Columns):
    """In order of key, then time. A spell ends where the MPAN's next starts, or FOR_EVER. 0 is unknown."""

    key: MpanKeys
    start: Instants
    end: Instants
    supplier: Terms
    disconnected: Codes
    energisation: Codes
    data_service: Terms
    tariff: Terms
    distributor_dip_id: Terms
    connection: Codes
    connection_from: Instants
    quantity: Codes
    segment: Codes
    domestic: Codes
    gsp_group: Codes


@dataclass
class Appointments(Columns):
    """The UTC days, both included, for which a Data Service may send an MPAN's consumption. In order of key."""

    key: MpanKeys
    service: Terms
    first_day: UtcDays
    last_day: UtcDays


def is_live(supplier: Terms, disconnected: Codes) -> Mask:
    live: Mask = (supplier > 0) & (disconnected == 0)
    return live


def is_de_energised(energisation: Codes) -> Mask:
    """A status of U counts as de-energised."""
    de_energised: Mask = (energisation > 0) & (energisation != ENERGISED)
    return de_energised


class _Timeline:
    """Facts in order of precedence, and the spells that they start: one wherever any of an MPAN's facts takes effect.

    A *moment* packs an MPAN's number above a time, so that one sorted array serves to search every MPAN's history.
    """

    def __init__(self, facts: Facts) -> None:
        keys, self._mpan_of_fact = np.unique(facts.key, return_inverse=True)
        moments = self._mpan_of_fact << _TIME_BITS | (facts.effective - DAWN)
        # The GSP Group that holds until one is dated is that of the earliest message, not the latest.
        sign = np.where(facts.kind == Fact.FIRST_GSP_GROUP, -1, 1)
        self._order = np.lexsort((facts.arrival * sign, facts.sent * sign, moments))
        self._kinds = facts.kind[self._order]
        self._moments = moments[self._order]

        changes = self._moments[~_is_appointment(self._kinds)]
        self._spell_moments = changes[run_starts(changes)]
        self._mpan_of_spell = self._spell_moments >> _TIME_BITS
        self.key: MpanKeys = keys[self._mpan_of_spell]
        self.start: Instants = (self._spell_moments & _TIME_MASK) + DAWN

    def winners(self, kind: Fact) -> RowIndex:
        """For each spell, the row of the fact of a kind that applies, or _NO_FACT."""
        of_kind = np.flatnonzero(self._kinds == kind)
        latest = self._moments[of_kind].searchsorted(self._spell_moments, "right") - 1
        rows = np.append(self._order[of_kind], _NO_FACT)[latest]
        # If the MPAN has no such fact yet, the search has landed on another MPAN's.
        return np.where(self._mpan_of_fact[rows] == self._mpan_of_spell, rows, _NO_FACT)


def known_to(revision: Revision, facts: Facts) -> Facts:
    """The first revision took every Supplier for a statement, and no de-appointment for the loss of one."""
    return facts.take(facts.kind < Fact.SUPPLIER_IMPLIED) if revision == Revision.FIRST else facts


def _weigh_rows(facts: Facts) -> Facts:
    """The facts without the rows of Meters tables that were corrected. Each end that stands becomes a SUPPLIER."""
    rows = facts.take(facts.kind == Fact.ROW)
    if not len(rows):
        return facts
    rows = rows.take(np.lexsort((rows.arrival, rows.effective, rows.key)))
    is_same_mpan = rows.key[:-1] == rows.key[1:]
    is_corrected = np.append(is_same_mpan & (rows.effective[:-1] == rows.effective[1:]), False)
    # A row that an import assumed also gives way to an earlier one that the user stated.
    is_assumed = rows.value == 1
    last_stated = np.maximum.accumulate(np.where(is_assumed, _NO_FACT, np.arange(len(rows))))
    is_corrected |= is_assumed & (last_stated != _NO_FACT) & (rows.key[last_stated] == rows.key)
    facts = facts.take((facts.kind != Fact.ROW) & ~np.isin(facts.arrival, rows.arrival[is_corrected]))

    # An end yields to a Supplier that starts on the same day, whichever was sent first.
    is_end = facts.kind == Fact.ROW_END
    ends = np.flatnonzero(is_end)
    suppliers = facts.take(facts.kind == Fact.SUPPLIER)
    suppliers = suppliers.take(suppliers.key.argsort())
    end, supplier = pairs(facts.key[ends], suppliers.key)
    is_kept = np.ones(len(facts), bool)
    is_kept[ends[end][facts.effective[ends[end]] == suppliers.effective[supplier]]] = False
    return replace(facts, kind=np.where(is_end, np.uint8(Fact.SUPPLIER), facts.kind)).take(is_kept)


def _weigh_implications(facts: Facts) -> Facts:
    """The facts without the implications of Supplier that give way. Each that stands becomes a plain SUPPLIER."""
    is_mark = facts.kind == Fact.SUPPLIER_IMPLIED
    is_loss = facts.kind == Fact.SUPPLIER_LOST
    rows = np.flatnonzero(is_loss | (facts.kind == Fact.SUPPLIER))
    rows = rows[facts.key[rows].argsort(kind="stable")]
    suppliers = facts.take(rows)
    _, is_marked = find(np.sort(facts.arrival[is_mark]), suppliers.arrival)

    is_kept = ~is_mark
    is_kept[rows] = _stands(suppliers, is_implied=is_marked | is_loss[rows])
    kind = np.where(is_loss, np.uint8(Fact.SUPPLIER), facts.kind)
    return replace(facts, kind=kind, value=np.where(is_loss, 0, facts.value)).take(is_kept)


def _stands(suppliers: Facts, is_implied: Mask) -> Mask:
    """Which facts of Supplier stand. They are in order of key."""
    stands = np.ones(len(suppliers), bool)
    one, other = pairs(suppliers.key, suppliers.key)
    effective = suppliers.effective

    # A statement cancels what was implied before it was sent, from its own date on. So a back-dated switch stands.
    is_overtaken = (suppliers.sent[one] < suppliers.sent[other]) & (effective[one] >= effective[other])
    stands[one[is_implied[one] & ~is_implied[other] & is_overtaken]] = False

    # A loss yields to a successor from its last day of supply or the next. A later one takes over from its own date.
    is_loss = suppliers.kind == Fact.SUPPLIER_LOST
    last_day_start = effective[one] - suppliers.value[one]
    follows_at_once = (last_day_start <= effective[other]) & (effective[other] <= effective[one])
    stands[one[is_loss[one] & ~is_loss[other] & stands[other] & follows_at_once]] = False
    return stands


def resolve(facts: Facts) -> Spells:
    """Of the facts in effect at a time, the latest effective wins, then the latest sent, then the last to arrive."""
    facts = _weigh_implications(_weigh_rows(facts))
    timeline = _Timeline(facts)
    # _NO_FACT, as an index, picks the 0 that is added here.
    values = np.append(facts.value, 0)
    effective = np.append(facts.effective, 0)

    def value_of(kind: Fact) -> Codes:
        return values[timeline.winners(kind)]

    supplier_fact = timeline.winners(Fact.SUPPLIER)
    energisation_fact = timeline.winners(Fact.ENERGISATION)
    connection_fact = timeline.winners(Fact.CONNECTION)
    dated_group = value_of(Fact.GSP_GROUP)
    is_last = timeline.key != np.append(timeline.key[1:], -1)
    spells = Spells(
        key=timeline.key,
        start=timeline.start,
        end=np.where(is_last, FOR_EVER, np.roll(timeline.start, -1)),
        supplier=values[supplier_fact].astype(np.int32),
        disconnected=value_of(Fact.DISCONNECTED).astype(np.uint8),
        energisation=values[energisation_fact].astype(np.uint8),
        data_service=value_of(Fact.DATA_SERVICE),
        tariff=value_of(Fact.TARIFF),
        distributor_dip_id=value_of(Fact.DISTRIBUTOR),
        connection=values[connection_fact],
        connection_from=effective[connection_fact],
        quantity=value_of(Fact.QUANTITY),
        segment=value_of(Fact.SEGMENT),
        domestic=value_of(Fact.DOMESTIC),
        gsp_group=np.where(dated_group > 0, dated_group, value_of(Fact.FIRST_GSP_GROUP)),
    )
    # No rule looks at the time before an MPAN had a Supplier or an energisation status.
    return spells.take((supplier_fact != _NO_FACT) | (energisation_fact != _NO_FACT) | is_last)


def appointments(facts: Facts) -> Appointments:
    """Each appointment, from the UTC day in which it starts.

    It ends with the last UTC day that starts before another service's appointment does, or on the UTC date of its
    own de-appointment.
    """
    events = facts.take(_is_appointment(facts.kind))
    events = events.take(events.key.argsort(kind="stable"))
    starts = events.take(events.kind == Fact.APPOINTMENT_START)

    # Set each appointment against every start and end that its MPAN has.
    appointment, event_rows = pairs(starts.key, events.key)
    other = events.take(event_rows)
    start = starts.effective[appointment]
    is_same_service = other.value == starts.value[appointment]
    replaces = (other.kind == Fact.APPOINTMENT_START) & ~is_same_service & (other.effective > start)
    ends = (other.kind == Fact.APPOINTMENT_END) & is_same_service & (other.effective >= start)

    last_day = np.full(len(starts), FOR_EVER // DAY)
    np.minimum.at(last_day, appointment[replaces], (other.effective[replaces] - 1) // DAY)
    np.minimum.at(last_day, appointment[ends], other.effective[ends] // DAY)
    return Appointments(
        key=starts.key,
        service=starts.value.astype(np.int32),
        first_day=(starts.effective // DAY).astype(np.int32),
        last_day=last_day.astype(np.int32),
    )


def _is_appointment(kinds: Codes) -> Mask:
    is_either: Mask = (kinds == Fact.APPOINTMENT_START) | (kinds == Fact.APPOINTMENT_END)
    return is_either


def pairs(keys: MpanKeys, sorted_keys: MpanKeys) -> tuple[RowIndex, RowIndex]:
    """Every pairing of a row of one array with a row of the other that has the same key.

    >>> [rows.tolist() for rows in pairs(np.array([5, 8]), np.array([5, 8, 8]))]
    [[0, 1, 1], [0, 1, 2]]
    """
    first_match = sorted_keys.searchsorted(keys)
    counts = sorted_keys.searchsorted(keys, "right") - first_match
    first_pair = counts.cumsum() - counts
    rows = owners(counts)
    return rows, np.arange(len(rows)) + (first_match - first_pair)[rows]


def periods_covered(spells: Spells, day: SettlementDay) -> tuple[RowIndex, RowIndex]:
    """Each spell's first period of a day, from 0, and the one after its last.

    A change part of the way through a period takes effect from that period's start (§4.5).
    """
    first = np.clip((spells.start - day.start) // day.seconds, 0, day.periods)
    stop = np.clip((spells.end - day.start) // day.seconds, 0, day.periods)
    return first, stop


def first_difference(old: Spells, new: Spells) -> int | None:
    """The earliest instant at which two accounts of some MPANs could settle differently."""
    old_prints, old_starts = _fingerprints(old)
    new_prints, new_starts = _fingerprints(new)
    removed = old_starts[~np.isin(old_prints, new_prints)]
    added = new_starts[~np.isin(new_prints, old_prints)]
    starts = np.append(removed, added)
    return int(starts.min()) if len(starts) else None


def with_other_suppliers(old: Spells, new: Spells) -> dict[int, int]:
    """The key of each MPAN whose Supplier differs between two accounts, and the first instant at which it does."""
    differences = _switches(old) ^ _switches(new)
    return {key: start for key, start, _ in sorted(differences, reverse=True)}


def _switches(spells: Spells) -> set[tuple[int, int, int]]:
    """The key, start and Supplier of each spell whose Supplier is not that of the time before it."""
    before = np.roll(spells.supplier, 1)
    before[run_starts(spells.key)] = 0
    switches = spells.take(spells.supplier != before)
    return set(zip(switches.key.tolist(), switches.start.tolist(), switches.supplier.tolist(), strict=True))


def _fingerprints(spells: Spells) -> tuple[Array, Instants]:
    """A hash of each spell, and its start. Spells before an MPAN's first Supplier settle nothing, and are left out."""
    last_supplied_key = np.maximum.accumulate(np.where(spells.supplier > 0, spells.key, -1))
    was_supplied = last_supplied_key == spells.key
    hashes = np.zeros(len(spells), np.int64)
    for name, column in vars(spells).items():
        if name != "end":  # A spell that is cut short differs only from where the next one starts.
            hashes = (hashes ^ (hashes >> 29) ^ column) * 0x2545F4914F6CDD1D
    return hashes[was_supplied], spells.start[was_supplied]
