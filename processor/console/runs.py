"""A run, and the way down from its totals to an MPAN."""

from functools import lru_cache
from pathlib import Path

from flask import Blueprint, abort, render_template, request

from flows.amounts import parse_kwh
from flows.periods import SettlementDay
from flows.tabular import cells
from processor.analysis import narrative, withdrawn
from processor.analysis.differences import Wanted, compare, published_moves
from processor.analysis.figure import explain_figure
from processor.analysis.mpan import explain_mpan
from processor.analysis.totals import classes_of, totals_by
from processor.console import lists
from processor.console.charts import chart
from processor.console.common import fetch_page, page_of, site
from processor.reports.run_tables import RUN_TABLES
from processor.runs.drift import drift
from processor.runs.history import find_run, settings_of
from processor.settlement.exceptions import Case
from processor.settlement.totals.profile import DIRECTIONS, SOURCES, Profile
from processor.settlement.totals.volumes import ClassVolume
from processor.store import outbound, runs
from processor.store.database import Database
from processor.store.runs import Run
from processor.workers import Workers

pages = Blueprint("runs", __name__, url_prefix="/runs")
_IN_THIS_PROCESS = Workers(1)  # The daemon keeps the other cores.


def _find(number: int) -> Run:
    with site().reading() as db:
        return find_run(db, str(number))


def _drifts(*worked_out: Run) -> list[str]:
    return list(filter(None, (_drift(site().data, run) for run in worked_out)))


@lru_cache(maxsize=256)
def _drift(_data: Path, run: Run) -> str:
    """It is slow to find, and never changes. The folder tells one site's runs from another's."""
    return drift(site(), run, _IN_THIS_PROCESS)


def _clocks(db: Database, run: Run) -> list[str]:
    day: SettlementDay = settings_of(site(), db, run).settlement.lengths.day(run.settlement_date)
    return [f"{clock:%H:%M}" for clock in day.clock_times]


def _previous(db: Database, run: Run) -> Run | None:
    return next((each for each in reversed(runs.completed(db, run.settlement_date)) if each.number < run.number), None)


def _exception_counts(db: Database, run: Run) -> dict[str, int]:
    counts: dict[str, int] = {}
    for case in runs.results(db, run, "exceptions", Case):
        counts[case.kind] = counts.get(case.kind, 0) + len(case.mpans)
    return counts


@pages.get("/")
def index() -> str:
    with site().reading() as db:
        return render_template("runs.html", runs=lists.runs_made(db, "page", 50))


@pages.get("/<int:number>")
def one(number: int) -> str:
    with site().reading() as db:
        # Unlike the pages below it, this one shows a failed run too.
        run = next((each for each in runs.all_runs(db) if each.number == number), None)
        if run is None:
            abort(404, "There is no such run.")
        profile = runs.results(db, run, "profile", Profile)
        volumes = runs.results(db, run, "consumption", ClassVolume)
        classes = classes_of(db, run)
        previous = _previous(db, run)
        series = {way: {each.source: each.wh for each in profile if each.direction == way} for way in DIRECTIONS}
        filters = {name: request.args[name] for name in ("gsp_group", "supplier") if request.args.get(name)}
        chosen = [v for v in volumes if all(getattr(v, name) == value for name, value in filters.items())]
        moves = published_moves(db, previous, run) if previous and profile else []
        return render_template(
            "run.html",
            run=run,
            sums={way: {source: sum(wh) for source, wh in own.items()} for way, own in series.items()},
            charts={way: chart(own, _clocks(db, run)) for way, own in series.items() if any(map(any, own.values()))},
            groups=totals_by("gsp_group", volumes, classes),
            by_supplier=page_of(totals_by("supplier", volumes, classes), 15, "suppliers"),
            units=page_of(totals_by("bm_unit", chosen, classes), 15, "units"),
            filters=filters,
            exceptions=_exception_counts(db, run),
            files=page_of(outbound.of_entry(db, run.entry), 15, "files"),
            withdrawals=[each.summary() for each in withdrawn.since(db, run)],
            previous=previous,
            moves=sorted(moves, key=lambda moved: -abs(moved.after_wh - moved.before_wh))[:10],
            move_count=len(moves),
        )


@pages.get("/<int:number>/exceptions")
def exceptions(number: int) -> str:
    run = _find(number)
    kind = request.args.get("kind")
    with site().reading() as db:
        cases = [case for case in runs.results(db, run, "exceptions", Case) if kind in (None, case.kind)]
    return render_template("exceptions.html", run=run, page=page_of(RUN_TABLES["exceptions"].rows(cases)))


@pages.get("/<int:number>/changes")
def changes(number: int) -> str:
    run = _find(number)
    with site().reading() as db:
        previous = _previous(db, run) or abort(404, "This is the first run of its day.")
    wanted = Wanted(request.args.get("bm_unit"), request.args.get("ccc", type=int), 5000)
    found = compare(site(), previous, run, wanted, _IN_THIS_PROCESS)
    shown = {"classes": page_of(found.classes(), 25, "classes"), "mpans": page_of(found.mpans(), 25)}
    return render_template(
        "changes.html", drifts=_drifts(previous, run), run=run, previous=previous, found=found, wanted=wanted, **shown
    )


@pages.get("/<int:number>/units/<bm_unit>")
def unit(number: int, bm_unit: str) -> str:
    run = _find(number)
    with site().reading() as db:
        volumes = [each for each in runs.results(db, run, "consumption", ClassVolume) if each.bm_unit == bm_unit]
        if not volumes:
            abort(404, "The run settled nothing in that BM Unit.")
        return render_template(
            "unit.html", run=run, volumes=volumes, classes=classes_of(db, run), clocks=_clocks(db, run)
        )


@pages.get("/<int:number>/units/<bm_unit>/<int:ccc>/<int:period>")
def figure(number: int, bm_unit: str, ccc: int, period: int) -> str:
    run = _find(number)
    found = explain_figure(site(), run, bm_unit, ccc, period, _IN_THIS_PROCESS)
    page = fetch_page(lambda skip, count: found.mpans(slice(skip, skip + count)))
    place = {"bm_unit": bm_unit, "ccc": ccc, "period": period}
    return render_template(
        "figure.html",
        drifts=_drifts(run),
        run=run,
        totals=found.totals(),
        is_losses=found.is_losses,
        page=page,
        **place,
    )


@pages.get("/<int:number>/mpans/<meter>")
def mpan(number: int, meter: str) -> str:
    run = _find(number)
    day = explain_mpan(site(), run, cells.mpan(meter))
    periods = day["periods"]
    series = {source: [parse_kwh(p["kwh"]) if p["source"] == source else 0 for p in periods] for source in SOURCES}
    with site().reading() as db:
        others = runs.completed(db, run.settlement_date)[-12:]
    return render_template(
        "mpan.html",
        drifts=_drifts(run),
        run=run,
        day=day,
        chart=chart(series, [period["starts"] for period in periods]),
        registrations=narrative.registrations(periods),
        notes=[list(narrative.notes(period)) for period in periods],
        others=others,
    )
