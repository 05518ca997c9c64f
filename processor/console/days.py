"""Settlement Days: the grid of them by run type, and the page that says whether one is ready."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from flask import Blueprint, abort, render_template, request, url_for

from flows.periods import settlement_date, utc_date
from flows.tabular import dates
from flows.vocabulary import RUN_TYPES
from processor.console import suppliers
from processor.console.common import site
from processor.console.tables import Column, Style, Table, table
from processor.console.trend import trend, volume_of
from processor.readiness.assessment import EVERY, Gap, Held, MissingFactor, MissingShape, Quarantined
from processor.readiness.checks import glance
from processor.readiness.report import Readiness, share_held
from processor.readiness.upcoming import Upcoming, next_of, upcoming
from processor.runs.sources import kept_profiles
from processor.state.calendar import Slot, State
from processor.state.currency import has_readings
from processor.store import blocks, runs
from processor.store.database import Database
from processor.store.runs import Run

pages = Blueprint("days", __name__)
_NOT_CHECKED = "not checked"
_DAYS_A_PAGE = 10
_ROWS = 20

_HELD: list[Column[Held]] = [
    Column("Data Service", lambda row: row.data_service),
    Column("Supplier", lambda row: row.supplier),
    Column("MPANs", lambda row: row.mpans, Style.NUMBER),
    Column("With gaps", lambda row: row.mpans_with_gaps, Style.NUMBER),
    Column("Periods missing", lambda row: row.periods_due - row.periods_held, Style.NUMBER),
]
_GAPS: list[Column[Gap]] = [
    Column("MPAN", lambda row: row.mpan),
    Column("Supplier", lambda row: row.supplier),
    Column("Data Service", lambda row: row.data_service),
    Column("Periods", lambda row: row.periods),
]
_SHAPES: list[Column[MissingShape]] = [
    Column("Category", lambda row: row.category, Style.WORDS),
    Column("Day", lambda row: row.day),
    Column("Periods", lambda row: row.periods),
    Column("Suppliers", lambda row: ", ".join(row.suppliers), Style.WORDS),
]
_FACTORS: list[Column[MissingFactor]] = [
    Column("Distributor", lambda row: row.distributor),
    Column("GSP Group", lambda row: row.gsp_group),
    Column("LLF id", lambda row: row.llf_id),
    Column("Periods", lambda row: row.periods),
    Column("Suppliers", lambda row: ", ".join(row.suppliers), Style.WORDS),
]
_QUARANTINED: list[Column[Quarantined]] = [
    Column("File", lambda row: row.name, Style.NAME, lambda row: url_for("files.refused", number=row.id)),
    Column("First at", lambda row: row.place + " (read in part)" * row.is_partial),
    Column("MPANs", lambda row: row.mpans, Style.NUMBER),
]
_EXCEPTIONS: list[Column[tuple[str, int]]] = [
    Column("Kind", lambda row: row[0]),
    Column("Count", lambda row: row[1], Style.NUMBER),
]


class Cell(NamedTuple):
    """A run that was made, one that is to come, or both: the last outcome, and how the next stands."""

    run: Run | None
    outlook: str
    note: str

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.run.state if self.run else "", self.outlook]))


@dataclass
class Grid:
    slots: dict[tuple[date, str], Slot]
    made: dict[tuple[date, str], Run]
    coming: dict[tuple[date, str], Readiness | None]

    def cell(self, day: date, run_type: str) -> Cell:
        place = day, run_type
        slot = self.slots.get(place)
        dated = f"on {slot.entry.run_date}" if slot else ""
        if place in self.coming:
            readiness = self.coming[place]
            note = "inputs have changed" if readiness and not readiness.is_current else dated
            return Cell(self.made.get(place), readiness.verdict if readiness else _NOT_CHECKED, note)
        if slot and slot.state not in (State.DONE, State.FAILED):
            return Cell(self.made.get(place), slot.state, dated)
        return Cell(self.made.get(place), "", "")

    def table(self, with_readings: set[date]) -> Table[date]:
        """Days that are only on the calendar are left out until their first run is next."""
        days = with_readings | {day for day, _ in [*self.made, *self.coming]}
        used = {run_type for _, run_type in [*self.slots, *self.made]}
        columns = [Column[date]("Day", lambda day: day, Style.NAME, lambda day: url_for("days.ready", day=day))]
        columns += [
            Column(run_type, partial(self._state, run_type))
            for run_type in RUN_TYPES.all
            if run_type in used or run_type not in ("DR", "DF")  # Most days are never disputed.
        ]
        return table("days", columns, sorted(days, reverse=True), "No day has readings yet.", size=_DAYS_A_PAGE)

    def _state(self, run_type: str, day: date) -> str:
        return str(self.cell(day, run_type))


def overview(db: Database, slots: list[Slot]) -> dict[str, Any]:
    """What `days.html` draws."""
    made = runs.all_runs(db)
    coming = glance(site(), upcoming(db, settlement_date(site().now()), slots), suppliers.chosen() or EVERY)
    grid = Grid(
        {slot.entry[:2]: slot for slot in slots},
        {(run.settlement_date, run.run_type): run for run in made},
        {run[:2]: readiness for run, readiness in coming.items()},
    )
    settled = {day for day, _ in grid.made}
    unsettled = (number for number in blocks.reading_days(db) if utc_date(number) not in settled)
    checked = list(filter(None, coming.values()))
    last = next(filter(Run.stood, reversed(made)), None)
    names = {each.supplier for each in kept_profiles(db, last)} if last else set()
    return {
        "grid": grid,
        "days": grid.table({utc_date(number) for number in unsettled if has_readings(db, number)}),
        "volume_of": partial(volume_of, db),
        "failing": [readiness for readiness in checked if readiness.problems],
        "trend": trend(db, made),
        "suppliers": names.union(*(each.found.suppliers for each in checked)),
    }


@pages.get("/days/<day>")
def ready(day: str) -> str:
    run_type = request.args.get("type")
    if run_type not in (None, *RUN_TYPES.all):
        abort(400, f"type must be one of {', '.join(RUN_TYPES.all)}.")
    with site().reading() as db:
        run = next_of(db, settlement_date(site().now()), dates.day(day), run_type)
    readiness = glance(site(), [run], suppliers.chosen() or EVERY)[run]
    if not readiness:
        return render_template("ready.html", coming=run, command=_command(run))
    found = readiness.found
    held = sorted(readiness.held, key=lambda row: row.periods_held - row.periods_due)
    sections = {
        "Readings": table("held", _HELD, held, size=_ROWS),
        "Each Supplier's first MPANs with gaps": table("gaps", _GAPS, suppliers.own(found.gaps), size=_ROWS),
        "Missing load shapes": table("shapes", _SHAPES, readiness.missing_shapes, size=_ROWS),
        "Missing loss factors": table("factors", _FACTORS, readiness.missing_factors, size=_ROWS),
        "In quarantine for this day": table("quarantined", _QUARANTINED, found.quarantined, size=_ROWS),
        "Exceptions that the run would raise": table("exceptions", _EXCEPTIONS, found.exceptions.items()),
    }
    return render_template(
        "ready.html",
        coming=run,
        command=_command(run),
        readiness=readiness,
        share=share_held(readiness.total.periods_held, readiness.total.periods_due),
        sections=sections,
        suppliers=found.suppliers,
    )


def _command(run: Upcoming) -> str:
    return f"mds ready {run.settlement_date} --type {run.run_type}"
