"""Life inside a process that mds has started."""

import ctypes
import gc
import multiprocessing
import os
import signal
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from pickle import loads
from queue import Empty, SimpleQueue

from flows import memo

# The numbers of mallopt's parameters, from glibc's malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_TIDY_SECONDS = 10
_TIDYINGS_A_MEMO_LASTS = 6


def keep_freed_memory() -> None:
    """glibc would hand each large array back to the kernel, and then fault every page of the next one in again."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(_TRIM_THRESHOLD, 128 << 20)
        mallopt(_MMAP_THRESHOLD, 32 << 20)


class Tidier:
    """For a process that lasts. Left alone, it would stay as large as the most that each part of its heap ever held.

    glibc keeps the holes between live blocks, and Python empties its lists of spare objects only in a full collection.
    """

    def __init__(self) -> None:
        self._due = time.monotonic() + _TIDY_SECONDS
        self._count = 0

    def step(self) -> None:
        """Call this between pieces of work. Now and then it hands what is free back to the system."""
        if time.monotonic() < self._due:
            return
        self._count += 1
        if self._count % _TIDYINGS_A_MEMO_LASTS == 0:
            memo.forget_all()
        gc.collect()
        trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
        if trim:
            trim(0)
        self._due = time.monotonic() + _TIDY_SECONDS


def prepare_child() -> None:
    """Leave interrupts to the parent, and never outlive it."""
    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def serve(descriptor: int) -> None:
    """Answer each call that comes over a connection with (result, error), until the parent hangs up or dies."""
    prepare_child()
    parent = Connection(descriptor)
    calls: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        """It has a thread of its own, so that the parent's death is noticed in the middle of a task."""
        with suppress(EOFError, OSError, MemoryError):
            while True:
                calls.put(parent.recv_bytes())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(ConnectionError):
        parent.send("ready")
        tidier = Tidier()
        while True:
            with suppress(Empty):
                _answer(parent, calls.get(timeout=_TIDY_SECONDS))
            tidier.step()


def _answer(parent: Connection, call: bytes) -> None:
    try:
        parent.send((loads(call)(), None))
    except Exception as error:
        # A traceback does not survive pickling.
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        parent.send((None, error))
