"""IF-013: each MPAN's defaulted periods, and its consumption while de-energised (§9.2, §9.3, §14.1)."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import format_kwh
from flows.columns import Codes, Mask, RowIndex
from flows.memo import Memo
from flows.messages.codecs.encoder import encoded_once
from flows.messages.codecs.framing import FRAMINGS
from flows.messages.layouts.common import B046, B067, CommonWithMpan, MeteringPoint
from flows.messages.layouts.if013 import B043, B048, B049, B050, B920, B922, IF_013, DefaultsBlock
from flows.messages.layouts.if022 import Category
from flows.messages.records.facts import NO_DIP_ID, Party
from flows.mpan import format_mpan
from flows.periods import DAY, format_timestamp
from flows.vocabulary import CONNECTIONS, GSP_GROUPS, SHAPE_FLAGS
from processor.buckets import mpans_of
from processor.outbound.message_files import Signature
from processor.settlement.defaults import DEFAULT_FLAGS
from processor.settlement.grouping import run_starts
from processor.settlement.settle import Market, Settled
from processor.store.runs import Run

_DE_ENERGISED_NOTE = "Consumption on de-energised MPAN"
_LISTS_REMEMBERED = 2000

# The two kinds of message. The letter goes in the message's reference.
_DEFAULTED = "D"
_DE_ENERGISED = "E"


class _Periods(NamedTuple):
    """What one message reports, as the bytes of arrays by period, so that it can be a key."""

    domestic: bool
    slots: bytes
    wh: bytes
    flags: bytes


_Subject = tuple[int, str, list[int], _Periods]
"""What a message is about: an MPAN's key, the kind of message, the MPAN's rows, and their listed periods."""


def messages(settled: Settled, run: Run, signature: Signature) -> Iterator[tuple[list[str], bytes]]:
    """Each message, after its recipients.

    They come in order of key, so that a file is the same however the buckets were shared out.
    """
    defaulted = list(_defaulted(settled))
    subjects = sorted([*defaulted, *_de_energised(settled)], key=lambda subject: subject[:2])
    registrations = _last_registrations(settled, subjects)

    # A bad day has a message for most MPANs, so whatever they share is made once.
    texts = settled.market.texts
    parties: Memo[int, Party] = Memo(lambda term: Party.of(texts[term]))
    entries_of = _Entries(settled.market).of
    framing = FRAMINGS[signature.settings.outbox.format]
    entries: Memo[_Periods, list[B920]] = Memo(lambda own: encoded_once(entries_of(own), framing), _LISTS_REMEMBERED)
    category_of_row = settled.category.tolist()
    category_notes = [_note(category) for category in settled.categories] if defaulted else []
    header = IF_013.header()
    run_block = B049(format_timestamp(run.started), run.run_type, run.number)  # type: ignore[arg-type]

    for (_, kind, rows, periods), registration in zip(subjects, registrations, strict=True):
        mpan, supplier_term, service_term, distributor, gsp_group, connection, connection_from = registration
        supplier = parties[supplier_term]
        service = parties[service_term]
        core = format_mpan(mpan)
        if kind == _DEFAULTED:
            note = "; ".join(dict.fromkeys(category_notes[category_of_row[row]] for row in rows))
        else:
            note = _DE_ENERGISED_NOTE
        common = CommonWithMpan(
            S0=header,
            S1=signature.sender(IF_013, f"{run.number}{kind}{core}", note),
            M0=MeteringPoint(core, texts[distributor] or NO_DIP_ID, GSP_GROUPS.texts[gsp_group]),
        )
        custom = DefaultsBlock(
            B043(service.dip_id or NO_DIP_ID, supplier.dip_id),
            run_block,
            B067(CONNECTIONS.texts[connection], format_timestamp(connection_from)),
            entries[periods],
        )
        recipients = [supplier.mpid] if service.mpid in ("", supplier.mpid) else [supplier.mpid, service.mpid]
        yield recipients, signature.encode(common, custom)


def _defaulted(settled: Settled) -> Iterator[_Subject]:
    """A defaulted period carries its load shape's flag, or B if that has none."""
    rows = np.flatnonzero(settled.is_default.any(axis=1))
    shape_flags = np.where(settled.shape_flags > 0, settled.shape_flags, SHAPE_FLAGS.numbers["B"]).astype(np.uint8)
    return _subjects(settled, _DEFAULTED, rows, settled.is_default[rows], shape_flags[settled.category[rows]])


def _de_energised(settled: Settled) -> Iterator[_Subject]:
    rows = np.flatnonzero(~settled.is_energised)
    rows = rows[settled.is_settled[rows].any(axis=1)]
    return _subjects(settled, _DE_ENERGISED, rows, settled.is_settled[rows], np.uint8(SHAPE_FLAGS.numbers["A"]))


def _subjects(
    settled: Settled, kind: str, rows: RowIndex, is_listed: Mask, flags: Codes | np.uint8
) -> Iterator[_Subject]:
    """One for each MPAN among the rows. `is_listed` and `flags` are (rows, periods), or one flag serves for all."""
    if not len(rows):
        return
    keys = settled.spells.key[rows]
    starts = run_starts(keys)
    grids = [grid * is_listed for grid in (settled.slot[rows], settled.wh[rows], flags)]
    if len(starts) < len(rows):
        # An MPAN's rows never share a period, so adding them merges them.
        grids = [np.add.reduceat(grid, starts, dtype=grid.dtype) for grid in grids]
    stops = [*starts[1:].tolist(), len(rows)]
    is_domestic = settled.spells.domestic[rows].tolist()
    row_numbers = rows.tolist()
    for key, start, stop, slots, wh, own_flags in zip(
        keys[starts].tolist(), starts.tolist(), stops, *grids, strict=True
    ):
        periods = _Periods(bool(is_domestic[stop - 1]), slots.tobytes(), wh.tobytes(), own_flags.tobytes())
        yield key, kind, row_numbers[start:stop], periods


def _last_registrations(settled: Settled, subjects: list[_Subject]) -> Iterator[tuple[int, ...]]:
    """A message is addressed by the last of the spells that it reports."""
    last_rows = np.array([rows[-1] for _, _, rows, _ in subjects], np.int64)
    spells = settled.spells.take(last_rows)
    columns = (
        mpans_of(spells.key),
        spells.supplier,
        spells.data_service,
        spells.distributor_dip_id,
        spells.gsp_group,
        spells.connection,
        spells.connection_from,
    )
    return zip(*(column.tolist() for column in columns), strict=True)


def _note(category: Category) -> str:
    flag = DEFAULT_FLAGS.get((category.segment, category.quantity))
    source = "the load shape" if category.quantity == "AI" else "zero"
    return f"Defaulted to {source} with flag {flag}; load shape category: {category}"


class _Entries:
    """Builds a B920List. Silent MPANs of one category have the same list, so its callers remember them."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._periods = Memo(_period_block)

    def of(self, periods: _Periods) -> list[B920]:
        day = self._market.day
        classes = self._market.classes
        slots = memoryview(periods.slots).cast("h")  # int16
        wh = memoryview(periods.wh).cast("q")  # int64
        listed: dict[int, list[tuple[int, int, int]]] = {}
        for slot, period in zip(slots, zip(day.ends, wh, periods.flags, strict=True), strict=True):
            if slot:
                listed.setdefault(classes.ids[slot], []).append(period)
        entries = []
        for ccc in sorted(listed):
            days = [
                B922(B046(format_timestamp(utc_day * DAY), day.minutes), [self._periods[period] for period in own])
                for utc_day, own in groupby(listed[ccc], key=_utc_day_of)
            ]
            definition: Any = classes.by_id[ccc]
            entries.append(B920(B050(definition.quantity, definition.segment, periods.domestic, ccc, "C"), days))
        return entries


def _period_block(period: tuple[int, int, int]) -> B048:
    end, wh, flag = period
    return B048(format_timestamp(end), format_kwh(wh), SHAPE_FLAGS.texts[flag])


def _utc_day_of(period: tuple[int, int, int]) -> int:
    """A period that ends at midnight belongs to the day before."""
    return (period[0] - 1) // DAY
