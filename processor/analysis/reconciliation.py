"""Comparing a run with the files that the central systems sent for the same day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from flows.errors import Refused, shown
from flows.figures import SCOPES, Figure, figures
from flows.intake.local_file import texts_of
from processor.errors import Failure
from processor.outbound.sent_files import copy_of
from processor.site import Site
from processor.store import outbound
from processor.store.runs import Run

_Figures = dict[tuple[str, ...], Figure]


@dataclass
class Reconciliation:
    compared: int
    differences: list[dict[str, object]]
    problems: list[str]
    """Why the files cannot be said to agree with the run, whatever the figures."""

    @property
    def agrees(self) -> bool:
        return not self.differences and not self.problems


def reconcile(site: Site, run: Run, paths: Sequence[Path], tolerance: Decimal) -> Reconciliation:
    """Only what their files cover is compared. A figure that one side lacks is zero. The tolerance is for volumes."""
    theirs, problems = _their_figures(site, run, paths)
    ours = _our_figures(site, run, theirs)
    # A class that one side lacks has no weight there, and shows by its volumes.
    either = {
        key: each for key, each in (ours | theirs).items() if not each.is_weight or (key in ours and key in theirs)
    }
    differences = []
    for key, figure in sorted(either.items()):
        our_value = ours[key].value if key in ours else None
        their_value = theirs[key].value if key in theirs else None
        gap = (our_value or Decimal()) - (their_value or Decimal())
        if abs(gap) > (tolerance if figure.is_volume else 0):
            differences.append(_difference(figure, our_value, their_value, gap))
    return Reconciliation(len(either), differences, problems + _unmatched(run, ours, theirs))


def _their_figures(site: Site, run: Run, paths: Sequence[Path]) -> tuple[_Figures, list[str]]:
    """With them comes a problem for each file of another run type."""
    theirs: _Figures = {}
    problems = []
    for path in paths:
        run_types = set()
        for figure in _read(site, run, path):
            run_types.add(figure.run_type)
            if theirs.setdefault(figure.key, figure).value != figure.value:
                raise Failure(f"{path} contradicts another of the files on {figure.name}: give those of one run only")
        for other in sorted(run_types - {run.run_type}):
            its_type = f"is of run type {shown(other)}" if other else "names no run type"
            problems.append(f"{path} {its_type}, but run {run.number} is {run.run_type}")
    return theirs, problems


def _unmatched(run: Run, ours: _Figures, theirs: _Figures) -> list[str]:
    """Where the run has none of their figures, zeros or a tolerance could otherwise pass for agreement."""
    matched = {figure.scope for key, figure in theirs.items() if key in ours}
    problems = []
    for kind, *owners in dict.fromkeys(figure.scope for figure in theirs.values() if figure.scope not in matched):
        whose = ", ".join(f"{name} {owner}" for name, owner in zip(SCOPES[str(kind)], owners, strict=True) if owner)
        problems.append(f"run {run.number} has none of the figures in their {kind} for {whose}")
    return problems


def _our_figures(site: Site, run: Run, theirs: _Figures) -> _Figures:
    """They are read back from the files that the run published, just as theirs are read."""
    scopes = {figure.scope for figure in theirs.values()}
    kinds = {scope[0] for scope in scopes}
    with site.reading() as db:
        files = [file for file in outbound.of_entry(db, run.entry) if file.name.partition("_")[0] in kinds]
    own = (figure for file in files for figure in _read(site, run, copy_of(site, file)))
    return {figure.key: figure for figure in own if figure.scope in scopes}


def _difference(figure: Figure, ours: Decimal | None, theirs: Decimal | None, gap: Decimal) -> dict[str, object]:
    return {
        "report": figure.kind,
        "where": ", ".join(f"{name} {value}" for name, value in figure.place.items() if name != "date"),
        "figure": figure.name,
        "ours": None if ours is None else f"{ours:f}",
        "theirs": None if theirs is None else f"{theirs:f}",
        "difference": f"{gap:f}",
    }


def _read(site: Site, run: Run, path: Path) -> Iterator[Figure]:
    context = site.config.context()
    is_empty = True
    with texts_of(path, context) as texts:
        for figure in (figure for text in texts for figure in figures(text, context)):
            is_empty = False
            day = figure.place.get("date", "")[:10]  # It may be a timestamp.
            if day != run.settlement_date.isoformat():
                raise Refused(f"it is for {shown(day)}, but run {run.number} is of {run.settlement_date}")
            yield figure._replace(place=figure.place | {"date": day})
        if is_empty:
            raise Refused("it holds no figures")
