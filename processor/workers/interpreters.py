"""Workers that are new Python interpreters, for when forking is unsafe.

multiprocessing's "spawn" will not do. It runs the program's main module again in each worker, which repeats a script
that has no `__main__` guard, and fails for one that was read from standard input.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import partial
from multiprocessing import Pipe
from pathlib import Path
from typing import ParamSpec, TypeVar

from processor.errors import Failure

P = ParamSpec("P")
R = TypeVar("R")

_PROGRAM = "import sys; from processor.workers.child import serve; serve(int(sys.argv[1]))"
_OWN_FOLDER = str(Path(__file__).absolute().parents[2])


class Interpreters(Executor):
    """Each of a pool of threads hands its tasks to an interpreter of its own, and waits for the answer."""

    def __init__(self, count: int, *, is_silent: bool) -> None:
        self._threads = ThreadPoolExecutor(count, "mds-worker")
        self._is_silent = is_silent
        self._by_thread: dict[int, _Interpreter] = {}
        self._is_killed = False

    def submit(self, work: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> Future[R]:
        return self._threads.submit(self._call, partial(work, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """It always waits for the tasks in hand, which may be writing in a folder that is about to be removed."""
        try:
            self._threads.shutdown(cancel_futures=cancel_futures)
        finally:
            for interpreter in list(self._by_thread.values()):
                interpreter.close()

    def kill(self) -> None:
        self._is_killed = True
        for interpreter in list(self._by_thread.values()):
            interpreter.kill()

    def _call(self, call: Callable[[], R]) -> R:
        thread = threading.get_ident()
        if thread not in self._by_thread:
            self._by_thread[thread] = _Interpreter(self._is_silent)
        if self._is_killed:  # This one may have been starting at the time.
            raise BrokenExecutor("the workers were killed")
        return self._by_thread[thread].call(call)


class _Interpreter:
    def __init__(self, is_silent: bool) -> None:
        self._connection, far_end = Pipe()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, str(far_end.fileno())],
                pass_fds=[far_end.fileno()],
                env=_environment(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL if is_silent else None,
            )
        try:
            self._connection.recv()
        except (EOFError, OSError):
            status = self._process.wait()
            self.close()
            if status < 0:
                raise BrokenExecutor("a worker process was killed") from None
            # No file or run is to blame for this, as one might be for a worker's death.
            raise Failure(f"a worker process could not start: {sys.executable} exited with {status}") from None

    def call(self, call: Callable[[], R]) -> R:
        result: R
        try:
            self._connection.send(call)
            result, error = self._connection.recv()
        except (EOFError, OSError):
            raise BrokenExecutor("a worker process died") from None
        if error is not None:
            raise error
        return result

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._connection.close()


def _environment() -> dict[str, str]:
    """A worker imports the code that this process did, even if the current folder has changed since."""
    folders = [str(folder) for folder in sys.path if Path(folder).is_absolute()]
    if _OWN_FOLDER not in folders:
        folders.insert(0, _OWN_FOLDER)
    # No linear algebra is done, and idle threads are slow to start.
    return {**os.environ, "PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"}
