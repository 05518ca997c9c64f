"""A run's tables: the records that are stored with it, and their rows of text and whole numbers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from flows.amounts import each_as_mwh, format_mwh
from flows.mpan import format_mpan
from flows.tabular.sheet import csv_chunks
from processor.reports.envelope import Reporter
from processor.reports.results import Results
from processor.settlement.correction.disconnection import Component
from processor.settlement.correction.factors import Factor
from processor.settlement.correction.volumes import Allocated, CorrectedVolume
from processor.settlement.exceptions import NO_MPAN, Case, exception_rows
from processor.settlement.totals.duos import TariffVolume
from processor.settlement.totals.volumes import ClassVolume
from processor.store.runs import Run

Row = tuple[str | int, ...]

RUN_COLUMNS = ("settlement_date", "run_type", "run_number")


@dataclass(frozen=True)
class RunTable:
    name: str
    recipient: str
    """Empty if it is only exported."""
    columns: tuple[str, ...]
    record: type[Any]
    rows: Callable[[list[Any]], Iterable[Row]]

    def rows_of(self, run: Run, records: list[Any]) -> Iterator[Row]:
        """Each starts with `RUN_COLUMNS`."""
        cells = (run.settlement_date.isoformat(), run.run_type, run.number)
        return (cells + row for row in self.rows(records))


def send(reporter: Reporter, results: Results) -> None:
    """A table with no rows is not written."""
    for table in RUN_TABLES.values():
        records = results.tables[table.name]
        if not (table.recipient and records):
            continue
        if table.record is ClassVolume:  # These are slow to lay out, but their size does not follow the MPANs.
            reporter.send_file_later(table.name, ".csv", table.recipient, partial(_whole, table, reporter.run, records))
        else:
            reporter.send_file(table.name, ".csv", table.recipient, _chunks(table, reporter.run, records))


def _chunks(table: RunTable, run: Run, records: list[Any]) -> Iterator[bytes]:
    return csv_chunks(RUN_COLUMNS + table.columns, table.rows_of(run, records))


def _whole(table: RunTable, run: Run, records: list[Any]) -> bytes:
    return b"".join(_chunks(table, run, records))


def _consumption(volumes: list[ClassVolume]) -> Iterator[Row]:
    for volume in volumes:
        for period, (mwh, count) in enumerate(zip(each_as_mwh(volume.wh), volume.counts, strict=True), 1):
            if count:
                yield volume.gsp_group, volume.bm_unit, volume.ccc, period, mwh, count


def _storage(volumes: list[ClassVolume]) -> Iterator[Row]:
    in_order = sorted(volumes, key=lambda volume: (volume.bm_unit, volume.ccc))
    for _gsp_group, bm_unit, ccc, period, mwh, _count in _consumption(in_order):
        yield bm_unit, ccc, period, mwh


def _disconnection(components: list[Component]) -> Iterator[Row]:
    return ((*each[:5], format_mwh(each.wh), format_mwh(each.corrected_wh)) for each in components)


def _allocated(volumes: list[Allocated]) -> Iterator[Row]:
    return ((each.bm_unit, each.period, format_mwh(each.wh)) for each in volumes)


def _corrected(volumes: list[CorrectedVolume]) -> Iterator[Row]:
    for each in volumes:
        weight = f"{each.weight:f}"
        by_period = zip(each_as_mwh(each.wh), each_as_mwh(each.corrected_wh), each.counts, strict=True)
        for period, (mwh, corrected_mwh, count) in enumerate(by_period, 1):
            if count:
                yield each.gsp_group, each.bm_unit, each.ccc, period, mwh, weight, corrected_mwh


def _factors(factors: list[Factor]) -> Iterator[Row]:
    for each in factors:
        yield each.gsp_group, each.period, f"{each.import_factor:f}", f"{each.export_factor:f}", each.source


def _duos(volumes: list[TariffVolume]) -> Iterator[Row]:
    for each in volumes:
        domestic = "T" if each.domestic else "F"
        tariff = (each.gsp_group, each.distributor, each.supplier, each.tariff, each.direction, domestic)
        for period, (wh, *counts) in enumerate(zip(each.wh, each.energised, each.de_energised, strict=True), 1):
            yield *tariff, period, format_mwh(wh), *counts


def _exceptions(cases: list[Case]) -> Iterator[Row]:
    for kind, mpan, detail in exception_rows(cases):
        yield kind, "" if mpan == NO_MPAN else format_mpan(mpan), detail


def _table(
    name: str, recipient: str, columns: str, record: type[Any], rows: Callable[[Any], Iterable[Row]]
) -> RunTable:
    return RunTable(name, recipient, tuple(columns.split()), record, rows)


_DUOS_COLUMNS = "gsp_group distributor supplier tariff direction domestic period mwh energised_count de_energised_count"

RUN_TABLES = {
    table.name: table
    for table in (
        _table("consumption", "VAS", "gsp_group bm_unit ccc period mwh mpan_count", ClassVolume, _consumption),
        _table("storage", "VAS", "bm_unit ccc period mwh", ClassVolume, _storage),
        _table(
            "disconnection", "VAS", "event gsp_group bm_unit ccc period mwh corrected_mwh", Component, _disconnection
        ),
        _table("allocated-disconnection", "SAA", "bm_unit period mwh", Allocated, _allocated),
        _table("duos", "", _DUOS_COLUMNS, TariffVolume, _duos),
        _table("exceptions", "OPS", "kind mpan detail", Case, _exceptions),
        _table("allocated", "SAA", "bm_unit period mwh", Allocated, _allocated),
        _table("corrected", "", "gsp_group bm_unit ccc period mwh weight corrected_mwh", CorrectedVolume, _corrected),
        _table("correction-factors", "", "gsp_group period import_factor export_factor source", Factor, _factors),
    )
}
