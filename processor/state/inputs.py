"""Reading a run's inputs, as its view allows (§2.6)."""

from datetime import date

from flows.periods import SettlementDay
from flows.revision import Revision
from flows.standing.declaration import Entity, Row
from flows.standing.participants import BM_UNIT, MARKET_PARTICIPANT_ROLE
from flows.tabular.tables import ADDITIONAL_BM_UNITS, CLASSES, DELIVERED_VOLUMES, LLF_IDS, MSID_PAIRS, RowT, Table
from processor.buckets import mpans_of
from processor.errors import RunFailed
from processor.settlement.arrays import MpanKeys
from processor.settlement.bm_units import BmUnits
from processor.settlement.classes import Classes
from processor.settlement.defaults import LoadShapes
from processor.settlement.line_losses import LineLosses, distributors_by_code
from processor.settlement.readings import Readings
from processor.settlement.settle import Market
from processor.state.view import View, view_through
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
        classes=Classes(tables.read(db, CLASSES, view.sight, day.date)),
        shapes=LoadShapes(load_shapes.read(db, day.utc_days, view.sight), day.ends),
        bm_units=BmUnits(units, mpan_rows(db, ADDITIONAL_BM_UNITS, view, day.date)),
        losses=LineLosses(
            day,
            distributors=load_distributors(db, day.date, view),
            llf_ids=tables.read(db, LLF_IDS, view.sight, day.date),
            factors=loss_factors.read(db, day.date, view.sight),
            revision=view.revision,
        ),
    )


def load_distributors(db: Database, day: date, view: View) -> dict[int, str]:
    return distributors_by_code(entity_rows(db, MARKET_PARTICIPANT_ROLE, view), day)


def entity_rows(db: Database, entity: Entity, view: View, leads: list[str] | None = None) -> list[Row]:
    return standing.rows(db, entity, standing.newest(db, entity, view.sight), leads)


def mpan_rows(db: Database, table: Table[RowT], view: View, day: date) -> list[RowT]:
    """A day's rows of a table whose first column is an MPAN. A dispute admits its MPANs' later rows."""
    rows = tables.read(db, table, view.sight, day)
    if not len(view.disputed) or view.revision == Revision.FIRST:
        return rows
    later = tables.read(db, table, view.latest, day)
    admitted = set(mpans_of(view.disputed).tolist())
    if table.name in (MSID_PAIRS.name, DELIVERED_VOLUMES.name):
        admitted |= _paired_with(db, admitted, view, day)
    return [row for row in rows if row[0] not in admitted] + [row for row in later if row[0] in admitted]


def _paired_with(db: Database, mpans: set[int], view: View, day: date) -> set[int]:
    """A pair and its volumes are listed under the import MPAN, but are as much the export MPAN's.

    That holds whether the export MPAN has joined the pair or left it.
    """
    paired = set()
    for seen in (view.sight, view.latest):
        in_force = {pair.import_mpan: pair for pair in tables.read(db, MSID_PAIRS, seen, day)}
        paired |= {mpan for mpan, pair in in_force.items() if pair.export_mpan in mpans}
    return paired


def load_readings(db: Database, utc_day: int, buckets: range, view: View, only: MpanKeys | None = None) -> Readings:
    return view.of(blocks.read(db, blocks.Kind.READINGS, Readings, utc_day, buckets, view.latest, only=only))


def load_reactive(db: Database, utc_day: int, buckets: range, only: MpanKeys | None = None) -> Readings:
    """All that stands now. No run reads them, so one that comes after a day's last run is still charged for."""
    held = blocks.read(db, blocks.Kind.REACTIVE, Readings, utc_day, buckets, blocks.EVERYTHING, only=only)
    return view_through(db, blocks.EVERYTHING).of(held)
