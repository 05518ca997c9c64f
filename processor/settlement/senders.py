"""Finding the settled readings whose sender's appointment has since been ended in retrospect."""

from collections.abc import Mapping

import numpy as np

from flows.columns import RowIndex
from processor.settlement.exceptions import Kind
from processor.settlement.readings import UNRECORDED_SENDER, Readings, winners
from processor.settlement.registration import Appointments, pairs
from processor.settlement.settle import Settled


def check_senders(settled: Settled, appointments: Appointments, readings: Mapping[int, Readings]) -> None:
    """Note an exception for each MPAN that is settled on such a reading. The readings are by UTC day."""
    for utc_day, stored in readings.items():
        lapsed = _lapsed(stored, appointments, utc_day)
        if len(lapsed):
            _note_those_settled(settled, utc_day, stored, stored.take(lapsed))


def _lapsed(stored: Readings, appointments: Appointments, utc_day: int) -> RowIndex:
    """The readings whose sender has an appointment that ended before their day, and none that covers it.

    Where the sender was not recorded, it could be any of the MPAN's services, so that must be true of them all.
    """
    has_ended = appointments.last_day < utc_day
    if not has_ended.any():
        return np.zeros(0, np.int64)
    suspects = np.flatnonzero(np.isin(stored.key, appointments.key[has_ended]))
    suspect, appointment = pairs(stored.key[suspects], appointments.key)
    rows = suspects[suspect]
    sender = stored.sender[rows]
    is_own = (sender == appointments.service[appointment]) | (sender == UNRECORDED_SENDER)
    covers_day = (appointments.first_day <= utc_day) & ~has_ended
    return np.setdiff1d(rows[is_own & has_ended[appointment]], rows[is_own & covers_day[appointment]])


def _note_those_settled(settled: Settled, utc_day: int, stored: Readings, lapsed: Readings) -> None:
    """One that another has replaced, or that lies in a period which is not settled, does no harm."""
    rows = np.flatnonzero(np.isin(settled.spells.key, lapsed.key))
    spells = settled.spells.take(rows)
    keys, first_spells, mpan_of_spell = np.unique(spells.key, return_index=True, return_inverse=True)
    rivals = {utc_day: stored.take(np.isin(stored.key, keys))}
    arrivals = winners(keys, spells.quantity[first_spells], rivals, settled.market.day)
    used = lapsed.take(np.isin(lapsed.arrival, arrivals[mpan_of_spell][settled.is_settled[rows]]))
    for sender in np.unique(used.sender).tolist():
        service = f"Data Service {settled.market.texts[sender]}".rstrip()
        detail = f"{service} sent its readings, and is no longer appointed for their day; they are still settled"
        settled.exceptions.add(Kind.SENDER_NOT_APPOINTED, detail, used.key[used.sender == sender])
