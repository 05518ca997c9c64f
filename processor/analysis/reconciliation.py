"""Comparing a run with the files that the central systems sent for the same day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from flows.errors import Refused, shown
from flows.figures import Figure, figures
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


def reconcile(site: Site, run: Run, paths: Sequence[Path], tolerance: Decimal) -> Reconciliation:
    """Only what their files cover is compared. A figure that one side lacks is zero, and counts must be equal."""
    theirs = _their_figures(site, run, paths)
    ours = _our_figures(site, run, theirs)
    either = ours | theirs
    differences = []
    for key, figure in sorted(either.items()):
        our_value = ours[key].value if key in ours else None
        their_value = theirs[key].value if key in theirs else None
        gap = (our_value or Decimal()) - (their_value or Decimal())
        if abs(gap) > (0 if figure.is_count else tolerance):
            differences.append(_difference(figure, our_value, their_value, gap))
    return Reconciliation(len(either), differences)


def _their_figures(site: Site, run: Run, paths: Sequence[Path]) -> _Figures:
    theirs: _Figures = {}
    for path in paths:
        for figure in _read(site, run, path):
            if theirs.setdefault(figure.key, figure).value != figure.value:
                raise Failure(f"{path} contradicts another of the files on {figure.name}: give those of one run only")
    return theirs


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
