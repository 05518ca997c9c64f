"""Limits on the time and memory that a worker may spend on a sender's file.

Time is the processor's, so a busy machine is not held against a file. A timer looks at both and interrupts the work.
A library's own code cannot be interrupted, so the kernel has looser limits behind those, which end the worker.
"""

import resource
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from flows.documents.context import MEGABYTE, Limits

_TICK = 0.05
_BYTES_AN_ALLOWANCE = 4 * MEGABYTE
_KERNELS_MARGIN = 2


class PastLimit(Exception):
    """Its text names the setting. The worker was stopped in mid-step, so it must not be used again."""


class _Interruption(BaseException):
    """No `except Exception` in a reader or a library can mistake it for a fault in the file."""


class _Memory(NamedTuple):
    resident: int
    reserved: int


def _memory() -> _Memory | None:
    """None where the system does not say."""
    try:
        pages = Path("/proc/self/statm").read_bytes().split()
    except OSError:
        return None
    return _Memory(int(pages[1]) * resource.getpagesize(), int(pages[5]) * resource.getpagesize())


class _Meter:
    def __init__(self, limits: Limits, size: int) -> None:
        self._limits = limits
        self._size = size
        self._started = time.process_time()
        self.memory_before = _memory()

    def earn(self, size: int) -> None:
        self._size += size

    def check(self, *_: object) -> None:
        limits = self._limits
        allowed = limits.reading_seconds * (1 + self._size / _BYTES_AN_ALLOWANCE)
        now = time.process_time()
        if now - self._started > allowed:
            cause = f"reading it took over {allowed:,.1f} seconds of processor time"
            raise _Interruption(limits.refusal("reading_seconds", cause))
        _set_soft(resource.RLIMIT_CPU, now + _KERNELS_MARGIN * allowed + 1)
        memory = _memory()
        if memory and self.memory_before:
            used = (memory.resident - self.memory_before.resident) / MEGABYTE
            if used > limits.reading_megabytes:
                raise _Interruption(limits.refusal("reading_megabytes", f"reading it took {used:,.0f} MB of memory"))


def _set_soft(kind: int, value: float) -> None:
    _, hard = resource.getrlimit(kind)
    ceiling = 2**62 if hard == resource.RLIM_INFINITY else hard
    resource.setrlimit(kind, (min(int(value), ceiling), hard))


@contextmanager
def confined(limits: Limits, size: int) -> Iterator[Callable[[int], None]]:
    """For a worker's main thread. Tell what it yields of the bytes read: they earn time, as the files' size does."""
    meter = _Meter(limits, size)
    try:
        with ExitStack() as stack:
            for kind in (resource.RLIMIT_CPU, resource.RLIMIT_DATA, resource.RLIMIT_CORE):
                stack.callback(resource.setrlimit, kind, resource.getrlimit(kind))
            _set_soft(resource.RLIMIT_CORE, 0)
            if meter.memory_before:
                allowed = _KERNELS_MARGIN * limits.reading_megabytes * MEGABYTE
                _set_soft(resource.RLIMIT_DATA, meter.memory_before.reserved + allowed)
            stack.callback(signal.signal, signal.SIGPROF, signal.SIG_IGN)
            stack.callback(signal.setitimer, signal.ITIMER_PROF, 0)
            signal.signal(signal.SIGPROF, meter.check)
            signal.setitimer(signal.ITIMER_PROF, _TICK, _TICK)
            meter.check()
            yield meter.earn
    except _Interruption as interruption:
        raise PastLimit(str(interruption)) from None
