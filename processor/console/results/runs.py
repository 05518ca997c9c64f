"""A run: its totals, its exceptions and its volumes by DUoS tariff."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlencode

import numpy as np
from flask import Blueprint, abort, render_template, request, url_for

from flows.columns import Array, numbers, owners
from flows.mpan import format_mpan
from processor.analysis import withdrawn
from processor.analysis.totals import Total, classes_of, totals_by
from processor.buckets import keys_of
from processor.console import lists, suppliers
from processor.console.common import site, url_with
from processor.console.results import changes, lookup
from processor.console.results.energy import energy_of
from processor.console.tables import Column, Style, Table, mwh, row_numbers, table
from processor.settlement.exceptions import NO_MPAN, Case
from processor.settlement.totals.duos import TariffVolume
from processor.settlement.totals.volumes import ClassVolume
from processor.state import finality
from processor.state.suppliers import are_supplied
from processor.store import outbound, runs
from processor.store.database import Database
from processor.store.runs import COMPLETE, Run

pages = Blueprint("runs", __name__, url_prefix="/runs")
_ROWS = 15
_Named = tuple[str, Total]


@pages.get("/")
def index() -> str:
    with site().reading() as db:
        return render_template("runs.html", runs=lists.runs_made(db, "page", 50, request.args.get("status", "")))


@pages.get("/<int:number>")
def one(number: int) -> str:
    with site().reading() as db:
        # Unlike the pages below it, this one shows a failed run too.
        run = next((each for each in runs.all_runs(db) if each.number == number), None)
        if run is None:
            abort(404, "There is no such run.")
        withdrawals = [each.summary() for each in withdrawn.since(db, run)]
        if run.status != COMPLETE:
            return render_template("run.html", run=run, withdrawals=withdrawals)
        supplier = suppliers.chosen()
        everyones = lookup.volumes(db, run)
        volumes = suppliers.own(everyones)
        group = request.args.get("gsp_group")
        in_group = [volume for volume in volumes if not group or volume.gsp_group == group]
        previous = lookup.previous(db, run)
        files = [file for file in outbound.of_entry(db, run.entry) if supplier in (None, file.folder)]
        totals = partial(_totals, db, run)
        return render_template(
            "run.html",
            run=run,
            withdrawals=withdrawals,
            suppliers={volume.supplier for volume in everyones},
            mpans=lookup.most_mpans(db, run, volumes) if supplier else run.mpans,
            energy=energy_of(db, run, volumes, is_whole=not supplier),
            groups=totals("groups", "gsp_group", "GSP Group", volumes, _to_group),
            by_supplier=totals("suppliers", "supplier", "Supplier", volumes, _to_supplier),
            units=totals("units", "bm_unit", "BM Unit", in_group, partial(_to_unit, run)),
            group=group,
            exceptions=_exception_counts(db, run),
            files=lists.files_sent(files),
            previous=previous,
            moves=previous and changes.published(db, previous, run, "moves", 10),
        )


def _to_group(name: str) -> str:
    return f"{url_with(gsp_group=name, units=None)}#units"


def _to_supplier(name: str) -> str:
    return f"?{urlencode({'supplier': name})}"


def _to_unit(run: Run, name: str) -> str:
    return url_for("units.one", number=run.number, bm_unit=name)


def _totals(
    db: Database, run: Run, name: str, field: str, heading: str, volumes: list[ClassVolume], link: Callable[[str], str]
) -> Table[_Named]:
    def to_mpans(quantity: str, row: _Named) -> str:
        chosen: dict[str, Any] = {field: row[0]}
        return url_for("mpans.index", number=run.number, quantity=quantity, **chosen)

    columns: list[Column[_Named]] = [
        Column(heading, lambda row: row[0], link=lambda row: link(row[0])),
        Column("Import", lambda row: mwh(row[1].import_wh), Style.NUMBER, partial(to_mpans, "AI"), note="MWh"),
        Column("Export", lambda row: mwh(row[1].export_wh), Style.NUMBER, partial(to_mpans, "AE"), note="MWh"),
        Column("Import losses", lambda row: mwh(row[1].import_losses_wh), Style.NUMBER, note="MWh"),
        Column("Export losses", lambda row: mwh(row[1].export_losses_wh), Style.NUMBER, note="MWh"),
    ]
    rows = totals_by(field, volumes, classes_of(db, run))
    foot = ["Total", *(sum(map(column.value, rows)) for column in columns[1:])] if len(rows) > 1 else []
    return table(name, columns, rows, "Nothing was settled.", size=_ROWS, foot=foot, is_wide=True)


def _exceptions(db: Database, run: Run, kind: str | None = None) -> tuple[list[Case], Array, Array]:
    """The cases, and each exception's case and MPAN. One that names no MPAN may bear on any Supplier, so it stays."""
    cases = [case for case in runs.results(db, run, "exceptions", Case) if kind in (None, case.kind)]
    case_of = owners(numbers(len(case.mpans) for case in cases))
    mpans = np.concatenate([numbers([]), *(case.mpans for case in cases)])
    supplier = suppliers.chosen()
    if not supplier:
        return cases, case_of, mpans
    is_kept = mpans == NO_MPAN
    keys = keys_of(mpans[~is_kept])
    is_kept[~is_kept] = are_supplied(db, finality.view_of(db, run), keys, lookup.day_of(db, run), supplier)
    return cases, case_of[is_kept], mpans[is_kept]


def _exception_counts(db: Database, run: Run) -> Table[tuple[str, int]]:
    cases, case_of, _ = _exceptions(db, run)
    counts = Counter[str]()
    for case, count in zip(cases, np.bincount(case_of, minlength=len(cases)).tolist(), strict=True):
        counts[case.kind] += count
    columns: list[Column[tuple[str, int]]] = [
        Column("Kind", lambda row: row[0], link=lambda row: url_for(".exceptions", number=run.number, kind=row[0])),
        Column("Count", lambda row: row[1], Style.NUMBER),
    ]
    return table("exceptions", columns, (+counts).items())


@pages.get("/<int:number>/exceptions")
def exceptions(number: int) -> str:
    run = lookup.find(number)
    kind = request.args.get("kind")
    with site().reading() as db:
        cases, case_of, mpans = _exceptions(db, run, kind)
        names = {volume.supplier for volume in lookup.volumes(db, run)}
    columns: list[Column[int]] = [
        Column("Kind", lambda row: cases[case_of[row]].kind),
        lookup.mpan_column(run, lambda row: "" if mpans[row] == NO_MPAN else format_mpan(mpans[row])),
        Column("Detail", lambda row: cases[case_of[row]].detail, Style.WORDS),
    ]
    # The cases are stored in order of kind.
    details = np.unique([case.detail for case in cases], return_inverse=True)[1]
    rows = table("exceptions", columns, row_numbers(case_of, mpans, details[case_of]), paged_by="page")
    return render_template("exceptions.html", run=run, kind=kind, rows=rows, suppliers=names)


@pages.get("/<int:number>/duos")
def duos(number: int) -> str:
    run = lookup.find(number)
    with site().reading() as db:
        everyones = runs.results(db, run, "duos", TariffVolume)
        names = {volume.supplier for volume in lookup.volumes(db, run)}

    def to_mpans(row: TariffVolume) -> str:
        place = {name: getattr(row, name) for name in ("supplier", "gsp_group", "distributor", "tariff")}
        quantity = "AI" if row.direction == "I" else "AE"
        return url_for("mpans.index", number=number, quantity=quantity, domestic="FT"[row.domestic], **place)

    columns: list[Column[TariffVolume]] = [
        Column("GSP Group", lambda row: row.gsp_group),
        Column("Distributor", lambda row: row.distributor),
        Column("Supplier", lambda row: row.supplier),
        Column("Tariff", lambda row: row.tariff),
        Column("Direction", lambda row: "import" if row.direction == "I" else "export"),
        Column("Domestic", lambda row: "yes" if row.domestic else "no"),
        Column("Volume", lambda row: mwh(sum(row.wh)), Style.NUMBER, to_mpans, note="MWh"),
        Column("Actual", lambda row: mwh(row.actual_wh), Style.NUMBER, note="MWh"),
        Column("Estimated", lambda row: mwh(row.estimated_wh), Style.NUMBER, note="MWh"),
        Column("Energised", lambda row: max(row.energised), Style.NUMBER, note="MPANs"),
        Column("De-energised", lambda row: max(row.de_energised), Style.NUMBER, note="MPANs"),
    ]
    empty = "Nothing was settled on a general tariff of Line Loss Factor Class."
    tariffs = table("tariffs", columns, suppliers.own(everyones), empty, paged_by="page", is_wide=True)
    return render_template("duos.html", run=run, tariffs=tariffs, suppliers=names)
