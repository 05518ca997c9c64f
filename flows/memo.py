"""A cache that costs one dictionary look-up, for the few strings that make up most of a large file."""

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

K = TypeVar("K")
V = TypeVar("V")


class Memo(dict[K, V]):
    """`memo[key]` is `work(key)`. It forgets everything when full, so memory never follows the input."""

    def __init__(self, work: Callable[[K], V], size: int = 200_000) -> None:
        super().__init__()
        self._work = work
        self._size = size
        _EVERY[id(self)] = self

    def __missing__(self, key: K) -> V:
        if len(self) >= self._size:
            self.clear()
        value = self[key] = self._work(key)
        return value


_EVERY: WeakValueDictionary[int, Memo[Any, Any]] = WeakValueDictionary()


def forget_all() -> None:
    """For a process that lasts. Each day brings new times and dates, and would take months to fill a memo."""
    for memo in list(_EVERY.values()):
        memo.clear()
