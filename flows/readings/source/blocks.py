"""Delimited text as blocks of columns, in which each distinct cell need be looked at only once."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from flows.ahead import ahead
from flows.columns import Array, Mask, numbers
from flows.documents.text import Text
from flows.errors import EndsEarly, Refused
from flows.readings import df2
from flows.readings.layout import Layout
from flows.tabular.sheet import unguarded

BLOCK_BYTES = 4 << 20
POOL = pa.system_memory_pool()
"""Arrow's own allocator reserves a gigabyte at once, which a worker's limit counts as used."""


@dataclass
class Block:
    table: Any
    lines: Array
    widths: Array
    """How many cells each row had."""
    surplus: Mask
    """The rows that had something beyond the last column."""
    is_whole: bool
    """False if its last line has no line end."""
    _encodings: dict[tuple[int, ...], tuple[Any, Array]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def encoded(self, columns: Sequence[int]) -> tuple[Any, Array]:
        """The distinct cells of some columns, and which of them is in each row and column."""
        key = tuple(columns)
        if key not in self._encodings:
            self._encodings[key] = self._encode(columns)
        return self._encodings[key]

    def _encode(self, columns: Sequence[int]) -> tuple[Any, Array]:
        chunks = [chunk for column in columns for chunk in self.table.column(column).chunks]
        coded = pa.compute.dictionary_encode(pa.chunked_array(chunks, pa.string()), memory_pool=POOL)
        # NumPy would widen them again each time that they were used as an index.
        codes = np.concatenate([integers(chunk.indices, np.int32) for chunk in coded.chunks], dtype=np.intp)
        return coded.chunks[-1].dictionary, np.ascontiguousarray(codes.reshape(len(columns), len(self)).T)

    def distinct(self, column: int) -> tuple[list[str], Array]:
        cells, codes = self.encoded([column])
        return texts(cells), codes[:, 0]

    def cell(self, row: int, column: int) -> str:
        return trimmed(self.table.column(column)[int(row)].as_py())

    def cells(self, row: int) -> list[str]:
        return [self.cell(row, column) for column in range(self.table.num_columns)]

    def only(self, rows: Mask) -> "Block":
        bits = pa.py_buffer(np.packbits(rows, bitorder="little"))
        table = self.table.filter(pa.Array.from_buffers(pa.bool_(), len(rows), [None, bits]))
        return Block(table, self.lines[rows], self.widths[rows], self.surplus[rows], self.is_whole or not rows[-1])


def integers(array: Any, kind: type, step: int = 1) -> Array:
    """Arrow's own conversion would load pandas, if it is installed."""
    flat: Array = np.frombuffer(array.buffers()[1], kind, (array.offset + len(array)) * step)
    return flat[array.offset * step :: step]


def texts(cells: Any) -> list[str]:
    """One split is several times quicker than Arrow's own conversion, and no `Text` holds a NUL."""
    edges = pa.Array.from_buffers(pa.int32(), 2, [None, pa.py_buffer(np.array([0, len(cells)], np.int32))])
    joined = pa.compute.binary_join(pa.ListArray.from_arrays(edges, cells), _strings(["\0"]), memory_pool=POOL)
    text: str = joined[0].as_py()
    return text.split("\0") if len(cells) else []


def trimmed(cell: str) -> str:
    cell = cell.strip()
    if cell[:1] == '"' == cell[-1:]:  # Arrow keeps the quotation marks that follow a space.
        cell = cell[1:-1].strip()
    return unguarded(cell) if cell[:1] in "='" else cell


def blocks(text: Text, layout: Layout) -> Iterator[Block]:
    """The rows under the header, which are numbered as a spreadsheet shows them."""
    import pyarrow.compute  # noqa: F401

    line = layout.first_row
    for piece, regular in ahead(partial(_prepared, layout), _under_header(text, layout)):
        block = regular or _ragged(piece, layout, line)
        block.lines += line
        line += len(block)
        yield block


def _under_header(text: Text, layout: Layout) -> Iterator[bytes]:
    to_skip = layout.first_row - 1
    # A reading takes far fewer bytes in a row of many, and memory follows the readings.
    size = BLOCK_BYTES // 8 if layout.minutes else BLOCK_BYTES
    for piece in _pieces(df2.as_table(text) if df2.is_df2(text) else text.chunks(), size):
        if to_skip:
            piece = _without_rows(piece, to_skip, layout.delimiter)
            to_skip = 0
        if piece:
            yield piece


def _prepared(layout: Layout, piece: bytes) -> tuple[bytes, Block | None]:
    """Arrow's share of the work, which another thread can do. The block's lines count from 0."""
    block = _regular(piece, layout)
    if block:
        singles = [[column] for column in (layout.mpan, layout.date, layout.time) if column is not None]
        for columns in (*singles, *(channel.values for channel in layout.channels)):
            block.encoded(columns)
    return piece, block


def _pieces(chunks: Iterator[bytes], least: int) -> Iterator[bytes]:
    """Each ends with a row, and not inside quotation marks."""
    waiting: list[bytes] = []
    size = 0
    for chunk in chunks:
        if size >= least and b"\n" in chunk:
            cut = chunk.index(b"\n") + 1
            piece = b"".join([*waiting, chunk[:cut]])
            # A lone mark, as in 6" pipe, would otherwise hold back the rest of the file.
            if b'"' not in piece or piece.count(b'"') % 2 == 0 or size >= 3 * BLOCK_BYTES:
                yield piece
                waiting = []
                size = 0
                chunk = chunk[cut:]
        if size > 8 * BLOCK_BYTES:
            raise Refused("a line is longer than any row of a table could be")
        waiting.append(chunk)
        size += len(chunk)
    yield b"".join(waiting)


def _without_rows(piece: bytes, count: int, delimiter: str) -> bytes:
    stream = io.BytesIO(piece)
    rows = csv.reader((line.decode() for line in stream), delimiter=delimiter, skipinitialspace=True)
    for _ in range(count):
        next(rows, None)
    return stream.read()


def _regular(piece: bytes, layout: Layout) -> Block | None:
    """None unless each line is a row, and all have as many cells as the first."""
    width = len(layout.headings)
    first = piece[: piece.find(b"\n") + 1 or None]
    found = min(first.count(layout.delimiter.encode()) + 1, width) if b'"' not in first else width
    names = [str(column) for column in range(found)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(piece),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(piece) + 1),
            arrow_csv.ParseOptions(delimiter=layout.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            memory_pool=POOL,
        )
    except pa.ArrowInvalid:
        return None
    size = table.num_rows
    is_whole = piece.endswith(b"\n")
    if b'"' in piece and (piece.count(b'"') % 2 or size != piece.count(b"\n") + (not is_whole)):
        return None
    for column in range(found, width):
        table = table.append_column(str(column), _strings([""] * size))
    return Block(table, np.arange(size, dtype=np.int32), np.full(size, found), np.zeros(size, bool), is_whole)


def _ragged(piece: bytes, layout: Layout, line: int) -> Block:
    """`line` is that of its first row, for errors. The block's own count from 0."""
    width = len(layout.headings)
    rows: list[list[str]] = []
    try:
        # The added line is swallowed by a quotation mark that is left open.
        lines = io.StringIO(piece.decode().removesuffix("\n") + "\nend")
        rows.extend(csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise Refused(f"row {line + len(rows)}: {error}; a quotation mark may be unclosed") from None
    if rows.pop() != ["end"]:
        raise EndsEarly(f"row {line + len(rows)}: a quotation mark is never closed: the file may be cut off")
    for number, row in enumerate(rows if b'"' in piece else [], line):
        if any("\n" in cell and cell.count(layout.delimiter) >= width - 1 for cell in row):
            raise Refused(f"row {number}: a quotation mark is not closed, so it takes in the rows below")
    widths = numbers(map(len, rows))
    surplus = np.zeros(len(rows), bool)
    for place in np.flatnonzero(widths != width):
        surplus[place] = any(map(str.strip, rows[place][width:]))
        rows[place] = (rows[place] + [""] * width)[:width]
    table = pa.Table.from_arrays(list(map(_strings, zip(*rows, strict=True))), list(map(str, range(width))))
    return Block(table, np.arange(len(rows), dtype=np.int32), widths, surplus, piece.endswith(b"\n"))


def _strings(cells: Sequence[str]) -> Any:
    encoded = [cell.encode() for cell in cells]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(
        pa.string(), len(cells), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    )
