"""The pool of worker processes."""

import multiprocessing
import operator
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, wait
from functools import partial
from typing import Self, TypeVar

from processor import log
from processor.guest import is_guest
from processor.workers.child import keep_freed_memory, prepare_child
from processor.workers.interpreters import Interpreters

T = TypeVar("T")
R = TypeVar("R")

_SECONDS_BETWEEN_LOOKS = 0.1


class Stopped(Exception):
    """The process was asked to stop while it waited for a worker."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Processes that start when first needed.

    Forking is quickest, but is safe only in a process with one thread, and only if the workers will not open a
    database that the parent has open. Someone else's program is never forked: its libraries may have threads that
    Python cannot see.
    """

    def __init__(self, count: int, *, may_fork: bool = True, should_stop: Callable[[], bool] = lambda: False) -> None:
        self.count = count or cores()
        self._may_fork = may_fork
        self._should_stop = should_stop
        self._executor: Executor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)
            self._executor = None

    def abandon(self) -> None:
        """Close without waiting for the tasks in hand."""
        if isinstance(self._executor, Interpreters):
            self._executor.kill()
        elif isinstance(self._executor, ProcessPoolExecutor):
            for process in list(self._executor._processes.values()):  # It has no public way before Python 3.14.
                process.kill()
        self.close()

    def call(self, work: Callable[[], R]) -> R:
        return next(self.in_order(operator.call, [work]))

    def aside(self, work: Callable[[], R]) -> Callable[[], R]:
        """A way to get a result later. If there are processes already, one works it out meanwhile."""
        return partial(self._result, self._executor.submit(work)) if self._executor else work

    def each(self, work: Callable[[T], R], tasks: Sequence[T]) -> Iterator[R]:
        """As `in_order`, but one task, or one worker, is not worth starting processes for."""
        return map(work, tasks) if len(tasks) <= 1 or self.count == 1 else self.in_order(work, tasks)

    def in_order(self, work: Callable[[T], R], tasks: Iterable[T], lead: int = 3) -> Iterator[R]:
        """Each task's result in turn, with `lead` tasks a worker in hand. BrokenExecutor means that a worker died."""
        if not self._executor:
            self._executor = self._start()
        ahead: deque[Future[R]] = deque()
        for task in tasks:
            ahead.append(self._executor.submit(work, task))
            if len(ahead) > lead * self.count:
                yield self._result(ahead.popleft())
        while ahead:
            yield self._result(ahead.popleft())

    def _result(self, future: Future[R]) -> R:
        while not self._should_stop():
            if wait([future], _SECONDS_BETWEEN_LOOKS).done:
                return future.result()
        self.abandon()
        raise Stopped

    def _start(self) -> Executor:
        if not is_guest():
            keep_freed_memory()
            if self._may_fork and threading.active_count() == 1 and os.uname().sysname == "Linux":
                return ProcessPoolExecutor(self.count, multiprocessing.get_context("fork"), prepare_child)
        return Interpreters(self.count, is_silent=log.is_diverted())
