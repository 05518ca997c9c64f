"""The first page, and the search for an MPAN."""

from typing import Any

from flask import Blueprint, redirect, render_template, request, url_for

from flows.mpan import format_mpan
from flows.periods import settlement_date
from flows.tabular import cells, dates
from processor.admin.status import status
from processor.console.common import fetch_page, site
from processor.runs.history import LATEST, find_run
from processor.settlement.validation import MEANINGS
from processor.state import calendar
from processor.state.calendar import State
from processor.store import receipts, runs, withdrawals

pages = Blueprint("overview", __name__)


@pages.get("/")
def home() -> str:
    with site().reading() as db:
        slots = calendar.slots(db, settlement_date(site().now()))
        return render_template(
            "overview.html",
            status=status(site()),
            runs=runs.all_runs(db)[::-1][:8],
            coming=[slot for slot in slots if slot.state in (State.DUE, State.PLANNED)][:8],
            waived=[slot for slot in slots if slot.state == State.WAIVED][::-1][:8],
            files=receipts.recent_files(db, 10),
            withdrawn=withdrawals.of_files(db),
            meanings=MEANINGS,
        )


@pages.get("/received")
def received() -> str:
    with site().reading() as db:
        page = fetch_page(lambda skip, n: receipts.recent_files(db, n, skip))
        return render_template("received.html", page=page, withdrawn=withdrawals.of_files(db))


@pages.get("/search")
def search() -> Any:
    mpan = cells.mpan(request.args.get("mpan", "").strip())
    day = request.args.get("date")
    with site().reading() as db:
        run = find_run(db, LATEST, dates.day(day) if day else None)
    return redirect(url_for("runs.mpan", number=run.number, meter=format_mpan(mpan)))
