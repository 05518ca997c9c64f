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


@dataclass
class Reconciliation:
    compared: int
    differences: list[dict[str, object]]


def reconcile(site: Site, run: Run, paths: Sequence[Path], tolerance: Decimal) -> Reconciliation:
    """Only what their files cover is compared. A figure that one side lacks is zero, and counts must be equal."""
    theirs: dict[tuple[str, ...], Figure] = {}
    for path in paths:
        for figure in _read(site, run, path):
            if theirs.setdefault(figure.key, figure).value != figure.value:
                raise Failure(f"{path} contradicts another of the files on {figure.name}: give those of one run only")
    scopes = {figure.scope for figure in theirs.values()}
    kinds = {scope[0] for scope in scopes}
    with site.reading() as db:
        files = [file for file in outbound.of_entry(db, run.entry) if file.name.partition("_")[0] in kinds]
    own = (figure for file in files for figure in _read(site, run, copy_of(site, file)))
    ours = {figure.key: figure for figure in own if figure.scope in scopes}
    result = Reconciliation(len(ours | theirs), [])
    for key, figure in sorted((ours | theirs).items()):
        mine, other = (side[key].value if key in side else None for side in (ours, theirs))
        if abs(gap := (mine or Decimal()) - (other or Decimal())) > (0 if figure.is_count else tolerance):
            place = ", ".join(f"{name} {value}" for name, value in figure.place.items() if name != "date")
            values = {"ours": mine, "theirs": other, "difference": gap}
            shown_values = {name: None if value is None else f"{value:f}" for name, value in values.items()}
            result.differences.append({"report": figure.kind, "where": place, "figure": figure.name, **shown_values})
    return result


def _read(site: Site, run: Run, path: Path) -> Iterator[Figure]:
    context, count = site.config.context(), 0
    with texts_of(path, context) as texts:
        for count, figure in enumerate((figure for text in texts for figure in figures(text, context)), 1):  # noqa: B007
            if (day := figure.place.get("date", "")[:10]) != run.settlement_date.isoformat():
                raise Refused(f"it is for {shown(day)}, but run {run.number} is of {run.settlement_date}")
            yield figure._replace(place=figure.place | {"date": day})
        if not count:
            raise Refused("it holds no figures")
