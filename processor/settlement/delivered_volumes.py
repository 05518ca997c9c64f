"""Allocating an MSID Pair's delivered volumes to its MPANs, for D0387 (after BSCP602, section 3.6)."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from flows.amounts import UNIT_FACTOR
from flows.periods import describe_periods
from flows.pipe.d0387 import AdjustedMpan, Adjustment
from flows.tabular.tables import DeliveredVolume, MsidPair
from processor.settlement.exceptions import Exceptions, Kind
from processor.settlement.mpan_days import MpanDay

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
    """The import MPAN's share and the export MPAN's. Each keeps the volume's sign."""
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

    def settled(mpan: int, period: int) -> int:
        return days[mpan].wh[period - 1] if mpan in days and period <= len(days[mpan].wh) else 0

    shares: dict[int, Volumes] = {}
    for pair, volumes in found:
        members = [(pair.import_mpan, pair.import_consent), (pair.export_mpan, pair.export_consent)]
        too_large = set()
        for (period, kind), wh in volumes.items():
            imported = settled(pair.import_mpan, period)
            exported = None if pair.export_mpan is None else settled(pair.export_mpan, period)
            if exported is None and -wh > max(imported, 0):
                too_large.add(period)
            for (mpan, has_consented), share in zip(members, allocate(wh, imported, exported), strict=True):
                if mpan is not None and mpan in days and has_consented:
                    own = shares.setdefault(mpan, {})
                    own[period, kind] = own.get((period, kind), 0) + share
        if too_large:
            periods = describe_periods(sorted(too_large))
            detail = f"a negative delivered volume is larger than the settled import in periods {periods}"
            exceptions.add(Kind.DELIVERED_EXCEEDS_IMPORT, detail, pair.import_mpan)
    for mpan, own in shares.items():
        day = days[mpan]
        adjusted = [_adjustment(day, period, own) for period in range(1, len(day.wh) + 1)]
        unit = day.unit
        yield AdjustedMpan(unit.supplier, unit.bm_unit, mpan, unit.gsp_group, day.distributor, day.tariff, adjusted)


def _adjustment(day: MpanDay, period: int, shares: Volumes) -> Adjustment:
    volumes = [shares.get((period, kind)) for kind in KINDS]
    scales = UNIT_FACTOR, day.factors[period - 1] - UNIT_FACTOR
    exact = [None if wh is None else wh * scale for scale in scales for wh in volumes]
    return Adjustment(*(day.classes[period - 1] or (None, None)), *exact)
