"""IF-022: load shapes by UTC period, from the Load Shaping Service."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

from msgspec import UNSET, Meta, UnsetType

from flows.errors import Refused
from flows.messages.layouts.common import B046, INSTANTS, WATT_HOURS, Block, Common, Kwh, Layout, Payload, Timestamp
from flows.periods import DAY, PeriodLengths, utc_date
from flows.vocabulary import Connection, GspGroup, Quantity, Segment, ShapeFlag


class B051(Block):
    loadShapeGSPGroupID: GspGroup | None
    connectionTypeIndicator: Connection
    marketSegmentIndicator: Segment
    loadShapeDomesticPremiseIndicator: Literal["T", "F"] | None
    measurementQuantityID: Quantity


class B052(Block):
    sp: Timestamp
    loadShapePeriodValue: Kwh
    defaultLoadShapeFlag: ShapeFlag


class B904(Block):
    LSGroup: B051 | UnsetType = UNSET
    LSGroupSettlementPeriods: Annotated[list[B052], Meta(min_length=1)] | UnsetType = UNSET


class B903(Block):
    settlementDay: B046 | UnsetType = UNSET
    LSGSettlementPeriods: Annotated[list[B904], Meta(min_length=1)] | UnsetType = UNSET


class ShapesBlock(Block):
    B903List: list[B903]


class Category(NamedTuple):
    """A Load Shape Category. An empty GSP Group or domestic flag matches any."""

    segment: str
    connection: str
    quantity: str
    gsp_group: str
    domestic: str

    @classmethod
    def of(cls, group: B051) -> "Category":
        return cls(
            group.marketSegmentIndicator,
            group.connectionTypeIndicator,
            group.measurementQuantityID,
            group.loadShapeGSPGroupID or "",
            group.loadShapeDomesticPremiseIndicator or "",
        )

    def __str__(self) -> str:
        return (
            f"segment {self.segment}, connection type {self.connection}, quantity {self.quantity}, "
            f"GSP Group {self.gsp_group or 'any'}, domestic {self.domestic or 'any'}"
        )


class Shape(NamedTuple):
    """What one message says of a category on a UTC day: each period's end, watt-hours and flag."""

    day: int
    category: Category
    values: list[tuple[int, int, str]]
    run: int = 0
    """Elexon's downloads number their runs, which orders those published at one time."""


def read_shapes(payload: Payload[Common, ShapesBlock], lengths: PeriodLengths) -> Iterator[Shape]:
    for entry in payload.CustomBlock.B903List:
        for group in entry.LSGSettlementPeriods or ():
            for day, values in _values_by_day(group, entry, lengths).items():
                if not group.LSGroup:
                    raise Refused("LSGroupSettlementPeriods has no LSGroup beside it, so its category is unknown")
                yield Shape(day, Category.of(group.LSGroup), values)


def _values_by_day(group: B904, entry: B903, lengths: PeriodLengths) -> dict[int, list[tuple[int, int, str]]]:
    """A period's UTC day is found from its end, since the entry need not state one."""
    days: dict[int, list[tuple[int, int, str]]] = {}
    for period in group.LSGroupSettlementPeriods or ():
        end = INSTANTS[period.sp]
        day = (end - 1) // DAY
        minutes = lengths.minutes_on(utc_date(day))
        if entry.settlementDay and entry.settlementDay.periodDuration != minutes:
            stated = entry.settlementDay.periodDuration
            raise Refused(f"periodDuration is {stated}, but periods on {utc_date(day)} are {minutes} minutes")
        if end % (minutes * 60):
            raise Refused(f"{period.sp!r} is not the end of a {minutes}-minute period")
        value = (end, WATT_HOURS[period.loadShapePeriodValue], period.defaultLoadShapeFlag)
        days.setdefault(day, []).append(value)
    return days


IF_022 = Layout("IF-022", "IF-022", ("[LSSPeriodData]",), Common, ShapesBlock, read=read_shapes)
