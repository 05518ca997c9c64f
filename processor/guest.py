"""Whether mds is working inside someone else's program, whose process it must leave as it found it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_GUEST = ContextVar("is_guest", default=False)


def is_guest() -> bool:
    return _IS_GUEST.get()


@contextmanager
def as_guest() -> Iterator[None]:
    """It holds for this thread alone."""
    token = _IS_GUEST.set(True)
    try:
        yield
    finally:
        _IS_GUEST.reset(token)
