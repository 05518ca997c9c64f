"""Summaries, for a run and for a range alike."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial
from typing import Any

from mds._boundary import as_code, as_several
from processor.analysis.summary import defaults, units
from processor.analysis.summary.days import Days
from processor.runs.history import Chosen
from processor.site import Site
from processor.workers import Workers

Suppliers = str | Iterable[str] | None
Rows = list[dict[str, Any]]


def as_suppliers(given: Suppliers) -> tuple[str, ...]:
    return tuple(as_code(each, "Supplier") for each in as_several(given, "supplier"))


def unit_rows(site: Site, chosen: Chosen, supplier: Suppliers, by_day: bool = False) -> Rows:
    return _rows(site, chosen, supplier, partial(_of_units, by_day))


def default_rows(site: Site, chosen: Chosen, supplier: Suppliers) -> Rows:
    return _rows(site, chosen, supplier, lambda days: (each.row() for each in defaults.defaults(days)))


def _of_units(by_day: bool, days: Days) -> Iterator[dict[str, Any]]:
    return units.unit_rows(units.unit_sums(days, by_day))


def _rows(site: Site, chosen: Chosen, supplier: Suppliers, read: Callable[[Days], Iterator[dict[str, Any]]]) -> Rows:
    with Workers(site.config.machine.workers) as workers:
        days = Days(site, chosen.runs, as_suppliers(supplier), workers)
        days.note(chosen.warning)
        rows = [{key: str(each) if isinstance(each, date) else each for key, each in row.items()} for row in read(days)]
    for note in days.notes:
        warnings.warn(note, stacklevel=4)
    return rows
