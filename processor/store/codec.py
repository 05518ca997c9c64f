"""Values as compressed bytes: one Zstandard frame of MessagePack.

For arrays of integers it holds each one's type, its shape, the narrowest type that fits its values, and
those values a byte plane at a time, which compresses far better than whole numbers do.
"""

import threading
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import msgspec
import numpy as np
import zstandard

from flows.columns import Array, Columns

T = TypeVar("T")
C = TypeVar("C", bound=Columns)
_Packed = tuple[str, tuple[int, ...], str, memoryview]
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


def pack_arrays(arrays: Iterable[Array]) -> bytes:
    return pack_slices(arrays, [slice(None)])[0]


def pack_slices(arrays: Iterable[Array], slices: Iterable[slice]) -> list[bytes]:
    """Each slice of the arrays' rows, packed on its own."""
    planed = [(array.dtype.str, *_planes(array)) for array in arrays]
    return [
        pack([(kind, (part := planes[:, rows]).shape[1:], narrow, part.tobytes()) for kind, narrow, planes in planed])
        for rows in slices
    ]


def _planes(array: Array) -> tuple[str, Array]:
    low, high = int(array.min(initial=0)), int(array.max(initial=0))
    size = 8 if low < 0 or high >> 32 else 4 if high >> 16 else 2 if high >> 8 else 1
    narrow = np.ascontiguousarray(array, "<i8" if size == 8 else f"<u{size}")
    planes = np.moveaxis(narrow.view(np.uint8).reshape(*array.shape, size), -1, 0)
    return narrow.dtype.str, np.ascontiguousarray(planes)


def unpack_arrays(values: Iterable[bytes], wanted: Sequence[int] | None = None) -> list[Array]:
    """The arrays of several packed values, joined row on row. `wanted` picks some by position."""
    columns: list[Any] = list(zip(*(_ARRAYS.decode(_ZSTANDARD.decompress(data)) for data in values), strict=True))
    return [_join(column) for column in (columns if wanted is None or not columns else [columns[n] for n in wanted])]


def _join(parts: Sequence[_Packed]) -> Array:
    kind, shape, _, _ = parts[0]
    sizes = [int(narrow[2:]) for _, _, narrow, _ in parts]
    size = max(sizes)
    lengths = [len(part[3]) // own for part, own in zip(parts, sizes, strict=True)]
    joined = np.empty((sum(lengths), size), np.uint8)
    for plane in range(size):
        pieces = (
            part[3][plane * length : (plane + 1) * length] if plane < own else bytes(length)
            for part, own, length in zip(parts, sizes, lengths, strict=True)
        )
        joined[:, plane] = np.frombuffer(b"".join(pieces), np.uint8)
    rows = sum(part[1][0] for part in parts)
    return joined.view(parts[sizes.index(size)][2]).reshape(rows, *shape[1:]).astype(kind, copy=False)


def unpack_columns(kind: type[C], values: Iterable[bytes]) -> C:
    arrays = unpack_arrays(values)
    return kind(*arrays) if arrays else kind.of_rows([])
