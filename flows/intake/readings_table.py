"""Any layouts of readings, written out as the Readings table."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import csv

from flows.amounts import format_kwh
from flows.columns import Array
from flows.documents.context import Context
from flows.errors import Refused, shown
from flows.intake.local_file import texts_of
from flows.periods import format_timestamp
from flows.readings.reader import holds_readings, read_readings
from flows.readings.rows import PLAIN_ESTIMATE, ReadingRows
from flows.tabular.templates import READINGS_COLUMNS
from flows.vocabulary import FLAGS, QUANTITIES

HEADER = (",".join(READINGS_COLUMNS) + "\n").encode()


def lines_of(path: Path, context: Context) -> Iterator[bytes]:
    """A file's readings, in its own order, with no header."""
    with texts_of(path, context) as texts:
        for text in texts:
            if not holds_readings(text, context):
                raise Refused(
                    f"{shown(text.name)} is not a table of readings in a layout that mds knows: a row for each day, "
                    "or for each reading. `mds template readings` shows one"
                )
            yield from map(_lines, read_readings(text, context))


def _lines(rows: ReadingRows) -> bytes:
    columns = [
        pa.array(rows.mpan),
        _written(rows.end, format_timestamp),
        _written(rows.wh, format_kwh),
        _written(rows.quantity, lambda quantity: QUANTITIES.texts[quantity]),
        _written(rows.flag, lambda flag: "estimated" if flag == PLAIN_ESTIMATE else FLAGS.texts[flag]),
    ]
    sink = pa.BufferOutputStream()
    csv.write_csv(
        pa.table(columns, READINGS_COLUMNS), sink, csv.WriteOptions(include_header=False, quoting_style="none")
    )
    return bytes(sink.getvalue())


def _written(values: Array, write: Callable[[int], str]) -> Any:
    """Each distinct value is written once."""
    encoded = pa.array(values).dictionary_encode()
    return pa.array(map(write, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)
