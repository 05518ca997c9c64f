"""Reading a run's inputs, as its view allows (§2.6)."""

from datetime import date

from flows.periods import SettlementDay
from flows.standing.declaration import Entity, Row
from flows.standing.participants import BM_UNIT, MARKET_PARTICIPANT_ROLE
from flows.tabular.tables import ADDITIONAL_BM_UNITS, CLASSES, LLF_IDS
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
        bm_units=BmUnits(units, tables.read(db, ADDITIONAL_BM_UNITS, view.seen, day.date)),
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


def load_readings(db: Database, utc_day: int, buckets: range, view: View) -> Readings:
    return view.of(blocks.read(db, blocks.Kind.READINGS, Readings, utc_day, buckets, view.latest))
