"""The pool of worker processes."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import Self, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def die_with_parent() -> None:
    """Leave interrupts to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Workers:
    """Processes that start when first needed.

    Forking is quickest, but is safe only in a process with one thread, and only if the workers will not open a
    database that the parent has open.
    """

    def __init__(self, count: int, *, may_fork: bool = True) -> None:
        self.count = count or cores()
        self._may_fork = may_fork
        self._executor: Executor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)
            self._executor = None

    def in_order(self, work: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
        """Each task's result in turn, with only a few worked ahead. BrokenExecutor means that a worker died."""
        if not self._executor:
            forks = self._may_fork and threading.active_count() == 1 and os.uname().sysname == "Linux"
            context = multiprocessing.get_context("fork" if forks else "spawn")
            self._executor = ProcessPoolExecutor(self.count, context, die_with_parent)
        ahead: deque[Future[R]] = deque()
        for task in tasks:
            ahead.append(self._executor.submit(work, task))
            if len(ahead) > 3 * self.count:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
