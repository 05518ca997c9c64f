"""Reading what each run of a summary published, and where that energy came from."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from processor.analysis import narrative, withdrawn
from processor.analysis.totals import Total, classes_of, require_suppliers, totals_by
from processor.errors import RunFailed
from processor.runs.drift import drift
from processor.runs.sources import Sources, sources_of
from processor.settlement.bm_units import Unit
from processor.settlement.by_mpan.defaulted import Defaulted
from processor.settlement.correction.volumes import Allocated
from processor.settlement.totals.volumes import ClassVolume
from processor.site import Site
from processor.store import runs
from processor.store.runs import Run
from processor.workers import Workers


class Day(NamedTuple):
    """One run, for the Suppliers that were asked for."""

    run: Run
    totals: dict[Unit, Total]
    sources: Sources | None
    """None if the run kept none, and cannot be settled again."""
    allocated_wh: Counter[Unit]
    """It has only the BM Units whose GSP Group was corrected."""


@dataclass
class Days:
    """They are read one at a time, so that memory does not follow the length of a range."""

    site: Site
    runs: Sequence[Run]
    suppliers: tuple[str, ...]
    """With none, it is all of them."""
    workers: Workers
    notes: dict[str, None] = field(default_factory=dict)
    """What a reader must be told, once each and in order. It fills as the days are read."""
    lacks_sources: bool = False

    def __iter__(self) -> Iterator[Day]:
        found: set[str] = set()
        uncorrected: set[str] = set()
        is_any_corrected = False
        for run in self.runs:
            totals = self._totals(run)
            found.update(unit.supplier for unit in totals)
            totals = {unit: total for unit, total in totals.items() if self._admits(unit)}
            allocated = self._allocated(run)
            is_any_corrected |= not allocated.keys().isdisjoint(totals)
            uncorrected.update(unit.gsp_group for unit in totals if unit not in allocated)
            yield Day(run, totals, self._sources(run), allocated)
        require_suppliers(self.suppliers, found, self.runs)
        if is_any_corrected:  # A site that uses no correction need not hear of it.
            self.note(narrative.uncorrected(uncorrected))

    def note(self, text: str) -> None:
        if text:
            self.notes[text] = None

    def _admits(self, unit: Unit) -> bool:
        return not self.suppliers or unit.supplier in self.suppliers

    def _totals(self, run: Run) -> dict[Unit, Total]:
        with self.site.reading() as db:
            volumes = runs.results(db, run, "consumption", ClassVolume)
            classes = classes_of(db, run)
            for each in withdrawn.since(db, run):
                self.note(narrative.withdrawal_since(each.summary()))
        by_unit: dict[Unit, list[ClassVolume]] = {}
        for volume in volumes:
            by_unit.setdefault(Unit(volume.gsp_group, volume.supplier, volume.bm_unit), []).append(volume)
        return {unit: total for unit, own in by_unit.items() for _, total in totals_by("bm_unit", own, classes)}

    def _allocated(self, run: Run) -> Counter[Unit]:
        allocated = Counter[Unit]()
        with self.site.reading() as db:
            for each in runs.results(db, run, "allocated", Allocated):
                allocated[Unit(each.gsp_group, each.supplier, each.bm_unit)] += each.wh
        return allocated

    def _sources(self, run: Run) -> Sources | None:
        try:
            self.note(drift(self.site, run, self.workers))
            profiles, defaulted = sources_of(self.site, run, self.workers)
        except RunFailed as error:
            self.note(f"What run {run.number} estimated and defaulted is unknown, as {error}.")
            self.lacks_sources = True
            return None
        if defaulted:
            is_admitted = np.array([self._admits(unit) for unit in defaulted.units])[defaulted.spells.unit]
            defaulted = Defaulted(defaulted.units, defaulted.spells.take(is_admitted))
        return Sources([each for each in profiles if self._admits(Unit(*each[:3]))], defaulted)
