"""A Parquet file as comma-separated text, so that it is read as any other table is. Its column names are row 1."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import IO, Any

import pyarrow as pa
from pyarrow import compute, parquet, types

from flows.documents.context import MEGABYTE, Limits
from flows.documents.document import Document, stream_of
from flows.errors import EndsEarly, Refused, shown

_MARK = b"PAR1"
_CELLS_AT_ONCE = 200_000
_PANDAS_INDEX = "__index_level_"
_FLOAT_DIGITS = 15


def as_text(document: Document, stream: IO[bytes], limits: Limits, spend: Callable[[int], None]) -> Document:
    """`spend` is told how large the file says that its pages are, before any is read."""
    stream.seek(-len(_MARK), 2)
    if stream.read() != _MARK:
        refusal = Refused if document.is_member else EndsEarly
        raise refusal("the Parquet file has no sound end: it is cut off or damaged")
    with _reading():
        file = parquet.ParquetFile(stream, buffer_size=MEGABYTE, pre_buffer=False, page_checksum_verification=True)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        spend(sum(max(group.total_byte_size, 0) for group in groups))
    notes: set[str] = set()
    return replace(document, open=lambda: stream_of(_chunks(file, limits, notes)), notes=notes)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (Refused, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        # Arrow reports damage as an OSError with no number. One that has a number is the disk's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise Refused(f"the Parquet file cannot be read: {shown(str(error))}") from None


def _chunks(file: Any, limits: Limits, notes: set[str]) -> Iterator[bytes]:
    with _reading():
        names = file.schema_arrow.names
        kept = [number for number, name in enumerate(names) if not name.startswith(_PANDAS_INDEX)]
        if not kept:
            raise Refused("the Parquet file has no columns")
        yield ",".join(_quoted(pa.array([names[number] for number in kept])).to_pylist()).encode() + b"\n"
        size = 0
        for batch in file.iter_batches(max(_CELLS_AT_ONCE // len(names), 1), use_threads=False):
            if not batch.num_rows:
                continue
            chunk = _lines([_cells(names[number], batch.column(number), notes) for number in kept])
            size += len(chunk)  # A value that repeats takes no room in the pages, so their size is no bound on this.
            if size > limits.expanded_megabytes * MEGABYTE:
                raise limits.refusal("expanded_megabytes", f"it expands to at least {size:,} bytes")
            yield chunk


def _lines(columns: list[Any]) -> bytes:
    rows = compute.binary_join_element_wise(*columns, ",", null_handling="replace")
    text = compute.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")
    return bytes(text[0].as_buffer()) + b"\n"


def _cells(name: str, column: Any, notes: set[str]) -> Any:
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if types.is_nested(kind):
        raise Refused(f"column {shown(name)} holds lists or records, where a table has one value a cell")
    if types.is_timestamp(kind):
        return _each_distinct(column.cast(pa.timestamp("us", kind.tz)), datetime.isoformat)
    if types.is_time(kind):
        return _each_distinct(column, str)
    if types.is_floating(kind):
        is_nan = compute.is_nan(column)
        if compute.any(is_nan).as_py():
            notes.add(f"NaN in column {shown(name)} was read as a blank")
        shortest = compute.if_else(is_nan, None, column.cast(pa.string()))
        return _each_distinct(shortest, _double if types.is_float64(kind) else _single)
    if types.is_decimal(kind):
        return _each_distinct(column, "{:f}".format)
    text = column.cast(pa.string())
    return text if types.is_integer(kind) else _quoted(text)


def _each_distinct(column: Any, write: Callable[[Any], str]) -> Any:
    """Times and amounts repeat, so few need to be written one by one."""
    encoded = column.dictionary_encode()
    return pa.array(map(write, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)


def _double(shortest: str) -> str:
    """Digits past the fifteenth are binary noise, as in 0.30000000000000004."""
    if len(shortest) <= _FLOAT_DIGITS and "e" not in shortest:
        return shortest
    return f"{Decimal(f'{float(shortest):.{_FLOAT_DIGITS}g}'):f}"


def _single(shortest: str) -> str:
    """A large number keeps its exponent, which shows that an MPAN has lost digits."""
    return f"{Decimal(shortest):f}" if "e-" in shortest else shortest


def _quoted(text: Any) -> Any:
    needs_quotes = compute.match_substring_regex(text, '[",\r\n]')
    if not compute.any(needs_quotes).as_py():
        return text
    quoted = compute.binary_join_element_wise('"', compute.replace_substring(text, '"', '""'), '"', "")
    return compute.if_else(needs_quotes, quoted, text)
