"""Failures that a user can act on. The text says what happened, and what to do if that is not plain."""


class Failure(Exception):
    pass


class RunFailed(Failure):
    """A run that must not be published."""


class Busy(Failure):
    """Another process holds a lock."""


def describe(error: BaseException) -> str:
    """Any error, in one line for a person."""
    if isinstance(error, Failure):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        path = error.filename2 or error.filename
        return f"{path}: {error.strerror}" if path else error.strerror
    return f"{type(error).__name__}: {error}"
