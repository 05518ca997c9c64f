"""Logs: readable on a terminal and JSON otherwise, on standard error. One event a file or run."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from flows.errors import printable

Listener = Callable[[str, str, Mapping[str, object]], None]
"""It is given an event's level, its name and its details."""

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_INDENT = "    "


class _StandardError:
    """Looks standard error up at each event, because a progress bar replaces it while it is drawn."""

    def msg(self, line: str) -> None:
        sys.stderr.write(line + "\n")

    info = warning = error = msg


def _escape(_logger: object, _level: str, event: dict[str, Any]) -> dict[str, Any]:
    return {key: printable(value) if isinstance(value, str) else value for key, value in event.items()}


def _fit(_logger: object, _level: str, event: str) -> str:
    """End lines between words, which a terminal would not."""
    try:
        width = os.get_terminal_size(sys.stderr.fileno()).columns or sys.maxsize
    except (OSError, ValueError):
        return event
    first, *words = event.split(" ")
    lines = [first]
    for word in words:
        if len(_COLOUR.sub("", f"{lines[-1]} {word}")) > width:
            lines.append(_INDENT + word)
        else:
            lines[-1] += f" {word}"
    return "\n".join(lines)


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
        renderer = structlog.dev.ConsoleRenderer(sort_keys=False)
        steps += [structlog.processors.TimeStamper("%H:%M:%S"), _escape, renderer, _fit]
    else:
        steps += [structlog.processors.TimeStamper("iso"), structlog.processors.JSONRenderer()]
    return structlog.wrap_logger(_StandardError(), steps).bind()


@dataclass(frozen=True)
class _Destination:
    listener: Listener
    warned: set[str] = field(default_factory=set)
    """What `warning_once` has told it."""


_STANDARD_ERROR = _Destination(lambda level, event, details: getattr(_logger(), level)(event, **details))
_DESTINATION = ContextVar("destination", default=_STANDARD_ERROR)


@contextmanager
def diverted(listener: Listener) -> Iterator[None]:
    """Give this thread's events to a listener instead. Other threads go on logging."""
    token = _DESTINATION.set(_Destination(listener))
    try:
        yield
    finally:
        _DESTINATION.reset(token)


def is_diverted() -> bool:
    return _DESTINATION.get() is not _STANDARD_ERROR


def ignore(_level: str, _event: str, _details: Mapping[str, object]) -> None:
    """The listener that does nothing."""


def muted() -> AbstractContextManager[None]:
    """For work on a scratch site, whose events would be taken for real ones."""
    return diverted(ignore)


def without(*events: str) -> AbstractContextManager[None]:
    """For a command that sums some events up itself."""
    listener = _DESTINATION.get().listener
    return diverted(lambda level, event, details: None if event in events else listener(level, event, details))


def info(event: str, **details: object) -> None:
    _DESTINATION.get().listener("info", event, details)


def warning(event: str, **details: object) -> None:
    _DESTINATION.get().listener("warning", event, details)


def warning_once(event: str, reason: str) -> None:
    """For a fault that every scan would find again."""
    warned = _DESTINATION.get().warned
    if reason not in warned:
        warned.add(reason)
        warning(event, reason=reason)


def error(event: str, **details: object) -> None:
    _DESTINATION.get().listener("error", event, details)
