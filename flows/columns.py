"""Records held as one array a field."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Any array. Code that knows more uses one of the names below, which tell a reader what it holds."""

Mask = Array
"""Booleans, one a row."""
RowIndex = Array
"""Row numbers in another array, from 0."""
Counts = Array
"""How many children each row has."""
Instants = Array
"""Times, as `flows.periods` counts them."""
WattHours = Array
"""Whole watt-hours, one a row."""
Codes = Array
"""Numbers of the terms of one vocabulary, such as quality flags. 0 is none."""
Texts = Array
"""Python strings."""


@dataclass
class Columns:
    """A subclass names the fields. Each is an array with one row a record."""

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    def arrays(self) -> list[Array]:
        return list(vars(self).values())

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, rows: Array | slice) -> Self:
        return type(self)(*(_rows(array, rows) for array in self.arrays()))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        if not parts:
            return cls.of_rows([])
        return cls(*map(np.concatenate, zip(*(part.arrays() for part in parts), strict=True)))

    @classmethod
    def of_rows(cls, rows: Sequence[tuple[int, ...]]) -> Self:
        return cls(*np.array(rows, np.int64).reshape(len(rows), len(cls.__dataclass_fields__)).T)


def owners(counts: Array) -> Array:
    """For each child, the row of its parent, given how many children each parent has."""
    return np.repeat(np.arange(len(counts)), counts)


def numbers(values: Iterable[int]) -> Array:
    return np.fromiter(values, np.int64)


def _rows(array: Array, rows: Array | slice) -> Array:
    """`take` is several times quicker than indexing, for an array of two dimensions."""
    return array[rows] if isinstance(rows, slice) or rows.dtype == bool else array.take(rows, axis=0)
