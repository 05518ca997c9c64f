"""What moved since the run before, and why."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, abort, render_template, request, url_for

from processor.analysis import withdrawn
from processor.analysis.differences import Difference, Moved, Wanted, compare, published_moves
from processor.console import suppliers
from processor.console.common import site
from processor.console.results import lookup
from processor.console.tables import Column, Style, Table, amount, mwh, table
from processor.store.database import Database
from processor.store.runs import Run

pages = Blueprint("changes", __name__)
_MOST_MOVEMENTS = 5000
_MOST_MPANS_UNASKED = 10_000
"""Finding every cause takes longer than both runs did, so for a larger market it waits to be asked for."""
_ROWS = 25
_Row = dict[str, Any]


def published(db: Database, before: Run, after: Run, name: str, size: int) -> Table[Moved]:
    """The chosen Supplier's classes that moved, the largest first. Nothing is settled again."""
    moves = published_moves(db, before, after)
    if suppliers.chosen():
        units = {volume.bm_unit for run in (before, after) for volume in suppliers.own(lookup.volumes(db, run))}
        moves = [moved for moved in moves if moved.bm_unit in units]
    columns: list[Column[Moved]] = [
        Column("BM Unit", lambda row: row.bm_unit),
        Column("Class", lambda row: row.ccc),
        Column("Before", lambda row: mwh(row.before_wh), Style.NUMBER, note="MWh"),
        Column(
            "Change",
            lambda row: mwh(row.after_wh - row.before_wh),
            Style.NUMBER,
            lambda row: _to_causes(after, row.bm_unit, row.ccc),
            note="MWh",
        ),
    ]
    moves.sort(key=lambda moved: -abs(moved.after_wh - moved.before_wh))
    return table(name, columns, moves, "Nothing moved.", size=size)


def _to_causes(run: Run, bm_unit: str, ccc: int) -> str:
    return url_for("changes.since", number=run.number, bm_unit=bm_unit, ccc=ccc)


@pages.get("/runs/<int:number>/changes")
def since(number: int) -> str:
    run = lookup.find(number)
    supplier = suppliers.chosen()
    bm_unit = request.args.get("bm_unit") or None
    wanted = Wanted(bm_unit, lookup.chosen_class(), _MOST_MOVEMENTS, (supplier,) if supplier else ())
    with site().reading() as db:
        previous = lookup.previous(db, run) or abort(404, "This is the first run of its day.")
        names = {volume.supplier for each in (previous, run) for volume in lookup.volumes(db, each)}
        page = {
            "run": run,
            "previous": previous,
            "suppliers": names,
            "wanted": wanted,
            "withdrawals": withdrawn.between(db, previous, run),
        }
        is_asked = bm_unit or wanted.ccc or request.args.get("causes")
        if supplier not in {None, *names} or (run.mpans > _MOST_MPANS_UNASKED and not is_asked):
            return render_template("changes.html", classes=published(db, previous, run, "classes", _ROWS), **page)
    found = compare(site(), previous, run, wanted, lookup.IN_THIS_PROCESS)
    return render_template(
        "changes.html", drifts=lookup.drifts(previous, run), found=found, **_tables(run, found), **page
    )


def _figure(heading: str, key: str, unit: str) -> Column[_Row]:
    return Column(heading, lambda row: amount(row[key]), Style.NUMBER, note=unit)


def _tables(run: Run, found: Difference) -> dict[str, Table[_Row]]:
    cause = Column[_Row]("Cause", lambda row: row["cause"], Style.BADGE)
    place = [Column[_Row]("BM Unit", lambda row: row["bm_unit"]), Column[_Row]("Class", lambda row: row["ccc"])]
    split = Column[_Row](
        "Causes", lambda row: "\n".join(map(" ".join, row["causes_kwh"].items())), Style.WORDS, note="kWh"
    )
    of_causes = [
        cause,
        _figure("Import", "import_kwh", "kWh"),
        _figure("Export", "export_kwh", "kWh"),
        _figure("Import losses", "import_losses_kwh", "kWh"),
        _figure("Export losses", "export_losses_kwh", "kWh"),
    ]
    of_classes: list[Column[_Row]] = [
        *place,
        _figure("Before", "before_mwh", "MWh"),
        _figure("After", "after_mwh", "MWh"),
        replace(_figure("Change", "change_mwh", "MWh"), link=lambda row: _to_causes(run, row["bm_unit"], row["ccc"])),
        split,
    ]
    of_allocations = [
        place[0],
        *(_figure(name, f"{name.lower()}_mwh", "MWh") for name in ("Before", "After", "Change")),
        split,
    ]
    of_mpans: list[Column[_Row]] = [
        lookup.mpan_column(run, lambda row: row["mpan"]),
        *place,
        cause,
        Column("Periods", lambda row: row["periods"], Style.NUMBER),
        _figure("Change", "change_kwh", "kWh"),
    ]
    causes = found.by_cause()
    total = [column.value(row) for row in causes[-1:] for column in of_causes]
    return {
        "causes": table("totals", of_causes, causes[:-1], "Nothing moved.", foot=total),
        "classes": table("classes", of_classes, list(found.classes()), "Nothing moved.", size=_ROWS),
        "allocated": table("allocated", of_allocations, found.allocated, "Nothing moved.", size=_ROWS),
        "mpans": table("mpans", of_mpans, list(found.mpans()), "Nothing moved.", size=_ROWS, paged_by="page"),
    }
