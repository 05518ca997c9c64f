"""Exporting a run's tables, and its results MPAN by MPAN (§11.3), as CSV, a workbook, Parquet or JSON."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import msgspec
import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from flows.columns import Array
from flows.mpan import format_mpan
from flows.tabular import xlsx
from flows.tabular.sheet import csv_chunks
from flows.vocabulary import FLAGS
from processor.analysis import labels, narrative, withdrawn
from processor.analysis.correction import corrected_groups
from processor.analysis.totals import classes_of
from processor.buckets import buckets_of, keys_of, mpans_of
from processor.errors import Failure
from processor.reports.run_tables import RUN_COLUMNS, RUN_TABLES, Row, RunTable
from processor.runs.history import plan_again, settings_of
from processor.runs.plan import Job, settle_share
from processor.settlement.by_mpan.mpan_days import rows_in_force
from processor.settlement.settle import Settled
from processor.settlement.totals.profile import SOURCES, source_of
from processor.settlement.totals.volumes import ClassVolume
from processor.site import Progress, Site, unwatched
from processor.store import runs
from processor.store.database import Database
from processor.store.runs import Run

MPANS = "mpans"
TABLES = (MPANS, *RUN_TABLES)

_MPAN_COLUMNS = ("mpan", "period", "gsp_group", "supplier", "bm_unit", "flag", "ccc", "kwh", "losses_ccc", "losses_kwh")
_OF_CORRECTION = ("allocated", "corrected", "correction-factors")
_MPAN_LABELS = ("direction", "quality", *labels.OF_PERIOD)
_MPANS_A_BATCH = 2_000
_ROWS_A_BATCH = 100_000
_ROWS_AS_OBJECTS = 10_000
_TYPES = {
    "settlement_date": pa.date32(),
    "kwh": pa.decimal128(18, 3),
    "losses_kwh": pa.decimal128(19, 6),
    **dict.fromkeys(["mwh", "corrected_mwh"], pa.decimal128(19, 6)),
    **dict.fromkeys(["run_number", "period", "ccc", "losses_ccc"], pa.int32()),
    **dict.fromkeys(["mpan_count", "energised_count", "de_energised_count"], pa.int64()),
}


@dataclass(frozen=True)
class Filters:
    """An empty one admits everything."""

    mpan: tuple[int, ...] = ()
    supplier: tuple[str, ...] = ()
    gsp_group: tuple[str, ...] = ()

    def admit(self, record: Any) -> bool:
        owners = {"supplier": self.supplier, "gsp_group": self.gsp_group}
        return all(getattr(record, name) in wanted for name, wanted in owners.items() if wanted)


def schema_of(name: str) -> pa.Schema:
    own = _MPAN_COLUMNS if name == MPANS else RUN_TABLES[name].columns
    added = _MPAN_LABELS if name == MPANS else labels.added_to(own)
    return pa.schema([(column, _TYPES.get(column, pa.string())) for column in RUN_COLUMNS + own + added])


def batches(
    site: Site, run: Run, name: str, filters: Filters, progress: Progress = unwatched
) -> Iterator[pa.RecordBatch]:
    """The rows of one of `TABLES`, with amounts as decimals."""
    if name == MPANS:
        return _mpan_batches(site, run, filters, schema_of(name), progress)
    table = RUN_TABLES[name]
    _check_filters(table, filters)
    return _stored_batches(_stored_rows(site, run, table, filters), schema_of(name))


def warnings(db: Database, chosen: Sequence[Run], table: str, filters: Filters) -> list[str]:
    """What the rows cannot show: that they rest on something withdrawn, or that some are left out."""
    found = [narrative.withdrawal_since(each.summary()) for run in chosen for each in withdrawn.since(db, run)]
    suppliers, groups = set(filters.supplier), set(filters.gsp_group)
    for run in chosen:
        if suppliers or groups:
            volumes = runs.results(db, run, "consumption", ClassVolume)
            suppliers -= {volume.supplier for volume in volumes}
            groups -= {volume.gsp_group for volume in volumes}
    found += [f"Nothing was settled for the Supplier {name}." for name in sorted(suppliers)]
    found += [f"Nothing was settled in the GSP Group {name}." for name in sorted(groups)]
    if table in _OF_CORRECTION:
        found += filter(None, (narrative.uncorrected(_uncorrected(db, run, filters)) for run in chosen))
    return list(dict.fromkeys(found))


def _uncorrected(db: Database, run: Run, filters: Filters) -> set[str]:
    volumes = runs.results(db, run, "consumption", ClassVolume)
    return {volume.gsp_group for volume in volumes if filters.admit(volume)} - corrected_groups(db, run)


def export(
    site: Site, chosen: Sequence[Run], name: str, filters: Filters, form: str, out: IO[bytes], progress: Progress
) -> None:
    """Write some runs' rows as one table, in "csv", "xlsx", "parquet" or "json".

    A row of CSV starts with the bytes that were published.
    """
    if name != MPANS:
        _check_filters(RUN_TABLES[name], filters)
    schema = schema_of(name)
    # One bar is shown: of the runs, or else of the one run's shares.
    of_runs = progress if len(chosen) > 1 else unwatched
    of_shares = unwatched if len(chosen) > 1 else progress
    with of_runs("Exporting", len(chosen)) as advance:

        def each_run() -> Iterator[Run]:
            for run in chosen:
                yield run
                advance(1)

        all_batches = (batch for run in each_run() for batch in batches(site, run, name, filters, of_shares))
        if form == "parquet":
            with parquet.ParquetWriter(out, schema, compression="zstd") as writer:
                for batch in all_batches:
                    writer.write_batch(batch)
        elif form == "xlsx":
            with closing(all_batches):  # A refusal must take its progress bar away.
                held = _one_sheetful(name, all_batches)
            xlsx.write_workbook(out, [xlsx.Sheet(name, schema.names, _rows_of(held))])
        elif form == "json":
            out.writelines(_json_chunks(schema.names, _rows_of(all_batches)))
        elif name == MPANS:
            out.writelines(csv_chunks(schema.names, []))
            for batch in all_batches:
                # Every cell is a number or a checked code, so none needs quoting.
                csv.write_csv(batch, out, csv.WriteOptions(include_header=False, quoting_style="none"))
        else:
            rows = (row for run in each_run() for row in _stored_rows(site, run, RUN_TABLES[name], filters))
            out.writelines(csv_chunks(schema.names, rows))


def _one_sheetful(name: str, all_batches: Iterable[pa.RecordBatch]) -> list[pa.RecordBatch]:
    """Rows are far quicker to work out than to write, so too many are refused before any is written."""
    held = []
    rows = 0
    for batch in all_batches:
        rows += len(batch)
        xlsx.check_rows(name, rows)
        held.append(batch)
    return held


def _rows_of(all_batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[Any, ...]]:
    for batch in all_batches:
        for start in range(0, len(batch), _ROWS_AS_OBJECTS):
            yield from zip(*map(_values, batch.slice(start, _ROWS_AS_OBJECTS).columns), strict=True)


def _values(column: pa.Array) -> list[Any]:
    """Most values recur, and each is made into an object only once."""
    coded = column.dictionary_encode()
    distinct = coded.dictionary.to_pylist()
    return [distinct[place] for place in coded.indices.to_numpy().tolist()]


def _json_chunks(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """An array with an object on each line. Amounts and dates are strings."""
    yield b"["
    for number, row in enumerate(rows):
        yield (b",\n" if number else b"\n") + msgspec.json.encode(dict(zip(columns, row, strict=True)))
    yield b"\n]\n"


def _check_filters(table: RunTable, filters: Filters) -> None:
    names = ["mpan"] if "mpan" in table.columns else [name for name in vars(filters) if name in table.record._fields]
    if any(wanted for name, wanted in vars(filters).items() if name not in names):
        usable = " and ".join(f"--{name.replace('_', '-')}" for name in names)
        raise Failure(f"the {table.name} table can be filtered only by {usable}; the {MPANS} table takes every filter")


def _records(site: Site, run: Run, table: RunTable, filters: Filters) -> list[Any]:
    """What the run stored for a table, less what the filters leave out."""
    with site.reading() as db:
        records = runs.results(db, run, table.name, table.record)
    if filters.mpan:
        return [case._replace(packed=case.mpans[np.isin(case.mpans, filters.mpan)].tobytes()) for case in records]
    return [record for record in records if filters.admit(record)]


def _stored_rows(site: Site, run: Run, table: RunTable, filters: Filters) -> Iterator[Row]:
    with site.reading() as db:
        classes = classes_of(db, run)
        day = settings_of(site, db, run).settlement.lengths.day(run.settlement_date)
    rows = table.rows_of(run, _records(site, run, table, filters))
    return labels.labelled(rows, RUN_COLUMNS + table.columns, classes, day)


def _stored_batches(rows: Iterator[Row], schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    while some := list(islice(rows, _ROWS_A_BATCH)):
        columns = zip(zip(*some, strict=True), schema.types, strict=True)
        yield pa.record_batch([pa.array(cells).cast(kind) for cells, kind in columns], schema=schema)


def _mpan_batches(
    site: Site, run: Run, filters: Filters, schema: pa.Schema, progress: Progress
) -> Iterator[pa.RecordBatch]:
    """The run is settled again, a share at a time, so memory does not follow the market."""
    plan = plan_again(site, run)
    only = keys_of(list(filters.mpan)) if filters.mpan else None
    shares = plan.shares if only is None else [range(b, b + 1) for b in np.unique(buckets_of(only)).tolist()]
    with progress("Exporting", len(shares)) as advance:
        for buckets in shares:
            settled = settle_share(plan.job, buckets, only).settled
            is_admitted = np.array([filters.admit(unit) for unit in settled.units], bool)[settled.unit]
            _, grid = rows_in_force(settled, np.arange(len(settled.spells)))
            for start in range(0, len(grid), _MPANS_A_BATCH):
                yield _mpan_batch(plan.job, settled, grid[start : start + _MPANS_A_BATCH], is_admitted, schema)
            advance(1)


def _mpan_batch(job: Job, settled: Settled, grid: Array, is_admitted: Array, schema: pa.Schema) -> pa.RecordBatch:
    """The settled periods of some MPANs, a row each.

    `grid` is (MPANs, periods), and holds the row of `settled` that is in force. `is_admitted` has a flag for each row.
    """
    meters, periods = np.nonzero(settled.is_settled[grid, np.arange(grid.shape[1])] & is_admitted[grid])
    rows = grid[meters, periods]
    classes = job.market.classes
    # Each distinct MPAN and class is put into words once, and then looked up for each period.
    distinct_rows, row_places = np.unique(rows, return_inverse=True)
    slots, slot_places = np.unique(settled.slot[rows, periods], return_inverse=True)
    ids = [classes.ids[slot] for slot in slots.tolist()]

    def looked_up(values: Iterable[object], numbers: Array, kind: pa.DataType | None = None) -> pa.Array:
        return pa.array(list(values), kind or pa.string()).take(numbers)

    losses = settled.losses_on(settled.wh[distinct_rows], distinct_rows)
    in_run = (job.run.settlement_date, job.run.run_type, job.run.number)
    columns = [
        *(pa.repeat(pa.scalar(value, kind), len(rows)) for value, kind in zip(in_run, schema.types, strict=False)),
        looked_up(map(format_mpan, mpans_of(settled.spells.key[distinct_rows]).tolist()), row_places),
        pa.array(periods + 1, pa.int32()),
        *(looked_up(column, settled.unit[rows]) for column in zip(*settled.units, strict=True)),
        looked_up(FLAGS.texts, settled.flag[rows, periods]),
        looked_up(ids, slot_places, pa.int32()),
        _decimals(settled.wh[rows, periods], _TYPES["kwh"]),
        looked_up(map(classes.twin, ids), slot_places, pa.int32()),
        _decimals(losses[row_places, periods], _TYPES["losses_kwh"]),
        looked_up((labels.direction(classes.by_id[ccc]) for ccc in ids), slot_places),
        looked_up(SOURCES, source_of(settled.flag[rows, periods], settled.is_default[rows, periods])),
        *(looked_up(column, periods) for column in zip(*labels.of_periods(job.market.day), strict=True)),
    ]
    return pa.record_batch(columns, schema=schema)


def _decimals(scaled: Array, kind: pa.DataType) -> pa.Array:
    """Whole numbers of a decimal's last place, as 128-bit decimals."""
    # The high 64 bits only extend the sign.
    wide = np.stack([scaled, scaled >> 63], axis=1).astype("<i8", copy=False)
    return pa.Array.from_buffers(kind, len(scaled), [None, pa.py_buffer(wide)])
