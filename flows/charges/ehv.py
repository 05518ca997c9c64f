"""Annexes 2 and 6: the sites at extra high voltage (EHV), each with its own rates for import and for export.

An id does not fix a site's price, so only MPANs are read. An MPAN that is left out is unpriced, and never free.
"""

import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from flows.charges.columns import (
    CAPACITY,
    EXCEEDED,
    FIXED,
    PER_KWH,
    Column,
    Reading,
    cells_of,
    find_columns,
    note_other_charges,
    parsed,
)
from flows.charges.records import EhvSite, Tariff, TimeBands
from flows.documents.grid import Cell, Grid
from flows.errors import Refused, shown
from flows.mpan import parse_mpan
from flows.notes import Notes
from flows.tabular import dates

_MPANS = Column("MPANs", r"^(?!.*\bp ?/).*\b(mpan|msid)s?\b")
_SUPER_RED = Column("super-red unit charge", r"super[ -]?red|\bunit (charge|rate)", PER_KWH)
_RATES = [_SUPER_RED, FIXED, CAPACITY, EXCEEDED]
_NAME = Column("name", r"^(site |customer |tariff )?name$")
_DATE = Column("effective date", r"^effective(?! to)|^(start|from) date$")

_LONG_NUMBER = re.compile(r"(?<![0-9])(?:[0-9]{2} [0-9]{4} [0-9]{4} [0-9]{3}|[0-9]{8,})(?![0-9])")
_LONGEST_HEADING = 60


class _Listed(NamedTuple):
    site: EhvSite
    cell: Cell
    """That of its MPANs."""


class _Layout(NamedTuple):
    shared: dict[Column, int]
    sides: dict[str, dict[Column, int]]


def read_sites(grids: list[Grid], bands: TimeBands, start: date, reading: Reading) -> tuple[EhvSite, ...]:
    """Annex 2 is given before Annex 6. `start` is the workbook's own date."""
    listed: list[_Listed] = []
    for grid in grids:
        with reading.going_on():
            listed += _sites_in(grid, bands, start, reading)
    listed.sort(key=lambda each: each.site.effective_from)
    standing = list(_without_struck_out(listed, reading.notes))
    doubtful = _priced_twice(standing, reading.notes) | _without_times(standing, reading.notes)
    sites = (replace(site, mpans=tuple(m for m in site.mpans if m not in doubtful)) for site, _ in standing)
    return tuple(site for site in sites if site.mpans)


def _sites_in(grid: Grid, bands: TimeBands, start: date, reading: Reading) -> Iterator[_Listed]:
    unnumbered = 0
    for row, layout in _rows(grid, reading.notes):
        shared = cells_of(grid, row, layout.shared)
        name = " ".join(shared[_NAME].text.split()) if _NAME in shared else ""
        sides = {side: cells_of(grid, row, columns) for side, columns in layout.sides.items()}
        mpans = {side: _mpans(cells[_MPANS], reading) for side, cells in sides.items()}
        if not any(mpans.values()):
            has_rates = any(cells[FIXED].text for cells in sides.values())
            unnumbered += has_rates and not name.isdigit()
            continue
        with reading.going_on():
            effective = max(start, _date(shared[_DATE], start, reading.notes)) if _DATE in shared else start
            for side, cells in sides.items():
                if mpans[side]:
                    tariff = _tariff(name or f"EHV site in row {row}", side, cells, bands, reading)
                    yield _Listed(EhvSite(mpans[side], effective, tariff), cells[_MPANS])
    if unnumbered:
        reading.notes.add(f"sheet {shown(grid.name)}: sites with no MPAN were passed over: {unnumbered}")


def _rows(grid: Grid, notes: Notes) -> Iterator[tuple[int, _Layout]]:
    """Those under headings of charges. Annex 6 has a second table like the first, but of loss factors."""
    layout = None
    has_headings = False
    for row, cells in grid.rows.items():
        short = [cell for cell in cells.values() if len(cell.words) <= _LONGEST_HEADING]
        headings = [cell for cell in short if re.search(r"\b(im|ex)port\b", cell.words)]
        if sum(bool(re.search(r"\bcharge\b|\bp/", cell.words)) for cell in headings) > 1:
            layout = _layout(list(cells.values()), notes)
            has_headings = True
        elif any(re.search(r"\bllf\b|\bloss factor", cell.words) for cell in headings):
            layout = None
        elif layout:
            yield row, layout
    stray = None if has_headings else next(grid.find("[0-9]{13}"), None)
    if stray:
        raise stray.refusal("there is an MPAN here, but no row of headings such as 'Import fixed charge'")


def _layout(headings: list[Cell], notes: Notes) -> _Layout:
    shared = find_columns(headings, [], [_NAME, _DATE])
    sides = {}
    for side in ("import", "export"):
        own = [cell for cell in headings if side in cell.words]
        if own:
            sides[side] = find_columns(own, [_MPANS, *_RATES], [])
    note_other_charges(headings, {place for columns in sides.values() for place in columns.values()}, notes)
    return _Layout(shared, sides)


def _mpans(cell: Cell, reading: Reading) -> tuple[int, ...]:
    """The cell may also name central meters, and sites that are yet to be connected."""
    if cell.text.startswith("#"):
        reading.faults.add(f"{cell.place}: {shown(cell.text)} is not a list of MPANs")
    mpans = []
    for number in _LONG_NUMBER.findall(cell.words):
        try:
            mpans.append(parse_mpan(number.replace(" ", "")))
        except Refused as error:
            reading.notes.add(f"{cell.place}: {error}. It was passed over")
    return tuple(dict.fromkeys(mpans))


def _date(cell: Cell, start: date, notes: Notes) -> date:
    if cell.text:
        return parsed(cell, dates.day)
    notes.add(f"{cell.place}: there is no date, so the workbook's own was taken")
    return start


def _tariff(name: str, side: str, cells: dict[Column, Cell], bands: TimeBands, reading: Reading) -> Tariff:
    super_red = reading.rate(cells[_SUPER_RED])
    return Tariff(
        name=name,
        bands=bands,
        units=(("super-red", super_red),) if super_red else (),
        fixed=reading.rate(cells[FIXED]),
        capacity=reading.rate_unless_zero(cells[CAPACITY]),
        exceeded=reading.rate_unless_zero(cells[EXCEEDED]),
        is_export=side == "export",
        is_site_specific=True,
    )


def _without_struck_out(listed: list[_Listed], notes: Notes) -> Iterator[_Listed]:
    """A row that is struck out holds only until the date of one that replaces it."""
    replaced_on = {mpan: site.effective_from for site, cell in listed if not cell.is_struck_out for mpan in site.mpans}
    for site, cell in listed:
        if not cell.is_struck_out:
            yield _Listed(site, cell)
            continue
        if not all(mpan in replaced_on for mpan in site.mpans):
            notes.add(f"{cell.place}: it is struck out, so an MPAN that no other row gives has no price")
        held = tuple(mpan for mpan in site.mpans if replaced_on.get(mpan, date.min) > site.effective_from)
        yield _Listed(replace(site, mpans=held), cell)


def _priced_twice(listed: list[_Listed], notes: Notes) -> set[int]:
    """The MPANs that one sheet gives different rates from one date."""
    first_given: dict[tuple[int, str, date], _Listed] = {}
    doubtful = set()
    for site, cell in listed:
        for mpan in site.mpans:
            first = first_given.setdefault((mpan, cell.sheet, site.effective_from), _Listed(site, cell))
            if _amounts(first.site.tariff) != _amounts(site.tariff):
                notes.add(f"{cell.place}: MPAN {mpan} has other rates by cell {first.cell.address}, so it has no price")
                doubtful.add(mpan)
    return doubtful


def _amounts(tariff: Tariff) -> list[object]:
    rates = dict(tariff.units).get("super-red"), tariff.fixed, tariff.capacity, tariff.exceeded
    return [tariff.is_export, *(rate.pence if rate else 0 for rate in rates)]


def _without_times(listed: list[_Listed], notes: Notes) -> set[int]:
    """The MPANs whose units would be free only because the workbook does not say when they are charged for."""
    doubtful: set[int] = set()
    for site, cell in listed:
        if not site.tariff.bands.spans and any(rate.pence for _, rate in site.tariff.units):
            notes.add(f"{cell.place}: Annex 2 gives no super-red times for this site's rate, so it has no price")
            doubtful.update(site.mpans)
    return doubtful
