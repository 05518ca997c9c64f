"""The totals and charts at the head of a run's page, and of a BM Unit's."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from flows.revision import Revision
from processor.analysis.totals import Total, classes_of, totals_by
from processor.console.charts import Chart, chart
from processor.console.common import site
from processor.console.results import lookup
from processor.errors import RunFailed
from processor.runs.sources import kept_profiles, sources_of
from processor.settlement.totals.profile import DIRECTIONS, SOURCES, Profile, UnitProfile
from processor.settlement.totals.volumes import ClassVolume
from processor.store import runs
from processor.store.database import Database
from processor.store.runs import Run


class Energy(NamedTuple):
    total: Total
    shares: dict[str, str]
    """Of the import, by source."""
    charts: dict[str, Chart]
    warnings: list[str]
    """Why there are no shares or charts, or why they may not fit the totals."""


def energy_of(db: Database, run: Run, volumes: list[ClassVolume], *, is_whole: bool) -> Energy:
    """`volumes` are those of some BM Units, or of the whole run."""
    parts = [vars(total).values() for _, total in totals_by("gsp_group", volumes, classes_of(db, run))]
    total = Total(*map(sum, zip(*parts, strict=True)))
    try:
        profiles = runs.results(db, run, "profile", Profile) if is_whole else _of_units(db, run, volumes)
        warnings = [] if is_whole else lookup.drifts(run)
    except RunFailed as error:
        return Energy(total, {}, {}, [f"What was estimated and defaulted here is unknown, as {error}."])
    clocks = lookup.clocks(db, run)
    series = {way: {source: _by_period(profiles, way, source, len(clocks)) for source in SOURCES} for way in DIRECTIONS}
    imported = {source: sum(wh) for source, wh in series["import"].items()}
    whole = sum(imported.values())
    return Energy(
        total,
        {source: _share(wh, whole) for source, wh in imported.items()},
        {way: chart(own, clocks) for way, own in series.items() if any(map(any, own.values()))},
        warnings,
    )


def _of_units(db: Database, run: Run, volumes: list[ClassVolume]) -> list[UnitProfile]:
    units = {(volume.gsp_group, volume.supplier, volume.bm_unit) for volume in volumes}
    profiles = _worked_out(site().data, run) if run.revision == Revision.FIRST else kept_profiles(db, run)
    return [each for each in profiles if each[:3] in units]


@lru_cache(maxsize=8)
def _worked_out(_data: Path, run: Run) -> list[UnitProfile]:
    """The first revision kept none, so its run is settled again."""
    return sources_of(site(), run, lookup.IN_THIS_PROCESS).profiles


def _by_period(profiles: Sequence[Profile | UnitProfile], direction: str, source: str, periods: int) -> list[int]:
    own = [each.wh for each in profiles if (each.direction, each.source) == (direction, source)]
    return list(map(sum, zip([0] * periods, *own, strict=True)))


def _share(part: int, whole: int) -> str:
    """Rounding never makes some look like none, or like all."""
    if not whole:
        return "-"
    text = f"{part / whole:.2%}"
    return text if part in (0, whole) else {"0.00%": "< 0.01%", "100.00%": "> 99.99%"}.get(text, text)
