"""The first page, and the search for an MPAN."""

from typing import Any

from flask import Blueprint, redirect, render_template, request, url_for

from flows.mpan import format_mpan
from flows.periods import settlement_date
from flows.tabular import cells, dates
from processor.admin.status import status
from processor.console import days, lists
from processor.console.common import site
from processor.console.tables import Column, Style, table
from processor.runs.history import LATEST, find_run
from processor.settlement.validation import MEANINGS
from processor.state import calendar
from processor.state.calendar import Slot, State

pages = Blueprint("overview", __name__)
_SLOT: list[Column[Slot]] = [
    Column("Date", lambda slot: slot.entry.run_date),
    Column("Type", lambda slot: slot.entry.run_type),
    Column("Settlement Day", lambda slot: slot.entry.settlement_date),
]
_COMING = [*_SLOT, Column[Slot]("State", lambda slot: slot.state, Style.BADGE)]
_WAIVED = [*_SLOT, Column[Slot]("Reason", lambda slot: slot.reason, Style.WORDS)]
_REJECTIONS: list[Column[tuple[str, int]]] = [
    Column("Code", lambda row: row[0]),
    Column("Periods", lambda row: row[1], Style.NUMBER, lambda row: url_for("received.rejections", code=row[0])),
    Column("Meaning", lambda row: MEANINGS[row[0]], Style.WORDS),
]
_ROWS = 8


@pages.get("/")
def home() -> str:
    facts = status(site())
    with site().reading() as db:
        slots = calendar.slots(db, settlement_date(site().now()))
        coming = [slot for slot in slots if slot.state in (State.DUE, State.PLANNED)]
        waived = [slot for slot in reversed(slots) if slot.state == State.WAIVED]
        return render_template(
            "overview.html",
            status=facts,
            runs=lists.runs_made(db, "runs", _ROWS),
            coming=table("coming", _COMING, coming, "No run is on the calendar.", size=_ROWS),
            waived=table("waived", _WAIVED, waived, size=_ROWS),
            rejections=table("rejections", _REJECTIONS, facts["rejected_periods"].items(), "No period was rejected."),
            files=lists.files_received(db, "files", _ROWS),
            **days.overview(db, slots),
        )


@pages.get("/search")
def search() -> Any:
    mpan = cells.mpan(request.args.get("mpan", "").strip())
    day = request.args.get("date")
    with site().reading() as db:
        run = find_run(db, LATEST, dates.day(day) if day else None)
    return redirect(url_for("mpans.one", number=run.number, meter=format_mpan(mpan)))
