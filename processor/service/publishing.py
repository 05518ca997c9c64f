"""From a run's checked totals to its results and reports."""

from typing import Any

import numpy as np

from flows.standing.participants import LINE_LOSS_FACTOR_CLASS
from flows.tabular.tables import CORRECTION_FACTORS, SCALING_WEIGHTS
from processor.exchange.parcel import Parcel
from processor.service.calculating import Totals
from processor.service.inputs import entity_rows
from processor.service.outgoing import MessageFiles, Signature
from processor.service.planning import Plan
from processor.service.reports import adjustments as d0387
from processor.service.reports import class_volumes as rep_006
from processor.service.reports import duos as rep_002
from processor.service.reports import loss_defaults as rep_008
from processor.service.reports import run_tables
from processor.service.reports.envelope import Reporter
from processor.settlement import duos
from processor.settlement.allocation import allocate
from processor.settlement.delivered_volumes import adjustments
from processor.settlement.profile import profiles
from processor.settlement.volumes import class_volumes
from processor.store import standing, tables
from processor.store.database import Database


def publish(db: Database, plan: Plan, totals: Totals, parcel: Parcel, messages: MessageFiles) -> dict[str, list[Any]]:
    """Write every report but IF-013 into the parcel. Returns the records of each table, to be stored with the run."""
    job, run, exceptions = plan.job, plan.job.run, totals.exceptions
    day, seen, classes = run.settlement_date, job.view.seen, job.market.classes

    tariffs = entity_rows(db, LINE_LOSS_FACTOR_CLASS, job.view, sorted({name for name, _ in totals.tariffs}))
    general = duos.general_tariffs(totals.tariffs, standing.in_force(tariffs, day), exceptions)
    disconnected = {event: sums.classes for event, sums in totals.disconnection.items()}
    components, allocated = allocate(
        {event: class_volumes(sums) for event, sums in disconnected.items()},
        classes,
        tables.read(db, CORRECTION_FACTORS, seen, day),
        tables.read(db, SCALING_WEIGHTS, seen, day),
        exceptions,
    )
    adjusted = adjustments(plan.deliveries, totals.paired, exceptions)
    d0387.write(parcel, run_tables.stem("D0387", run), run, job.settings.site, adjusted)
    results: dict[str, list[Any]] = {
        "consumption": class_volumes(totals.consumption.classes),
        "storage": class_volumes(totals.storage),
        "disconnection": components,
        "allocated-disconnection": allocated,
        "duos": duos.supplier_volumes(totals.duos, general),
        "exceptions": exceptions.cases(),
        "profile": profiles(np.asarray(totals.profile)),
    }
    run_tables.publish(parcel, run, results)

    reporter = Reporter(messages, Signature(job.settings, run.started), run)
    rep_002.send(reporter, job.market.day.minutes, results["duos"], duos.embedded_volumes(totals.duos, general))
    rep_006.send(reporter, classes, results["consumption"], job.events, disconnected)
    rep_008.send(reporter, totals.missing_factors)
    return results
