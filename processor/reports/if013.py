"""IF-013: each MPAN's defaulted periods, and its consumption while de-energised (§9.2, §9.3, §14.1)."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from flows.amounts import format_kwh
from flows.columns import Array
from flows.memo import Memo
from flows.messages.layouts.common import B046, B067, CommonWithMpan, MeteringPoint
from flows.messages.layouts.if013 import B043, B048, B049, B050, B920, B922, IF_013, DefaultsBlock
from flows.messages.layouts.if022 import Category
from flows.messages.records.facts import Party
from flows.mpan import format_mpan
from flows.periods import DAY, format_timestamp
from flows.vocabulary import CONNECTIONS, GSP_GROUPS, SHAPE_FLAGS
from processor.buckets import mpans_of
from processor.outbound.message_files import Signature
from processor.settlement.defaults import DEFAULT_FLAGS
from processor.settlement.grouping import run_starts
from processor.settlement.settle import Market, Settled
from processor.store.runs import Run

_NO_SERVICE = "0" * 10
_DE_ENERGISED = "Consumption on de-energised MPAN"


class _Periods(NamedTuple):
    """What one message reports, as the bytes of arrays by period, so that it can be a key."""

    domestic: bool
    slots: bytes
    wh: bytes
    flags: bytes


def messages(settled: Settled, run: Run, signature: Signature) -> Iterator[tuple[list[str], bytes]]:
    """In order of key, so that a file is the same however the buckets were shared out."""
    defaulted = np.flatnonzero(settled.is_default.any(axis=1))
    de_energised = np.flatnonzero(~settled.is_energised)
    de_energised = de_energised[settled.is_settled[de_energised].any(axis=1)]
    shape_flags = np.where(settled.shape_flags > 0, settled.shape_flags, SHAPE_FLAGS.numbers["B"]).astype(np.uint8)
    reported = [
        *_reported(settled, "D", defaulted, settled.is_default[defaulted], shape_flags[settled.category[defaulted]]),
        *_reported(settled, "E", de_energised, settled.is_settled[de_energised], np.uint8(SHAPE_FLAGS.numbers["A"])),
    ]
    reported.sort(key=lambda each: each[:2])
    last = settled.spells.take(np.array([rows[-1] for _, _, rows, _ in reported], np.int64))
    columns = (
        last.supplier,
        last.data_service,
        last.distributor_dip_id,
        last.gsp_group,
        last.connection,
        last.connection_from,
    )
    texts, category = settled.market.texts, settled.category.tolist()
    parties: Memo[int, Party] = Memo(lambda term: Party.of(texts[term]))
    entries = Memo(_Entries(settled.market).of, 2000)
    notes = list(map(_note, settled.categories)) if len(defaulted) else []
    header, run_block = IF_013.header(), B049(format_timestamp(run.started), run.run_type, run.number)  # type: ignore[arg-type]
    for (_, kind, rows, periods), mpan, *attributes in zip(
        reported, mpans_of(last.key).tolist(), *(column.tolist() for column in columns), strict=True
    ):
        supplier_term, service_term, distributor, gsp_group, connection, connection_from = attributes
        supplier, service, core = parties[supplier_term], parties[service_term], format_mpan(mpan)
        note = "; ".join(dict.fromkeys(notes[category[row]] for row in rows)) if kind == "D" else _DE_ENERGISED
        common = CommonWithMpan(
            S0=header,
            S1=signature.sender(IF_013, f"{run.number}{kind}{core}", note),
            M0=MeteringPoint(core, texts[distributor], GSP_GROUPS.texts[gsp_group]),
        )
        custom = DefaultsBlock(
            B043(service.dip_id or _NO_SERVICE, supplier.dip_id),
            run_block,
            B067(CONNECTIONS.texts[connection], format_timestamp(connection_from)),
            entries[periods],
        )
        recipients = [supplier.mpid] if service.mpid in ("", supplier.mpid) else [supplier.mpid, service.mpid]
        yield recipients, signature.encode(common, custom)


def _reported(
    settled: Settled, kind: str, rows: Array, is_listed: Array, flags: Array | np.uint8
) -> Iterator[tuple[int, str, list[int], _Periods]]:
    """Each MPAN's key, the kind, its rows and their listed periods. Its rows never share a period."""
    if not len(rows):
        return
    starts = run_starts(settled.spells.key[rows])
    grids = [grid * is_listed for grid in (settled.slot[rows], settled.wh[rows], flags)]
    if len(starts) < len(rows):
        grids = [np.add.reduceat(grid, starts, dtype=grid.dtype) for grid in grids]
    keys, domestic, numbers = (settled.spells.key[rows].tolist(), settled.spells.domestic[rows].tolist(), rows.tolist())
    for start, stop, slots, wh, own in zip(starts.tolist(), [*starts[1:].tolist(), len(rows)], *grids, strict=True):
        periods = _Periods(bool(domestic[stop - 1]), slots.tobytes(), wh.tobytes(), own.tobytes())
        yield keys[start], kind, numbers[start:stop], periods


def _note(category: Category) -> str:
    flag = DEFAULT_FLAGS.get((category.segment, category.quantity))
    source = "the load shape" if category.quantity == "AI" else "zero"
    return f"Defaulted to {source} with flag {flag}; load shape category: {category}"


class _Entries:
    """Builds a B920List. Silent MPANs of one category have the same list, so its callers remember them."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._periods: Memo[tuple[int, int, int], B048] = Memo(
            lambda key: B048(format_timestamp(key[0]), format_kwh(key[1]), SHAPE_FLAGS.texts[key[2]])
        )

    def of(self, periods: _Periods) -> list[B920]:
        day, classes = self._market.day, self._market.classes
        slots, wh = memoryview(periods.slots).cast("h"), memoryview(periods.wh).cast("q")
        listed: dict[int, list[tuple[int, int, int]]] = {}
        for slot, period in zip(slots, zip(day.ends, wh, periods.flags, strict=True), strict=True):
            if slot:
                listed.setdefault(classes.ids[slot], []).append(period)
        entries = []
        for ccc in sorted(listed):
            days = [
                B922(B046(format_timestamp(utc_day * DAY), day.minutes), [self._periods[period] for period in own])
                for utc_day, own in groupby(listed[ccc], key=lambda period: (period[0] - 1) // DAY)
            ]
            definition: Any = classes.by_id[ccc]
            entries.append(B920(B050(definition.quantity, definition.segment, periods.domestic, ccc, "C"), days))
        return entries
