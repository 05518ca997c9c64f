"""The project's own tables. A row type declares the columns; a Table adds the key."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Generic, NamedTuple, TypeVar, get_args, get_type_hints

from flows.errors import Refused
from flows.mpan import SHORT_CODE_UNIT
from flows.periods import PeriodLengths
from flows.revision import CURRENT, Revision
from flows.tabular import cells, dates
from flows.vocabulary import CONNECTIONS, GSP_GROUPS, HOSTS, RUN_TYPES, SEGMENTS

ROWS_A_PART = 50_000
_HOST_GROUPS = {short_code: group for group, (_, short_code) in HOSTS.items()}

Mpan = Annotated[int, cells.mpan]
OptionalMpan = Annotated[int | None, cells.optional(cells.mpan)]
Day = Annotated[date, dates.day]
OpenDay = Annotated[date | None, dates.end]
Period = Annotated[int, cells.whole_number(1, 1500)]
ClassId = Annotated[int, cells.whole_number(100, 999)]
ShortId = Annotated[str, cells.short_id]
Name = Annotated[str, cells.name]
Ratio = Annotated[Decimal, cells.ratio]
SignedRatio = Annotated[Decimal, cells.signed_ratio]
GspGroup = Annotated[str, cells.choice(GSP_GROUPS.all)]
AnyRunType = Annotated[str | None, cells.optional(cells.choice(RUN_TYPES.all))]


class Meter(NamedTuple):
    mpan: Mpan
    effective_from: Day
    supplier: Annotated[str, cells.participant]
    segment: Annotated[str, cells.choice(SEGMENTS.all, smart="S", advanced="A", unmetered="U")]
    connection_type: Annotated[str, cells.choice(CONNECTIONS.all)]
    direction: Annotated[str, cells.choice(["I", "E"], **{"import": "I", "export": "E", "ai": "I", "ae": "E"})]
    duos_tariff: ShortId
    gsp_group: Annotated[str | None, cells.optional(cells.choice(GSP_GROUPS.all))]
    domestic: Annotated[bool | None, cells.optional(cells.truth)]
    energised: Annotated[bool | None, cells.optional(cells.truth)]
    effective_to: OpenDay


def host_group(mpan: int) -> str | None:
    """The GSP Group of an MPAN's distributor. An independent distributor works in them all, and so has none."""
    return _HOST_GROUPS.get(mpan // SHORT_CODE_UNIT)


class AgreedCapacity(NamedTuple):
    """A site's Maximum Import Capacity, or for an export MPAN its Maximum Export Capacity."""

    mpan: Mpan
    effective_from: Day
    va: Annotated[int, cells.kilovolt_amperes, "kva"]
    site: Annotated[str | None, cells.optional(cells.name)]
    """MPANs with the same one share a connection point."""


class AdditionalBmUnit(NamedTuple):
    mpan: Mpan
    bm_unit: Annotated[str, cells.bm_unit]
    effective_from: Day
    effective_to: OpenDay


class MsidPair(NamedTuple):
    import_mpan: Mpan
    export_mpan: OptionalMpan
    import_consent: Annotated[bool, cells.truth]
    export_consent: Annotated[bool | None, cells.optional(cells.truth)]
    effective_from: Day
    effective_to: OpenDay


class DeliveredVolume(NamedTuple):
    import_mpan: Mpan
    settlement_date: Day
    period: Period
    kind: Annotated[str, cells.choice(["secondary", "absvd"])]
    wh: Annotated[int, cells.megawatt_hours, "mwh"]


class LlfId(NamedTuple):
    distributor: Annotated[str, cells.participant]
    duos_tariff: ShortId
    llf_id: ShortId
    effective_from: Day


class ComponentClass(NamedTuple):
    ccc: ClassId
    segment: Annotated[str, cells.choice(SEGMENTS.all)]
    quantity: Annotated[str, cells.choice(["AI", "AE"])]
    component: Annotated[str, cells.choice(["C", "L"])]
    connection_type: Annotated[str, cells.choice(CONNECTIONS.all)]
    flags: Annotated[str, cells.flags]
    effective_from: Day


class StorageEntry(NamedTuple):
    mpan: Mpan
    facility: Name
    effective_from: Day
    effective_to: OpenDay


class CorrectionFactor(NamedTuple):
    gsp_group: GspGroup
    settlement_date: Day
    period: Period
    import_factor: SignedRatio
    export_factor: SignedRatio
    run_type: AnyRunType = None


class _FirstCorrectionFactor(NamedTuple):
    gsp_group: GspGroup
    settlement_date: Day
    period: Period
    import_factor: Ratio
    export_factor: Ratio


class Take(NamedTuple):
    gsp_group: GspGroup
    settlement_date: Day
    period: Period
    wh: Annotated[int, cells.megawatt_hours, "take_mwh"]
    run_type: AnyRunType = None


class ScalingWeight(NamedTuple):
    ccc: ClassId
    weight: Ratio
    effective_from: Day


class Dispute(NamedTuple):
    dispute: Name
    mpan: OptionalMpan
    from_date: Day
    to_date: OpenDay


class CalendarEntry(NamedTuple):
    settlement_date: Day
    run_type: Annotated[str, cells.choice(RUN_TYPES.all)]
    run_date: Day


RowT = TypeVar("RowT", bound=tuple[Any, ...])


@dataclass(frozen=True, eq=False)
class Table(Generic[RowT]):
    """A row replaces an earlier one with the same key."""

    name: str
    title: str
    row: type[RowT]
    key: tuple[str, ...]
    since: Revision = Revision.FIRST
    """The first revision that read it."""
    until: Revision = CURRENT
    """The last that read it in this form."""
    bears_on_runs: bool = True

    @property
    def fields(self) -> list[str]:
        return list(self.row.__annotations__)

    @property
    def defaulted(self) -> list[str]:
        """The columns without which a file is complete."""
        return list(vars(self.row)["_field_defaults"])

    @property
    def optional(self) -> list[str]:
        """The columns that a file may leave out. A blank in a key says too much to be assumed, unless declared."""
        blankable = (name for name, hint in get_type_hints(self.row).items() if type(None) in get_args(hint))
        return [name for name in blankable if name not in self.key or name in self.defaulted]

    @property
    def columns(self) -> dict[str, cells.Cell[Any]]:
        """Each heading, which is the field's name unless its annotation gives another, and its parser."""
        hints = get_type_hints(self.row, include_extras=True)
        return {(*hint.__metadata__[1:], name)[0]: hint.__metadata__[0] for name, hint in hints.items()}


METERS = Table("meters", "Meters", Meter, ("mpan", "effective_from"), Revision.SECOND)
AGREED_CAPACITY = Table(
    "agreed_capacity",
    "Agreed capacity",
    AgreedCapacity,
    ("mpan", "effective_from"),
    Revision.SECOND,
    bears_on_runs=False,
)
ADDITIONAL_BM_UNITS = Table("additional_bm_units", "Additional BM Units", AdditionalBmUnit, ("mpan", "effective_from"))
MSID_PAIRS = Table("msid_pairs", "MSID Pairs", MsidPair, ("import_mpan", "effective_from"))
DELIVERED_VOLUMES = Table(
    "delivered_volumes", "Delivered volumes", DeliveredVolume, ("import_mpan", "settlement_date", "period", "kind")
)
LLF_IDS = Table("llf_ids", "LLF ids", LlfId, ("distributor", "duos_tariff", "effective_from"))
CLASSES = Table("classes", "Classes", ComponentClass, ("ccc", "effective_from"))

STORAGE = Table("storage", "Storage register", StorageEntry, ("mpan", "effective_from"))
_OF_GROUP = ("gsp_group", "settlement_date", "period")
CORRECTION_FACTORS = Table(
    "correction_factors", "Correction factors", CorrectionFactor, (*_OF_GROUP, "run_type"), Revision.SECOND
)
GSP_GROUP_TAKE = Table("gsp_group_take", "GSP Group Take", Take, (*_OF_GROUP, "run_type"), Revision.SECOND)
SCALING_WEIGHTS = Table("scaling_weights", "Scaling weights", ScalingWeight, ("ccc", "effective_from"))
DISPUTES = Table("disputes", "Trading Disputes", Dispute, ("dispute", "mpan"))
CALENDAR = Table("calendar", "Calendar", CalendarEntry, ("settlement_date", "run_type"))

_ALL: list[Table[Any]] = [
    ADDITIONAL_BM_UNITS,
    AGREED_CAPACITY,
    MSID_PAIRS,
    DELIVERED_VOLUMES,
    LLF_IDS,
    CLASSES,
    STORAGE,
    CORRECTION_FACTORS,
    GSP_GROUP_TAKE,
    SCALING_WEIGHTS,
    DISPUTES,
    CALENDAR,
    METERS,
]
TABLES = {table.name: table for table in _ALL}
EARLIER_TABLES: list[Table[Any]] = [
    Table(CORRECTION_FACTORS.name, CORRECTION_FACTORS.title, _FirstCorrectionFactor, _OF_GROUP, until=Revision.FIRST)
]
"""The forms in which a replay reads what an earlier revision received."""


@dataclass
class TableRows:
    table: str
    rows: list[tuple[Any, ...]]
    places: list[int]
    """Each row's number in its document, for faults that only the writer can find."""
    unit: str = "row"
    """What those numbers count."""


def check_row(row: Any, lengths: PeriodLengths) -> None:
    """The faults that take more than one cell to see."""
    for first, last in (("effective_from", "effective_to"), ("from_date", "to_date"), ("settlement_date", "run_date")):
        end = getattr(row, last, None)
        if end and end < getattr(row, first):
            raise Refused(f"column {last}: {end} is before {first}, {getattr(row, first)}")
    if hasattr(row, "period"):
        if row.settlement_date.year == date.max.year:
            raise Refused(f"column settlement_date: {row.settlement_date} is not a Settlement Day")
        periods = lengths.day(row.settlement_date).periods
        if row.period > periods:
            raise Refused(
                f"column period: {row.settlement_date} has {periods} periods, so there is no period {row.period}"
            )
    if isinstance(row, Meter) and not (row.gsp_group or host_group(row.mpan)):
        raise Refused("column gsp_group: it is needed, since this MPAN's distributor is the host of no GSP Group")
    if isinstance(row, MsidPair) and row.export_mpan:
        if row.export_mpan == row.import_mpan:
            raise Refused("column export_mpan: it is the same as import_mpan")
        if row.export_consent is None:
            raise Refused("column export_consent: it is blank, but there is an export MPAN")
