"""Allocating an MSID Pair's delivered volumes to its MPANs, for D0387 (after BSCP602, section 3.6)."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from flows.amounts import UNIT_FACTOR
from flows.periods import describe_periods
from flows.pipe.d0387 import AdjustedMpan, Adjustment
from flows.tabular.tables import DeliveredVolume, MsidPair
from processor.settlement.by_mpan.mpan_days import MpanDay
from processor.settlement.exceptions import Exceptions, Kind

KINDS = ("secondary", "absvd")
Volumes = dict[tuple[int, str], int]
"""Watt-hours by period and kind."""


class Delivery(NamedTuple):
    pair: MsidPair
    volumes: Volumes


def deliveries(pairs: Iterable[MsidPair], volumes: Iterable[DeliveredVolume], exceptions: Exceptions) -> list[Delivery]:
    """The pairs in force that delivered anything on a day."""
    in_force = {pair.import_mpan: pair for pair in pairs}
    delivered: dict[int, Volumes] = {}
    for volume in volumes:
        delivered.setdefault(volume.import_mpan, {})[volume.period, volume.kind] = volume.wh
    for mpan in delivered.keys() - in_force.keys():
        exceptions.add(Kind.DELIVERED_WITHOUT_PAIR, "it has delivered volumes, but no MSID Pair on this day", mpan)
    return [Delivery(in_force[mpan], found) for mpan, found in delivered.items() if mpan in in_force]


def allocate(delivered: int, settled_import: int, settled_export: int | None) -> tuple[int, int]:
    """The import MPAN's share and the export MPAN's. Each keeps the volume's sign.

    A positive volume goes first to export, and a negative one first to import, up to what that MPAN settled.

    >>> allocate(10, 3, 4), allocate(-10, 3, 4), allocate(-10, 3, None)
    ((6, 4), (-3, -7), (-10, 0))
    """
    if settled_export is None:
        return delivered, 0
    if delivered > 0:
        to_export = min(delivered, max(settled_export, 0))
        return delivered - to_export, to_export
    to_import = max(delivered, -max(settled_import, 0))
    return to_import, delivered - to_import


def adjustments(
    found: Iterable[Delivery], days: Mapping[int, MpanDay], exceptions: Exceptions
) -> Iterator[AdjustedMpan]:
    """Each MPAN that has a Supplier and has consented, with its shares and their losses in every period."""
    shares: dict[int, Volumes] = {}
    for delivery in found:
        _note_excess(delivery, days, exceptions)
        for mpan, period, kind, wh in _consented_shares(delivery, days):
            own = shares.setdefault(mpan, {})
            own[period, kind] = own.get((period, kind), 0) + wh
    for mpan, own in shares.items():
        day = days[mpan]
        busy = {period for period, _ in own}
        adjusted = [
            _adjustment(day, period, own) if period in busy else _idle(classes)
            for period, classes in enumerate(day.classes, 1)
        ]
        unit = day.unit
        yield AdjustedMpan(unit.supplier, unit.bm_unit, mpan, unit.gsp_group, day.distributor, day.tariff, adjusted)


def _settled(days: Mapping[int, MpanDay], mpan: int, period: int) -> int:
    return days[mpan].wh[period - 1] if mpan in days and period <= len(days[mpan].wh) else 0


def _consented_shares(delivery: Delivery, days: Mapping[int, MpanDay]) -> Iterator[tuple[int, int, str, int]]:
    """The MPAN, period, kind and watt-hours of each share that may be reported."""
    pair = delivery.pair
    for (period, kind), wh in delivery.volumes.items():
        imported = _settled(days, pair.import_mpan, period)
        exported = None if pair.export_mpan is None else _settled(days, pair.export_mpan, period)
        to_import, to_export = allocate(wh, imported, exported)
        if pair.import_consent and pair.import_mpan in days:
            yield pair.import_mpan, period, kind, to_import
        if pair.export_consent and pair.export_mpan is not None and pair.export_mpan in days:
            yield pair.export_mpan, period, kind, to_export


def _note_excess(delivery: Delivery, days: Mapping[int, MpanDay], exceptions: Exceptions) -> None:
    """With no export MPAN to take the rest, a negative volume should be no larger than the settled import."""
    if delivery.pair.export_mpan is not None:
        return
    mpan = delivery.pair.import_mpan
    too_large = {period for (period, _), wh in delivery.volumes.items() if -wh > max(_settled(days, mpan, period), 0)}
    if too_large:
        periods = describe_periods(sorted(too_large))
        detail = f"a negative delivered volume is larger than the settled import in periods {periods}"
        exceptions.add(Kind.DELIVERED_EXCEEDS_IMPORT, detail, mpan)


@cache
def _idle(classes: tuple[int, int] | None) -> Adjustment:
    """A period with nothing delivered. The country has a million a day, so they share their records."""
    consumption_class, losses_class = classes or (None, None)
    return Adjustment(consumption_class, losses_class, None, None, None, None)


def _adjustment(day: MpanDay, period: int, shares: Volumes) -> Adjustment:
    """One period's classes, then each kind's volume, then each kind's losses, in thousandths of a watt-hour."""
    classes = day.classes[period - 1] or (None, None)
    loss_rate = day.factors[period - 1] - UNIT_FACTOR
    delivered = [shares.get((period, kind)) for kind in KINDS]
    volumes = [None if wh is None else wh * UNIT_FACTOR for wh in delivered]
    losses = [None if wh is None else wh * loss_rate for wh in delivered]
    return Adjustment(*classes, *volumes, *losses)
