"""Values as compressed bytes: one Zstandard frame of MessagePack.

For arrays of integers it holds each one's type, its shape, the narrowest type that fits its values, and
those values a byte plane at a time, which compresses far better than whole numbers do.
"""

import threading
from collections.abc import Iterable, Sequence
from typing import TypeVar

import msgspec
import numpy as np
import zstandard

from flows.columns import Array, Columns

T = TypeVar("T")
C = TypeVar("C", bound=Columns)
_Planes = Array
"""Bytes, of shape (bytes a value, rows, ...). The values 1, 2 and 259 are the planes [1, 2, 3] and [0, 0, 1]."""


class _Packed(msgspec.Struct, array_like=True, gc=False):
    """One array as it is stored."""

    dtype: str
    shape: tuple[int, ...]
    narrow_dtype: str
    planes: memoryview


_ARRAYS = msgspec.msgpack.Decoder(list[_Packed])


class _Zstandard(threading.local):
    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1, write_checksum=True).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_ZSTANDARD = _Zstandard()


def pack(value: object) -> bytes:
    return _ZSTANDARD.compress(msgspec.msgpack.encode(value))


def unpack(data: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(_ZSTANDARD.decompress(data), type=kind)


def verify(data: bytes) -> None:
    """It raises if the bytes do not match their checksum."""
    _ZSTANDARD.decompress(data)


def pack_arrays(arrays: Iterable[Array]) -> bytes:
    return pack_slices(arrays, [slice(None)])[0]


def pack_slices(arrays: Iterable[Array], slices: Iterable[slice]) -> list[bytes]:
    """Each slice of the arrays' rows, packed on its own."""
    split = [(array.dtype.str, *_split_into_planes(array)) for array in arrays]
    packed = []
    for rows in slices:
        stored = []
        for dtype, narrow_dtype, planes in split:
            part = planes[:, rows]
            stored.append((dtype, part.shape[1:], narrow_dtype, part.tobytes()))  # The fields of `_Packed`.
        packed.append(pack(stored))
    return packed


def _split_into_planes(array: Array) -> tuple[str, _Planes]:
    narrow = np.ascontiguousarray(array, _narrowest_dtype(array))
    by_value = narrow.view(np.uint8).reshape(*array.shape, narrow.itemsize)
    return narrow.dtype.str, np.ascontiguousarray(np.moveaxis(by_value, -1, 0))


def _narrowest_dtype(array: Array) -> str:
    if array.min(initial=0) >= 0:
        highest = int(array.max(initial=0))
        for width in (1, 2, 4):
            if highest.bit_length() <= 8 * width:
                return f"<u{width}"
    return "<i8"


def unpack_arrays(values: Iterable[bytes], wanted: Sequence[int] | None = None, count: int = 0) -> list[Array]:
    """The arrays of several packed values, joined row on row. `wanted` picks some by position.

    A value with fewer than `count` arrays was packed before the last were added, and they are zeros.
    """
    decoded = (_padded(_ARRAYS.decode(_ZSTANDARD.decompress(data)), count) for data in values)
    columns = list(zip(*decoded, strict=True))
    if columns and wanted is not None:
        columns = [columns[position] for position in wanted]
    return [_join(parts) for parts in columns]


def _padded(arrays: list[_Packed], count: int) -> list[_Packed]:
    while len(arrays) < count:
        rows = arrays[0].shape[0]
        arrays.append(_Packed("<i8", (rows,), "<u1", memoryview(bytes(rows))))
    return arrays


def unpack_rows(kind: type[C], values: Iterable[bytes], keys: Array) -> C:
    """Only the rows whose first column is among some keys. If they are few, it is far quicker than unpacking all."""
    decoded = (_padded(_ARRAYS.decode(_ZSTANDARD.decompress(data)), len(kind.names())) for data in values)
    columns = list(zip(*decoded, strict=True))
    if not columns:
        return kind.of_rows([])
    rows = np.flatnonzero(np.isin(_join(columns[0]), keys))
    return kind(*(_join(parts, rows) for parts in columns))


def _join(parts: Sequence[_Packed], wanted: Array | None = None) -> Array:
    """One array, or some of its rows, from its parts. Each was narrowed alone, so the planes it lacks are zeros."""
    widths = [int(part.narrow_dtype[2:]) for part in parts]  # "<u2" has 2 bytes a value.
    widest = max(widths)
    counts = [len(part.planes) // width for part, width in zip(parts, widths, strict=True)]
    rows = sum(part.shape[0] for part in parts)
    row_shape = parts[0].shape[1:]
    by_value = np.empty((rows if wanted is None else len(wanted), *row_shape, widest), np.uint8)
    for plane in range(widest):
        pieces = (
            part.planes[plane * count : (plane + 1) * count] if plane < width else bytes(count)
            for part, width, count in zip(parts, widths, counts, strict=True)
        )
        whole = np.frombuffer(b"".join(pieces), np.uint8).reshape(rows, *row_shape)
        by_value[..., plane] = whole if wanted is None else whole.take(wanted, axis=0)
    narrow = by_value.view(parts[widths.index(widest)].narrow_dtype)
    return narrow.reshape(by_value.shape[:-1]).astype(parts[0].dtype, copy=False)


def unpack_columns(kind: type[C], values: Iterable[bytes]) -> C:
    arrays = unpack_arrays(values, count=len(kind.names()))
    return kind(*arrays) if arrays else kind.of_rows([])
