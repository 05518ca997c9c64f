"""The rows of a Meters table that would register the MPANs in some readings, as `--supplier` asks."""

from collections.abc import Sequence

import numpy as np

from flows.documents.import_options import ImportOptions
from flows.errors import Refused
from flows.mpan import format_mpan
from flows.notes import Notes
from flows.periods import settlement_date
from flows.readings.rows import OWN_QUANTITY, ReadingRows
from flows.tabular.tables import Meter, host_group
from flows.vocabulary import QUANTITIES, plain_id

_IMPORTS = [OWN_QUANTITY, QUANTITIES.numbers["AI"]]
_SEGMENTS = {"S": "Smart", "A": "Advanced", "U": "Unmetered"}
_MOST_NAMED = 3


class Sightings:
    """Each MPAN's first reading, and which ways its energy flows."""

    def __init__(self) -> None:
        self._first_ends: dict[int, int] = {}
        self._importing: set[int] = set()
        self._exporting: set[int] = set()

    def add(self, rows: ReadingRows) -> None:
        order = rows.end.argsort(kind="stable")
        mpans, firsts = np.unique(rows.mpan[order], return_index=True)
        for mpan, end in zip(mpans.tolist(), rows.end[order[firsts]].tolist(), strict=True):
            self._first_ends[mpan] = min(end, self._first_ends.get(mpan, end))
        self._importing.update(np.unique(rows.mpan[np.isin(rows.quantity, _IMPORTS)]).tolist())
        self._exporting.update(np.unique(rows.mpan[rows.quantity == QUANTITIES.numbers["AE"]]).tolist())

    def meters(self, options: ImportOptions) -> list[Meter]:
        """The GSP Group is None if it is neither given nor known from the MPAN."""
        assert options.supplier
        segment = options.segment or "S"
        exporters = self._exporting - self._importing
        return [
            Meter(
                mpan=mpan,
                effective_from=settlement_date(end - 1),
                supplier=options.supplier,
                segment=segment,
                connection_type=options.connection_type or ("U" if segment == "U" else "W"),
                direction="E" if mpan in exporters else "I",
                duos_tariff=plain_id((options.duos_tariff or "").upper()),
                gsp_group=options.gsp_group or host_group(mpan),
                domestic=segment == "S" if options.domestic is None else options.domestic,
                energised=True,
                effective_to=None,
            )
            for mpan, end in sorted(self._first_ends.items())
        ]


def check_groups(meters: Sequence[Meter]) -> None:
    for meter in meters:
        if meter.gsp_group is None:
            cause = "its distributor is the host of no GSP Group"
            raise Refused(f"MPAN {format_mpan(meter.mpan)} cannot be registered, since {cause}: give --gsp-group")


def describe(meters: Sequence[Meter], known: int, notes: Notes) -> None:
    """MPANs with the same facts share a note."""
    alike: dict[Meter, list[int]] = {}
    for meter in meters:
        alike.setdefault(meter._replace(mpan=0), []).append(meter.mpan)
    for meter, mpans in alike.items():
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
