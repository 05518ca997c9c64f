"""The rows of a Meters table that would register the MPANs in some readings, as `--supplier` asks."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from flows.documents.import_options import ImportOptions
from flows.mpan import format_mpan
from flows.notes import Notes
from flows.readings.rows import OWN_QUANTITY, ReadingRows
from flows.tabular.tables import Meter, host_group
from flows.vocabulary import QUANTITIES, plain_id

_IMPORTS = [OWN_QUANTITY, QUANTITIES.numbers["AI"]]
_SEGMENTS = {"S": "Smart", "A": "Advanced", "U": "Unmetered"}
_MOST_NAMED = 3


class Directions:
    """Which ways each MPAN's energy flows."""

    def __init__(self) -> None:
        self._importing: set[int] = set()
        self._exporting: set[int] = set()

    def add(self, rows: ReadingRows) -> None:
        self._importing.update(np.unique(rows.mpan[np.isin(rows.quantity, _IMPORTS)]).tolist())
        self._exporting.update(np.unique(rows.mpan[rows.quantity == QUANTITIES.numbers["AE"]]).tolist())

    def of(self, mpan: int) -> str:
        return "E" if mpan in self._exporting and mpan not in self._importing else "I"


def assumed(mpan: int, first_day: date, direction: str, options: ImportOptions) -> Meter:
    """Its GSP Group is None if that is neither given nor known from the MPAN."""
    assert options.supplier
    segment = options.segment or "S"
    return Meter(
        mpan=mpan,
        effective_from=first_day,
        supplier=options.supplier,
        segment=segment,
        connection_type=options.connection_type or ("U" if segment == "U" else "W"),
        direction=direction,
        duos_tariff=plain_id((options.duos_tariff or "").upper()),
        gsp_group=options.gsp_group or host_group(mpan),
        domestic=segment == "S" if options.domestic is None else options.domestic,
        energised=True,
        effective_to=None,
    )


def describe(meters: Sequence[Meter], known: int, notes: Notes) -> None:
    """MPANs with the same facts share a note."""
    alike: dict[Meter, list[int]] = {}
    for meter in meters:
        alike.setdefault(meter._replace(mpan=0), []).append(meter.mpan)
    for meter, mpans in alike.items():
        if meter.gsp_group is None:
            notes.add(f"{_named(mpans)} could not be registered, for want of a GSP Group: give --gsp-group")
            continue
        facts = [
            _SEGMENTS[meter.segment],
            f"connection type {meter.connection_type}",
            "export" if meter.direction == "E" else "import",
            "domestic" if meter.domestic else "non-domestic",
            "energised",
            f"in GSP Group {meter.gsp_group}",
            f"on DUoS tariff {meter.duos_tariff}" if meter.duos_tariff else "with no DUoS tariff and so no losses",
        ]
        notes.add(f"registered {_named(mpans)} to {meter.supplier} from {meter.effective_from}, as {', '.join(facts)}")
    if known:
        notes.add(f"{known:,} of its MPANs had a registration already, which was left as it is")


def _named(mpans: list[int]) -> str:
    if len(mpans) > _MOST_NAMED:
        return f"{len(mpans):,} MPANs"
    return f"MPAN{'s' if len(mpans) > 1 else ''} {', '.join(map(format_mpan, mpans))}"
