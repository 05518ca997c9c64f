"""A run's MPANs: those behind a total, those that were defaulted, and one's day."""

from decimal import Decimal
from typing import Any

from flask import Blueprint, abort, render_template, request, url_for

from flows.amounts import parse_kwh
from flows.mpan import format_mpan
from flows.tabular import cells
from flows.vocabulary import QUANTITIES
from processor.analysis import narrative
from processor.analysis.members import Members, Selection, members
from processor.analysis.mpan import explain_mpan
from processor.analysis.summary.days import Days
from processor.analysis.summary.defaults import Default, defaults
from processor.console import suppliers
from processor.console.charts import chart
from processor.console.common import site
from processor.console.results import lookup
from processor.console.tables import Column, Style, Table, amount, kwh, row_numbers, table
from processor.settlement.totals.profile import SOURCES
from processor.settlement.totals.volumes import ClassVolume
from processor.store import runs
from processor.store.runs import Run

pages = Blueprint("mpans", __name__, url_prefix="/runs/<int:number>")
_DIRECTIONS = {"AI": "import", "AE": "export"}
_Period = dict[str, Any]


@pages.get("/mpans")
def index(number: int) -> str:
    run = lookup.find(number)
    with site().reading() as db:
        volumes = lookup.volumes(db, run)
    selection = _selection()
    found = members(site(), run, _narrowed(selection, volumes), lookup.IN_THIS_PROCESS)
    directions = {name: found.take(found.quantity == QUANTITIES.numbers[code]) for code, name in _DIRECTIONS.items()}
    return render_template(
        "mpans.html",
        run=run,
        drifts=lookup.drifts(run),
        suppliers={volume.supplier for volume in volumes},
        selection=selection,
        sums={name: (kwh(own.wh.sum()), _losses(own.losses.sum())) for name, own in directions.items() if len(own)},
        mpans=_members(run, found),
    )


def _selection() -> Selection:
    asked = {name: value for name, value in request.args.items() if value}
    if asked.get("quantity", "AI") not in _DIRECTIONS:
        abort(400, "quantity must be AI or AE.")
    if asked.get("domestic", "T") not in ("T", "F"):
        abort(400, "domestic must be T or F.")
    return Selection(
        suppliers.chosen(),
        asked.get("gsp_group"),
        asked.get("bm_unit"),
        asked.get("quantity"),
        lookup.chosen_class(),
        asked.get("distributor"),
        asked.get("tariff"),
        asked["domestic"] == "T" if "domestic" in asked else None,
    )


def _narrowed(selection: Selection, volumes: list[ClassVolume]) -> Selection:
    """With a BM Unit's Supplier and GSP Group, far fewer MPANs need be settled."""
    owners = {(each.supplier, each.gsp_group) for each in volumes if each.bm_unit == selection.bm_unit}
    if len(owners) != 1:
        return selection
    [(supplier, gsp_group)] = owners
    return selection._replace(supplier=selection.supplier or supplier, gsp_group=selection.gsp_group or gsp_group)


def _losses(thousandths_of_wh: int) -> Decimal:
    return kwh(thousandths_of_wh).scaleb(-3)


def _members(run: Run, found: Members) -> Table[int]:
    columns: list[Column[int]] = [
        lookup.mpan_column(run, lambda row: format_mpan(found.mpan[row])),
        Column("BM Unit", lambda row: found.bm_unit[row]),
        Column("Direction", lambda row: _DIRECTIONS[QUANTITIES.texts[found.quantity[row]]]),
        Column("Energy", lambda row: kwh(found.wh[row]), Style.NUMBER, note="kWh"),
        Column("Losses", lambda row: _losses(found.losses[row]), Style.NUMBER, note="kWh"),
        Column("Periods", lambda row: int(found.periods[row]), Style.NUMBER),
        Column("Defaulted", lambda row: int(found.defaulted[row]), Style.NUMBER, note="periods"),
    ]
    return table(
        "mpans", columns, row_numbers(*found.arrays()), "No such MPAN was settled.", paged_by="page", is_wide=True
    )


@pages.get("/defaults")
def defaulted(number: int) -> str:
    run = lookup.find(number)
    with site().reading() as db:
        names = {volume.supplier for volume in lookup.volumes(db, run)}
    bm_unit = request.args.get("bm_unit") or None
    days = Days(site(), [run], (), lookup.IN_THIS_PROCESS)
    supplier = suppliers.chosen()
    rows = (each for each in defaults(days) if supplier in (None, each.supplier) and bm_unit in (None, each.bm_unit))
    columns: list[Column[Default]] = [
        lookup.mpan_column(run, lambda row: format_mpan(row.mpan)),
        Column("Supplier", lambda row: row.supplier),
        Column("BM Unit", lambda row: row.bm_unit),
        Column("Direction", lambda row: _DIRECTIONS[row.quantity]),
        Column("Periods", lambda row: sum(len(cause.periods) for cause in row.causes), Style.NUMBER),
        Column("kWh", lambda row: kwh(row.wh), Style.NUMBER),
        Column("Causes", lambda row: "\n".join(map(str, row.causes)), Style.WORDS, note="and their periods"),
    ]
    largest_first = sorted(rows, key=lambda row: (-row.wh, row.mpan))
    mpans = table("mpans", columns, largest_first, "No MPAN was defaulted.", paged_by="page")
    return render_template("defaults.html", run=run, bm_unit=bm_unit, mpans=mpans, drifts=days.notes, suppliers=names)


@pages.get("/mpans/<meter>")
def one(number: int, meter: str) -> str:
    run = lookup.find(number)
    day = explain_mpan(site(), run, cells.mpan(meter))
    periods = day["periods"]
    series = {source: [parse_kwh(p["kwh"]) if p["source"] == source else 0 for p in periods] for source in SOURCES}
    with site().reading() as db:
        others = runs.completed(db, run.settlement_date)[-12:]
    stretches: list[Column[tuple[str, str]]] = [
        Column("Periods", lambda row: int(row[0].partition("-")[0]), label=lambda row: row[0]),
        Column("In force", lambda row: row[1], Style.WORDS),
    ]
    return render_template(
        "mpan.html",
        drifts=lookup.drifts(run),
        run=run,
        day=day,
        opening=narrative.opening(day),
        chart=chart(series, [period["starts"] for period in periods]),
        registrations=table("registration", stretches, list(narrative.registrations(periods)), size=len(periods)),
        periods=_periods(run, periods),
        notes_of=narrative.sourced_notes,
        others=others,
    )


def _periods(run: Run, periods: list[_Period]) -> Table[_Period]:
    def to_figure(row: _Period) -> str:
        return url_for("units.figure", number=run.number, bm_unit=row["bm_unit"], ccc=row["ccc"], period=row["period"])

    def factor(row: _Period) -> str:
        return "missing" if narrative.lacks_loss_factor(row) else row["loss_factor"] or ""

    columns: list[Column[_Period]] = [
        Column("Period", lambda row: row["period"]),
        Column("Starts", lambda row: row["starts"]),
        Column("kWh", lambda row: amount(row["kwh"]), Style.NUMBER, to_figure),
        Column("Flag", lambda row: row["flag"]),
        Column("Class", lambda row: row["ccc"]),
        Column("BM Unit", lambda row: row["bm_unit"]),
        Column("LLF id", lambda row: row["llf_id"]),
        Column("Loss factor", lambda row: amount(row["loss_factor"]), Style.NUMBER, label=factor),
        Column("Losses", lambda row: amount(row["losses_kwh"]), Style.NUMBER, note="kWh"),
        Column("From", lambda row: "\n".join(narrative.notes(row)), Style.WORDS),
    ]
    return table("periods", columns, periods, size=len(periods))
