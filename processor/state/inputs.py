"""Reading a run's inputs, as its view allows (§2.6)."""

from datetime import date

from flows.periods import SettlementDay
from flows.revision import Revision
from flows.standing.declaration import Entity, Row
from flows.standing.participants import BM_UNIT, MARKET_PARTICIPANT_ROLE
from flows.tabular.tables import ADDITIONAL_BM_UNITS, CLASSES, LLF_IDS, MSID_PAIRS, RowT, Table
from processor.buckets import mpans_of
from processor.errors import RunFailed
from processor.settlement.bm_units import BmUnits
from processor.settlement.classes import Classes
from processor.settlement.defaults import LoadShapes
from processor.settlement.line_losses import LineLosses, distributors_by_code
from processor.settlement.readings import Readings
from processor.settlement.settle import Market
from processor.state.view import View
from processor.store import blocks, load_shapes, loss_factors, pruned, standing, tables, terms
from processor.store.database import Database


def load_market(db: Database, day: SettlementDay, view: View) -> Market:
    if pruned.days(db).intersection(day.utc_days):
        raise RunFailed(
            f"the readings of {day.date} have been pruned: restore a backup from before that into another site"
        )
    units = standing.in_force(entity_rows(db, BM_UNIT, view), day.date)
    return Market(
        day=day,
        texts=terms.texts(db),
        classes=Classes(tables.read(db, CLASSES, view.seen, day.date)),
        shapes=LoadShapes(load_shapes.read(db, day.utc_days, view.seen), day.ends),
        bm_units=BmUnits(units, mpan_rows(db, ADDITIONAL_BM_UNITS, view, day.date)),
        losses=LineLosses(
            day,
            distributors=load_distributors(db, day.date, view),
            llf_ids=tables.read(db, LLF_IDS, view.seen, day.date),
            factors=loss_factors.read(db, day.date, view.seen),
            revision=view.revision,
        ),
    )


def load_distributors(db: Database, day: date, view: View) -> dict[int, str]:
    return distributors_by_code(entity_rows(db, MARKET_PARTICIPANT_ROLE, view), day)


def entity_rows(db: Database, entity: Entity, view: View, leads: list[str] | None = None) -> list[Row]:
    return standing.rows(db, entity, standing.newest(db, entity, view.seen), leads)


def mpan_rows(db: Database, table: Table[RowT], view: View, day: date) -> list[RowT]:
    """A day's rows of a table whose first column is an MPAN. A dispute admits its MPANs' later rows."""
    rows = tables.read(db, table, view.seen, day)
    if not len(view.disputed) or view.revision == Revision.FIRST:
        return rows
    later = tables.read(db, table, view.latest, day)
    admitted = set(mpans_of(view.disputed).tolist())
    if table.name == MSID_PAIRS.name:
        # A pair is listed under its import MPAN, but is as much its export MPAN's, whether that joins or leaves it.
        pairs = [pair for each in (rows, later) for pair in {row[0]: row for row in each}.values()]
        admitted |= {import_mpan for import_mpan, export_mpan, *_ in pairs if export_mpan in admitted}
    return [row for row in rows if row[0] not in admitted] + [row for row in later if row[0] in admitted]


def load_readings(db: Database, utc_day: int, buckets: range, view: View) -> Readings:
    return view.of(blocks.read(db, blocks.Kind.READINGS, Readings, utc_day, buckets, view.latest))
