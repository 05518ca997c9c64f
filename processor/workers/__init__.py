"""Worker processes, which read files and settle shares of the market."""

from concurrent.futures import BrokenExecutor

from processor.workers.child import prepare_child
from processor.workers.confinement import PastLimit, confined
from processor.workers.pool import Stopped, Workers, cores

OVERWHELMED = (PastLimit, BrokenExecutor, MemoryError)
"""The ways in which a file can be too much for a worker. After any of them, `abandon` the workers."""

__all__ = ["OVERWHELMED", "PastLimit", "Stopped", "Workers", "confined", "cores", "prepare_child"]
