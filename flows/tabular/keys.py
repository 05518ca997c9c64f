"""Finding the rows of one file that share a key."""

from array import array
from collections.abc import Sequence
from decimal import Decimal
from operator import itemgetter

import msgspec
import numpy as np
from xxhash import xxh3_64_intdigest

from flows.errors import Faults
from flows.notes import Notes

_encode = msgspec.msgpack.Encoder().encode


class Keys:
    """It keeps 24 bytes a row: its number, a hash of its key, and a hash of all of it."""

    def __init__(self, fields: Sequence[str], key: Sequence[str], unit: str = "row") -> None:
        self._key_of = itemgetter(*map(fields.index, key))
        self._key_names = ", ".join(key)
        self._unit = unit
        self._rows = array("Q")

    def add(self, number: int, row: Sequence[object]) -> None:
        values = [value.normalize() if isinstance(value, Decimal) else value for value in row]  # 1.0 is 1.00.
        key = xxh3_64_intdigest(_encode(self._key_of(values)))
        self._rows.extend((number, key, xxh3_64_intdigest(_encode(values))))

    def clashes(self, notes: Notes) -> Faults:
        """A fault for each row that differs from the last with its key. One that is the same is only noted."""
        numbers, keys, values = np.frombuffer(self._rows, np.uint64).reshape(-1, 3).T
        order = np.argsort(keys, kind="stable")
        shared = np.flatnonzero(np.diff(keys[order]) == 0)
        earlier = order[shared]
        later = order[shared + 1]
        differs = values[earlier] != values[later]
        copies = later[~differs]
        if len(copies):
            first = f"{self._unit} {numbers[copies.min()]}"
            notes.add(f"a {self._unit} is the same as an earlier one, first at {first}", len(copies))
        faults = Faults()
        clashing = np.flatnonzero(differs)
        for pair in clashing[np.argsort(later[clashing])]:
            faults.add(
                f"{self._unit} {numbers[later[pair]]} has the same key ({self._key_names}) as "
                f"{self._unit} {numbers[earlier[pair]]}, but other values"
            )
        return faults
