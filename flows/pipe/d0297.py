"""D0297: a Supplier's instructions to allocate MPANs to BM Units.

Each is an open-ended row of the Additional BM Units table. The latest in effect counts, so one that names the Base BM
Unit ends a mapping.
"""

from collections.abc import Iterator

from flows.documents.context import Context
from flows.errors import Faults, Refused, shown
from flows.pipe.envelope import PipeFlow, parse_date
from flows.revision import Revision
from flows.tabular import cells, dates
from flows.tabular.keys import Keys
from flows.tabular.tables import ADDITIONAL_BM_UNITS, ROWS_A_PART, AdditionalBmUnit, TableRows


def read(flow: PipeFlow, context: Context) -> Iterator[TableRows]:
    part = TableRows(ADDITIONAL_BM_UNITS.name, [], [], "line")
    faults = Faults()
    keys = Keys(ADDITIONAL_BM_UNITS.fields, ADDITIONAL_BM_UNITS.key, part.unit)
    is_first_revision = context.revision == Revision.FIRST  # That took any date, and let the last instruction win.
    for fields in flow.each_record():
        try:
            match fields:
                case ["44C", sequence] if sequence.isdigit():
                    flow.groups += 1
                case ["45C", instruction, mpan, bm_unit, start] if instruction.isdigit():
                    if not flow.groups:
                        raise Refused("a 45C record must follow a 44C record")
                    if context.permit:
                        context.permit.check_id(cells.bm_unit(bm_unit)[4:8])  # A unit's id holds its Supplier's.
                    row = AdditionalBmUnit(cells.mpan(mpan), cells.bm_unit(bm_unit), parse_date(start), None)
                    if not is_first_revision:
                        dates.check_plausible(row.effective_from.isoformat(), is_end=False)
                    keys.add(flow.line, row)
                    part.rows.append(row)
                    part.places.append(flow.line)
                case _:
                    raise Refused(
                        f"{shown('|'.join(fields))} is not 44C|sequence| or 45C|instruction|MPAN|BM Unit|date|"
                    )
        except Refused as error:
            faults.add(f"line {flow.line}: {error}")
        if len(part.rows) == ROWS_A_PART:
            yield part
            part = TableRows(part.table, [], [], part.unit)
    faults.raise_if_any()
    flow.verify()
    if not is_first_revision:
        keys.clashes(context.notes).raise_if_any()
    yield part
