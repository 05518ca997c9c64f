"""Keeping a second core busy, with work that is mostly a library's and so needs no lock on the interpreter."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def ahead(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Like `map`, but a thread works on the next item while the caller has this one's result.

    The items are drawn by the caller's thread, which alone can be interrupted. A lone item needs no other.

    >>> list(ahead(abs, [-1, 2, -3]))
    [1, 2, 3]
    """
    rest = iter(items)
    opening = list(islice(rest, 2))
    if len(opening) < 2:
        yield from map(work, opening)
        return
    with ThreadPoolExecutor(1) as thread:
        current = thread.submit(work, opening.pop(0))
        for item in chain([opening.pop()], rest):
            following = thread.submit(work, item)
            yield current.result()
            current = following
        yield current.result()
