"""How a day's import, and the share of it that is defaulted, move from one run type to the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from flask import url_for

from flows.vocabulary import RUN_TYPES
from processor.console import suppliers
from processor.console.tables import Column, Style, Table, mwh, table
from processor.runs.sources import kept_profiles
from processor.settlement.totals.profile import Profile, UnitProfile
from processor.store import runs
from processor.store.database import Database
from processor.store.runs import Run

_MOST_DAYS = 10
_ROWS = 8
_WIDTH = 440
_HEIGHT = 150
_LEFT = 58
_MARGIN = 22


class Volume(NamedTuple):
    import_wh: int
    defaulted_wh: int

    @property
    def defaulted(self) -> Decimal | None:
        return _percentage(self.defaulted_wh, self.import_wh)


class Point(NamedTuple):
    run: Run
    volume: Volume
    change: Decimal | None
    """Of the import, as a percentage of that in the day's earliest run type."""


class Mark(NamedTuple):
    x: int
    y: int
    title: str


@dataclass
class Lines:
    """The geometry of a chart with a line for each day, the latest last."""

    title: str
    lines: list[list[Mark]]
    levels: list[tuple[int, str]]
    run_types: list[tuple[int, str]]
    box: str = f"0 0 {_WIDTH} {_HEIGHT}"
    left: int = _LEFT
    right: int = _WIDTH
    foot: int = _HEIGHT - 4


class Trend(NamedTuple):
    charts: list[Lines]
    table: Table[Point]


_COLUMNS: list[Column[Point]] = [
    Column("Day", lambda point: point.run.settlement_date),
    Column("Type", lambda point: point.run.run_type, link=lambda point: url_for("runs.one", number=point.run.number)),
    Column("Import", lambda point: mwh(point.volume.import_wh), Style.NUMBER, note="MWh"),
    Column("Change", lambda point: point.change, Style.NUMBER, note="%"),
    Column("Defaulted", lambda point: point.volume.defaulted, Style.NUMBER, note="%"),
]


def volume_of(db: Database, run: Run) -> Volume | None:
    """The chosen Supplier's, or the market's. None if the run kept no such figures."""
    profiles: Sequence[Profile | UnitProfile]
    profiles = (
        suppliers.own(kept_profiles(db, run)) if suppliers.chosen() else runs.results(db, run, "profile", Profile)
    )
    if not profiles:
        return None
    imports = [each for each in profiles if each.direction == "import"]
    defaults = (each for each in imports if each.source == "defaulted")
    return Volume(sum(sum(each.wh) for each in imports), sum(sum(each.wh) for each in defaults))


def trend(db: Database, made: list[Run]) -> Trend:
    """Of the latest days that have been run as more than one type. Each type is given by its last run that stands."""
    latest: dict[date, dict[str, Run]] = {}
    for run in filter(Run.stood, made):
        latest.setdefault(run.settlement_date, {})[run.run_type] = run
    rerun = sorted(day for day, by_type in latest.items() if len(by_type) > 1)[-_MOST_DAYS:]
    days = [_points(db, latest[day]) for day in rerun]
    charts = [
        _draw("Import, against the day's first run type", days, lambda point: point.change),
        _draw("Share of import that is defaulted", days, lambda point: point.volume.defaulted),
    ]
    rows = [point for points in reversed(days) for point in points]
    empty = "No day has figures from two run types yet."
    return Trend([chart for chart in charts if chart], table("trend", _COLUMNS, rows, empty, size=_ROWS))


def _points(db: Database, by_type: dict[str, Run]) -> list[Point]:
    in_order = (by_type[run_type] for run_type in RUN_TYPES.all if run_type in by_type)
    volumes = [(run, volume) for run in in_order if (volume := volume_of(db, run))]
    first = volumes[0][1].import_wh if volumes else 0
    return [Point(run, volume, _percentage(volume.import_wh - first, first)) for run, volume in volumes]


def _percentage(part: int, whole: int) -> Decimal | None:
    return round(Decimal(100 * part) / whole, 2) if whole else None


def _draw(title: str, days: list[list[Point]], value_of: Callable[[Point], Decimal | None]) -> Lines | None:
    series = [[(point.run, value) for point in day if (value := value_of(point)) is not None] for day in days]
    values = [value for line in series for _, value in line]
    if not values:
        return None
    low = min(Decimal(0), *values)
    high = max(Decimal(0), *values)
    high = high if high > low else Decimal(1)
    used = {run.run_type for line in series for run, _ in line}
    run_types = [run_type for run_type in RUN_TYPES.all if run_type in used]
    pitch = (_WIDTH - _LEFT - 2 * _MARGIN) // max(len(run_types) - 1, 1)
    x = {run_type: _LEFT + _MARGIN + place * pitch for place, run_type in enumerate(run_types)}

    def y(value: Decimal) -> int:
        return round(_MARGIN // 2 + (high - value) / (high - low) * (_HEIGHT - _MARGIN * 3 // 2))

    lines = [
        [Mark(x[run.run_type], y(value), f"{run.run_type} of {run.settlement_date}: {value}%") for run, value in line]
        for line in series
    ]
    levels = [(y(level), f"{level:.2f}%") for level in (low, (low + high) / 2, high)]
    return Lines(title, lines, levels, [(x[run_type], run_type) for run_type in run_types])
