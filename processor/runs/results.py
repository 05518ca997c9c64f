"""From a run's checked totals to its results."""

from flows.revision import Revision
from flows.standing.participants import LINE_LOSS_FACTOR_CLASS
from flows.tabular.tables import CORRECTION_FACTORS, GSP_GROUP_TAKE, SCALING_WEIGHTS
from processor.reports.results import Results
from processor.runs import sources
from processor.runs.plan import Plan
from processor.runs.totals import Totals
from processor.settlement.by_mpan.delivered_volumes import adjustments
from processor.settlement.correction.day import Inputs, correct_day
from processor.settlement.totals import duos
from processor.settlement.totals.profile import profiles
from processor.settlement.totals.volumes import class_volumes
from processor.state.inputs import entity_rows
from processor.store import standing, tables
from processor.store.database import Database


def results_of(db: Database, plan: Plan, totals: Totals) -> Results:
    """The calculations that need the whole market's sums."""
    job = plan.job
    day = job.run.settlement_date
    exceptions = totals.exceptions

    distributors = sorted({distributor for distributor, _ in totals.tariffs})
    tariffs = standing.in_force(entity_rows(db, LINE_LOSS_FACTOR_CLASS, job.view, distributors), day)
    general_tariffs = duos.general_tariffs(totals.tariffs, tariffs, exceptions)

    disconnected = {event: sums.classes for event, sums in totals.disconnection.items()}
    consumption = class_volumes(totals.consumption.classes)
    inputs = Inputs(
        tables.read(db, CORRECTION_FACTORS, job.view.sight, day),
        tables.read(db, GSP_GROUP_TAKE, job.view.sight, day),
        tables.read(db, SCALING_WEIGHTS, job.view.sight, day),
    )
    corrected = correct_day(
        [] if job.run.revision == Revision.FIRST else consumption,  # That corrected only disconnection volumes.
        {event: class_volumes(sums) for event, sums in disconnected.items()},
        inputs,
        job.run.run_type,
        job.market.classes,
        exceptions,
    )
    adjusted = list(adjustments(plan.deliveries, totals.paired, exceptions))

    return Results(
        day=job.market.day,
        classes=job.market.classes,
        consumption=consumption,
        storage=class_volumes(totals.storage),
        events=job.events,
        disconnected=disconnected,
        corrected=corrected,
        duos=duos.supplier_volumes(totals.duos, general_tariffs),
        embedded_duos=duos.embedded_volumes(totals.duos, general_tariffs),
        adjustments=adjusted,
        missing_factors=totals.missing_factors,
        profile=profiles(totals.profile, job.market.day.periods),
        sources=sources.to_store(job.run, totals),
        exceptions=exceptions.cases(),
    )
