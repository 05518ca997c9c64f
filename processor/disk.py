"""Telling a full disk from other faults."""

import os
from pathlib import Path

_LEAST_ROOM = 1 << 20


def is_full(folder: Path) -> bool:
    """Whether its disk is out of bytes, or of inodes. Some file systems do not count those."""
    disk = os.statvfs(folder)
    return disk.f_bavail * disk.f_frsize < _LEAST_ROOM or (disk.f_files > 0 and disk.f_favail == 0)
