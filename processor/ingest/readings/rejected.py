"""Telling whoever sent a table or a legacy flow which periods were rejected, since no IF-014 can."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import PurePath

import numpy as np

from flows.amounts import format_kwh
from flows.columns import Array
from flows.mpan import format_mpan
from flows.periods import format_timestamp
from flows.vocabulary import FLAGS, QUANTITIES
from processor.buckets import mpans_of
from processor.exchange.journal import FileEntry
from processor.exchange.names import recipient_folder, safe_name
from processor.exchange.parcel import OUTBOX, Item, Parcel
from processor.ingest.readings.spill import Lot
from processor.settlement.arrays import Faults
from processor.settlement.validation import BITS, MEANINGS, codes_of
from processor.store.receipts import Document

_OWN_FOLDER = "local"
_HEADER = b"mpan,period_end,quantity,kwh,flag,line,rejected_by\n"
_NAMED = 3
_REMEDIES = {
    "ECS1003": "Send a Trading Disputes table that covers them, and then this file again",
    "ECS1005": "Check their dates and times",
    "ECS1006": "Keep one reading for each period",
    "ECS1007": "Give one reading for each whole period",
    "ECS1008": "Send actual readings, or energise the MPAN in a Meters table and send this file again",
    "ECS1009": "Send a Meters table that covers their dates, and then this file again; or use mds import --supplier",
    "ECS1010": "Give export as a positive value of quantity AE",
    "ECS1011": "Correct the flag or the value",
    "ECS1012": "Check the unit, or raise validation.max_kwh and send this file again",
}


@dataclass
class _Cause:
    """It keeps one more MPAN and line than it names, to know whether there are others."""

    periods: int = 0
    mpans: list[int] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


class Rejected:
    """One document's rejected periods: in short as notes, and in full as a Readings table in the outbox."""

    def __init__(self, parcel: Parcel, entry: FileEntry, document: Document) -> None:
        self._parcel = parcel
        self._entry = entry
        self._document = document
        self._file: Item | None = None
        self._causes: dict[str, _Cause] = {}

    def add(self, lot: Lot, faults: Faults) -> None:
        """Every row of the lot was rejected."""
        for code in codes_of(int(np.bitwise_or.reduce(faults))):
            failed = lot.take(faults & BITS[code] != 0)
            cause = self._causes.setdefault(code, _Cause())
            cause.periods += len(failed)
            cause.mpans = _least(cause.mpans, mpans_of(failed.key))
            cause.lines = _least(cause.lines, failed.line)
        if self._file is None:
            name = safe_name(f"rejected_{self._document.id:010d}_{PurePath(self._document.name).stem}.csv")
            folder = recipient_folder(self._entry.sender or _OWN_FOLDER)
            self._file = self._parcel.add(OUTBOX, folder, name, self._entry.number)
            self._file.write([_HEADER])
        self._file.write(_rows(lot, faults))

    def notes(self) -> Iterator[str]:
        for code, cause in sorted(self._causes.items()):
            periods = "1 period was" if cause.periods == 1 else f"{cause.periods:,} periods were"
            mpans = _listed("MPAN", list(map(format_mpan, cause.mpans)))
            lines = _listed("line", list(map(str, cause.lines)))
            remedy = _REMEDIES.get(code, "Correct them, and send the file again")
            yield f"{periods} rejected ({code}) for {mpans}, on {lines}. {MEANINGS[code]}. {remedy}"
        if self._file:
            yield f"the list of every rejected period goes to the outbox, as {self._file.folder}/{self._file.name}"


def _least(kept: list[int], more: Array) -> list[int]:
    return sorted({*kept, *np.unique(more)[: _NAMED + 1].tolist()})[: _NAMED + 1]


def _listed(noun: str, names: list[str]) -> str:
    others = " and others" if len(names) > _NAMED else ""
    return f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names[:_NAMED])}{others}"


def _rows(lot: Lot, faults: Faults) -> Iterator[bytes]:
    time_of = cache(format_timestamp)
    causes_of = cache(lambda bits: " ".join(codes_of(bits)))
    columns = (mpans_of(lot.key), lot.end, lot.quantity, lot.wh, lot.flag, lot.line, faults)
    for mpan, end, quantity, wh, flag, line, bits in zip(*(column.tolist() for column in columns), strict=True):
        reading = f"{format_mpan(mpan)},{time_of(end)},{QUANTITIES.texts[quantity]},{format_kwh(wh)}"
        yield f"{reading},{FLAGS.texts[flag]},{line},{causes_of(bits)}\n".encode()
