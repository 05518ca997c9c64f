"""A BM Unit's day, and the MPANs behind one of its figures."""

from decimal import Decimal

import numpy as np
from flask import Blueprint, abort, render_template, url_for

from flows.mpan import format_mpan
from flows.tabular.tables import ComponentClass
from flows.vocabulary import FLAGS
from processor.analysis import labels
from processor.analysis.figure import explain_figure
from processor.analysis.totals import classes_of
from processor.console.common import site
from processor.console.results import lookup
from processor.console.results.energy import energy_of
from processor.console.tables import Column, Style, Table, mwh, row_numbers, table
from processor.settlement.totals.volumes import ClassVolume
from processor.store.runs import Run

pages = Blueprint("units", __name__, url_prefix="/runs/<int:number>/units/<bm_unit>")


@pages.get("")
def one(number: int, bm_unit: str) -> str:
    run = lookup.find(number)
    with site().reading() as db:
        volumes = [each for each in lookup.volumes(db, run) if each.bm_unit == bm_unit]
        if not volumes:
            abort(404, "The run settled nothing in that BM Unit.")
        classes = classes_of(db, run)
        return render_template(
            "unit.html",
            run=run,
            unit=volumes[0],
            mpans=lookup.most_mpans(db, run, volumes),
            energy=energy_of(db, run, volumes, is_whole=False),
            classes=_classes(run, volumes, classes),
            periods=_periods(run, volumes, classes, lookup.clocks(db, run)),
        )


def _classes(run: Run, volumes: list[ClassVolume], classes: dict[int, ComponentClass]) -> Table[ClassVolume]:
    def to_mpans(volume: ClassVolume) -> str:
        return url_for("mpans.index", number=run.number, bm_unit=volume.bm_unit, ccc=volume.ccc)

    columns: list[Column[ClassVolume]] = [
        Column("Class", lambda volume: volume.ccc),
        Column("The day", lambda volume: mwh(sum(volume.wh)), Style.NUMBER, to_mpans, note="MWh"),
        Column("MPANs", lambda volume: max(volume.counts), Style.NUMBER, note="at most"),
        Column("What it holds", lambda volume: _described(classes[volume.ccc]), Style.WORDS),
    ]
    return table("classes", columns, volumes)


def _described(definition: ComponentClass) -> str:
    direction, component, quality = labels.of_class(definition)
    subject = f"Losses on {quality} {direction}" if component == "losses" else f"{quality.capitalize()} {direction}"
    return f"{subject}: segment {definition.segment}, connection {definition.connection_type}, flags {definition.flags}"


def _periods(run: Run, volumes: list[ClassVolume], classes: dict[int, ComponentClass], clocks: list[str]) -> Table[int]:
    """A row is a period, counted from 0."""

    def column(volume: ClassVolume) -> Column[int]:
        direction, component, _ = labels.of_class(classes[volume.ccc])
        return Column(
            str(volume.ccc),
            lambda row: mwh(volume.wh[row]) if volume.counts[row] else None,
            Style.NUMBER,
            lambda row: url_for(".figure", number=run.number, bm_unit=volume.bm_unit, ccc=volume.ccc, period=row + 1),
            note=f"{direction} losses" if component == "losses" else direction,
            hint=lambda row: f"{volume.counts[row]:,} MPANs",
        )

    columns = [Column[int]("Period", lambda row: row + 1), Column[int]("Starts", clocks.__getitem__)]
    foot = ["The day", None, *(mwh(sum(volume.wh)) for volume in volumes)]
    return table("periods", [*columns, *map(column, volumes)], range(len(clocks)), size=len(clocks), foot=foot)


@pages.get("/<int:ccc>/<int:period>")
def figure(number: int, bm_unit: str, ccc: int, period: int) -> str:
    run = lookup.find(number)
    found = explain_figure(site(), run, bm_unit, ccc, period, lookup.IN_THIS_PROCESS)
    parts = found.parts
    flags = np.array(FLAGS.texts)[parts.flag]
    columns: list[Column[int]] = [
        lookup.mpan_column(run, lambda row: format_mpan(parts.mpan[row])),
        Column("Flag", lambda row: str(flags[row])),
        Column("kWh", lambda row: Decimal(found.kwh(int(parts.amount[row]))), Style.NUMBER),
    ]
    rows = row_numbers(parts.mpan, flags, parts.amount)
    return render_template(
        "figure.html",
        drifts=lookup.drifts(run),
        run=run,
        totals=found.totals(),
        is_losses=found.is_losses,
        mpans=table("mpans", columns, rows, "No MPAN was settled here.", paged_by="page"),
        bm_unit=bm_unit,
        ccc=ccc,
        period=period,
    )
