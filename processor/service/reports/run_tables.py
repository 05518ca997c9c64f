"""A run's tables, as rows of text and whole numbers, in order of their keys."""

from collections.abc import Iterable, Iterator
from itertools import chain

from flows.amounts import format_mwh
from flows.columns import Array
from flows.mpan import format_mpan
from processor.exchange.parcel import OUTBOX, Parcel
from processor.service.outgoing import csv_chunks
from processor.settlement.exceptions import NO_MPAN, exception_rows
from processor.settlement.volumes import ClassVolume
from processor.store.runs import Run

Row = tuple[str | int, ...]
RUN_COLUMNS = ("settlement_date", "run_type", "run_number")
COLUMNS = {
    "consumption": ("gsp_group", "bm_unit", "ccc", "period", "mwh", "mpan_count"),
    "exceptions": ("kind", "mpan", "detail"),
}
_RECIPIENTS = {"consumption": "VAS", "exceptions": "OPS"}


def stem(name: str, run: Run) -> str:
    return f"{name}_{run.settlement_date}_{run.run_type}_{run.number}"


def write(parcel: Parcel, name: str, run: Run, rows: Iterable[Row]) -> None:
    """A table with no rows is not written."""
    source, start = iter(rows), (run.settlement_date.isoformat(), run.run_type, run.number)
    if first := next(source, None):
        chunks = csv_chunks(RUN_COLUMNS + COLUMNS[name], (start + row for row in chain([first], source)))
        parcel.add(OUTBOX, _RECIPIENTS[name], f"{stem(name, run)}.csv").write(chunks)


def consumption(volumes: Iterable[ClassVolume]) -> Iterator[Row]:
    for volume in volumes:
        for period, (wh, count) in enumerate(zip(volume.wh, volume.counts, strict=True), 1):
            if count:
                yield volume.gsp_group, volume.bm_unit, volume.ccc, period, format_mwh(wh), count


def exceptions(cases: list[tuple[str, str, Array]]) -> Iterator[Row]:
    for kind, mpan, detail in exception_rows(cases):
        yield kind, "" if mpan == NO_MPAN else format_mpan(mpan), detail
