"""C0291, the GSP Group Take report (CDCA-I029). Its envelope is that of the central systems: AAA, and ZZZ."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from flows.correction import common
from flows.documents.context import Context
from flows.documents.text import Text
from flows.errors import EndsEarly, Faults, Refused, shown
from flows.periods import describe_periods
from flows.pipe.envelope import fields_of, parse_date
from flows.revision import Revision
from flows.tabular import cells
from flows.tabular.keys import Keys
from flows.tabular.tables import GSP_GROUP_TAKE, TableRows, Take

FLOW = "C0291"
_SENDER = 5
"""Its place among the header's fields."""
_direction = cells.choice(["I", "E"])


@dataclass
class _Group:
    """An AGV record, and the periods that have followed it."""

    line: int
    gsp_group: str
    day: date
    run_type: str
    periods: int
    given: set[int] = field(default_factory=set)


def holds_central_flow(text: Text, context: Context) -> bool:
    return context.revision != Revision.FIRST and text.head.startswith(b"AAA|")


def read_take(text: Text, context: Context) -> Iterator[TableRows]:
    faults = Faults()
    keys = Keys(GSP_GROUP_TAKE.fields, GSP_GROUP_TAKE.key, "line")
    groups: list[_Group] = []
    takes = []
    is_group_refused = False
    for line, fields in _body(text, context):
        try:
            match fields:
                case ["AGV", gsp_group, day, run_type, _, _]:
                    is_group_refused = True
                    groups.append(_group(line, gsp_group, day, run_type, context))
                    is_group_refused = False
                case ["AGP", *_] if is_group_refused:
                    continue
                case ["AGP", period, is_estimate, direction, mwh] if groups:
                    take = _take(groups[-1], period, direction, mwh)
                    if common.field("estimate indicator", cells.truth, is_estimate):
                        context.notes.add("a period's take is marked as an estimate")
                    keys.add(line, take)
                    takes.append((line, take))
                case _:
                    raise Refused(
                        f"{shown('|'.join(fields))} is not AGV|GSP Group|date|run type|run number|date|, "
                        "or AGP|period|T or F|I or E|MWh| after one"
                    )
        except Refused as refusal:
            faults.add(f"line {line}: {refusal}")
    faults.raise_if_any()
    for group in groups:
        missing = sorted(set(range(1, group.periods + 1)) - group.given)
        if missing:
            faults.add(f"line {group.line}: {group.gsp_group} on {group.day} lacks periods {describe_periods(missing)}")
    faults.raise_if_any()
    keys.clashes(context.notes).raise_if_any()
    if not takes:
        raise Refused("it has no AGV record, and so no GSP Group Take")
    yield from common.parts(GSP_GROUP_TAKE, takes, "line")


def _group(line: int, gsp_group: str, written_day: str, run_type: str, context: Context) -> _Group:
    day = common.field("date", lambda text: common.settlement_day(str(parse_date(text))), written_day)
    return _Group(
        line,
        common.field("GSP Group", common.gsp_group, gsp_group),
        day,
        common.field("run type", common.run_type, run_type),
        common.periods_of(day, context),
    )


def _take(group: _Group, number: str, direction: str, mwh: str) -> Take:
    period = common.field("period", cells.whole_number(1, group.periods), number)
    wh = common.field("volume", cells.megawatt_hours, mwh)
    is_export = common.field("direction", _direction, direction) == "E"
    if is_export and wh < 0:
        raise Refused(f"volume: {shown(mwh)} is negative and marked as export, so its direction is in doubt")
    group.given.add(period)
    return Take(group.gsp_group, group.day, period, -wh if is_export else wh, group.run_type)


def _body(text: Text, context: Context) -> Iterator[tuple[int, list[str]]]:
    """Each record between the header and the trailer, after its line number."""
    records = ((number, fields_of(line.encode())) for number, line in enumerate(text.lines(), 1) if line.strip())
    line, header = next(records)
    _check_header(header, text, context)
    # A record is held until the next comes, so that the last of a cut file is not blamed for being short.
    held: list[tuple[int, list[str]]] = []
    for count, (line, fields) in enumerate(records, 2):
        yield from held
        held = [(line, fields)]
        if fields[0] != "ZZZ":
            continue
        if next(records, None):
            raise Refused(f"line {line}: the ZZZ trailer is not the last record")
        stated = "".join(fields[1:2])
        if stated.lstrip("0") != str(count):  # No definition of it is at hand, and each day is checked to be whole.
            context.notes.add(f"the trailer counts {shown(stated)} records, but the file has {count}")
        return
    raise EndsEarly(f"line {line}: the file ends with no ZZZ trailer: it is cut off")


def _check_header(fields: list[str], text: Text, context: Context) -> None:
    if b"\n" not in text.head:
        raise EndsEarly("line 1: the file ends in its header: it is cut off")
    if len(fields) <= _SENDER:
        raise Refused(f"line 1: {shown('|'.join(fields))} is too short for an AAA header")
    if fields[1][: len(FLOW)] != FLOW:
        raise Refused(f"line 1: flow {shown(fields[1])} is not the one AAA flow that mds reads: {FLOW}")
    if context.permit:
        context.permit.check([FLOW], fields[_SENDER])
