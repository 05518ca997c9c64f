"""Worker processes, which read files and settle shares of the market."""

from processor.workers.child import prepare_child
from processor.workers.pool import Workers, cores

__all__ = ["Workers", "cores", "prepare_child"]
