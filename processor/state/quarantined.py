"""What is in quarantine, and which of it speaks of an MPAN or a Settlement Day.

The folder has the last word: a file that is mended there is read as it now stands, and one that has gone is forgotten.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.columns import Array
from flows.intake.mentions import NO_DAY, NO_MPAN
from flows.periods import SettlementDay
from processor.exchange.parcel import QUARANTINE
from processor.site import Site
from processor.state.quarantine_index import Index, indexes
from processor.store import outbound
from processor.store.database import Database
from processor.store.outbound import Outbound

REASON = ".error.txt"


class Held(NamedTuple):
    """A quarantined file that bears on what was asked about."""

    id: int
    """Its number among the outbound files, by which the console shows it."""
    name: str
    entry: int
    mpans: list[int]
    """Those that it names for the day, in order. A file of load shapes or loss factors has none."""
    place: str
    """Where it first does so, such as "message 2" or "line 14"."""
    is_partial: bool
    """Whether some of it could not be looked through, so that it may speak of more."""


def quarantined(site: Site, db: Database, name: str = "*") -> list[Outbound]:
    """What is still there, newest first."""
    present = {path.name for path in site.quarantine.glob("*") if not path.name.endswith(REASON)}
    return [file for file in outbound.find(db, QUARANTINE, name=name) if file.name in present]


def for_day(site: Site, db: Database, day: date) -> list[Held]:
    """The files that speak of a UTC day which a Settlement Day overlaps, newest first."""
    return list(_held(site, db, list(SettlementDay(day).utc_days), None))


def for_mpan(site: Site, db: Database, mpan: int, day: date) -> list[Held]:
    """The same for one MPAN, with the files that name it for no day in particular, as a registration does."""
    return list(_held(site, db, [NO_DAY, *SettlementDay(day).utc_days], mpan))


def _held(site: Site, db: Database, days: list[int], mpan: int | None) -> Iterator[Held]:
    for file, index in indexes(site, db, quarantined(site, db)):
        rows = index.rows[np.isin(index.rows["day"], days)]
        if mpan is not None:
            rows = rows[rows["mpan"] == mpan]
        if len(rows):
            yield _describe(file, index, rows)


def _describe(file: Outbound, index: Index, rows: Array) -> Held:
    first = rows[0]
    place = f"message {first['message']}" if first["message"] else f"line {first['line']}"
    mpans = sorted(set(rows["mpan"].tolist()) - {NO_MPAN})
    return Held(file.id, file.name, file.entry, mpans, place, index.is_partial)
