"""The errors that a caller can catch."""

from mds._receipts import Ingested


class Error(Exception):
    """Anything that goes wrong. The text says what happened, and `__cause__` is any error behind it."""


class Refused(Error):
    """Some file, or part of one, was refused or could not be read. All else was ingested."""

    ingested: Ingested
    """What became of every file, the good ones too."""


class RunFailed(Error):
    """A run was recorded as failed, and published nothing."""


class Busy(Error):
    """Another thread or process kept the site for longer than `machine.lock_seconds`."""
