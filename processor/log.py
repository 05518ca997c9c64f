"""Logs: readable on a terminal and JSON otherwise, on standard error. One event a file or run."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from flows.errors import printable


class _StandardError:
    """Looks standard error up at each event, because a progress bar replaces it while it is drawn."""

    is_muted = False

    def msg(self, line: str) -> None:
        if not self.is_muted:
            sys.stderr.write(line + "\n")

    info = warning = error = msg


def _escape(_logger: object, _level: str, event: dict[str, Any]) -> dict[str, Any]:
    return {key: printable(value) if isinstance(value, str) else value for key, value in event.items()}


@cache
def _logger() -> Any:
    # structlog is slow to import, and most of that is rich, which it wants only for tracebacks. None is ever logged.
    absent: dict[str, Any] = {} if "rich" in sys.modules else {"rich": None}
    sys.modules.update(absent)
    try:
        import structlog
    finally:
        for name in absent:
            del sys.modules[name]

    steps: list[Any] = [structlog.processors.add_log_level]
    if sys.stderr.isatty():
        steps += [structlog.processors.TimeStamper("%H:%M:%S"), _escape, structlog.dev.ConsoleRenderer(sort_keys=False)]
    else:
        steps += [structlog.processors.TimeStamper("iso"), structlog.processors.JSONRenderer()]
    return structlog.wrap_logger(_StandardError(), steps).bind()


@contextmanager
def muted() -> Iterator[None]:
    """For work on a scratch site, whose events would be taken for real ones."""
    _StandardError.is_muted = True
    try:
        yield
    finally:
        _StandardError.is_muted = False


def info(event: str, **details: object) -> None:
    _logger().info(event, **details)


def warning(event: str, **details: object) -> None:
    _logger().warning(event, **details)


def error(event: str, **details: object) -> None:
    _logger().error(event, **details)
