"""Trying again after an error that may pass by itself, for a few seconds at most."""

import errno
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from processor import log
from processor.errors import describe

P = ParamSpec("P")
T = TypeVar("T")

_TRANSIENT_ERRNOS = {errno.EAGAIN, errno.EBUSY, errno.ESTALE, errno.ETIMEDOUT, errno.ENFILE}
_TRANSIENT_SQLITE = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_PROTOCOL")
_MORE_TRIES = 6


def is_transient(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in _TRANSIENT_ERRNOS
    return str(getattr(error, "sqlite_errorname", "")).startswith(_TRANSIENT_SQLITE)


def retried(step: Callable[P, T]) -> Callable[P, T]:
    """For a step that is safe to repeat."""

    @wraps(step)
    def attempt(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return step(*args, **kwargs)
        except Exception as error:
            if not is_transient(error):
                raise
            log.warning("trying again", step=step.__name__, reason=describe(error))
        import tenacity  # Only a step that has failed pays for the import.

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(is_transient),
            wait=tenacity.wait_exponential(multiplier=0.1, max=2),
            stop=tenacity.stop_after_attempt(_MORE_TRIES),
            reraise=True,
        )
        return retrying(step, *args, **kwargs)

    return attempt
