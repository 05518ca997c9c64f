"""The site's locks, between threads and between processes."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from processor.errors import Busy
from processor.exchange.locks import holder, locked


def is_free_to_another_process(path):
    """It asks as every release does, for the file's first byte."""
    program = "import os, sys; os.lockf(os.open(sys.argv[1], os.O_RDWR), os.F_TLOCK, 1)"
    return not subprocess.run([sys.executable, "-S", "-c", program, path], capture_output=True).returncode


def take(path):
    with locked(path, 0):
        pass


def test_threads_take_turns(tmp_path):
    events = []

    def visit(_):
        with locked(tmp_path / "lock", 60):
            events.append("in")
            time.sleep(0.01)
            events.append("out")

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(visit, range(8)))
    assert events == ["in", "out"] * 8


def test_asking_after_a_lock_from_its_own_process_does_not_free_it(tmp_path):
    path = tmp_path / "lock"
    alias = tmp_path / "alias"
    alias.symlink_to(path)
    with locked(path, 0):
        assert f"process {os.getpid()} " in holder(alias)
        with ThreadPoolExecutor(1) as thread, pytest.raises(Busy, match=f"process {os.getpid()} "):
            thread.submit(take, alias).result()
        with pytest.raises(Busy, match="this thread"):
            take(path)
        assert not is_free_to_another_process(path)
    assert holder(path) is None
    assert is_free_to_another_process(path)
