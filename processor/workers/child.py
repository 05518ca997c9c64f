"""Life inside a process that mds has started."""

import ctypes
import multiprocessing
import os
import signal
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from pickle import loads
from queue import SimpleQueue

# The numbers of mallopt's parameters, from glibc's malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def keep_freed_memory() -> None:
    """glibc would hand each large array back to the kernel, and then fault every page of the next one in again."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(_TRIM_THRESHOLD, 128 << 20)
        mallopt(_MMAP_THRESHOLD, 32 << 20)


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
        while True:
            _answer(parent, calls.get())


def _answer(parent: Connection, call: bytes) -> None:
    try:
        parent.send((loads(call)(), None))
    except Exception as error:
        # A traceback does not survive pickling.
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        parent.send((None, error))
