"""The room that a site takes up."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread

_SAMPLE_SECONDS = 0.5


def sizes(site: Path) -> dict[str, int]:
    """Bytes by folder. data/ holds a second link to what is in the outbox, and that is counted once."""
    seen: set[int] = set()
    found = {}
    for name in ("outbox", "archive", "quarantine", "data"):
        files = {status.st_ino: status.st_blocks * 512 for status in map(Path.stat, (site / name).rglob("*"))}
        found[name] = sum(size for inode, size in files.items() if inode not in seen)
        seen.update(files)
    return found


@contextmanager
def sampling(site: Path) -> Iterator[list[int]]:
    """The site's size from moment to moment. It is judged by free space, so as to count files that have no name."""
    before, free = sum(sizes(site).values()), shutil.disk_usage(site).free
    samples, ended = [before], Event()

    def sample() -> None:
        while not ended.wait(_SAMPLE_SECONDS):
            samples.append(before + free - shutil.disk_usage(site).free)

    (sampler := Thread(target=sample)).start()
    try:
        yield samples
    finally:
        ended.set()
        sampler.join()
    samples.append(sum(sizes(site).values()))
