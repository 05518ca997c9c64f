"""The pool of worker processes."""

import ctypes
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import Self, TypeVar

T = TypeVar("T")
R = TypeVar("R")
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def keep_freed_memory() -> None:
    """glibc would hand each large array back to the kernel, and then fault every page of the next one in again."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_TRIM_THRESHOLD, 128 << 20)
        mallopt(_MMAP_THRESHOLD, 32 << 20)


def prepare_child() -> None:
    """Leave interrupts to the parent, and never outlive it."""
    keep_freed_memory()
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

    def each(self, work: Callable[[T], R], tasks: Sequence[T]) -> Iterator[R]:
        """As `in_order`, but one task, or one worker, is not worth starting processes for."""
        return map(work, tasks) if len(tasks) <= 1 or self.count == 1 else self.in_order(work, tasks)

    def in_order(self, work: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
        """Each task's result in turn, with only a few worked ahead. BrokenExecutor means that a worker died."""
        if not self._executor:
            keep_freed_memory()
            forks = self._may_fork and threading.active_count() == 1 and os.uname().sysname == "Linux"
            context = multiprocessing.get_context("fork" if forks else "spawn")
            self._executor = ProcessPoolExecutor(self.count, context, prepare_child)
        ahead: deque[Future[R]] = deque()
        for task in tasks:
            ahead.append(self._executor.submit(work, task))
            if len(ahead) > 3 * self.count:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
