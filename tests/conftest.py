import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

pytest.register_assert_rewrite("tests.support")

from tests.support.daemon import NEVER, Daemon  # noqa: E402
from tests.support.market import NOW  # noqa: E402
from tests.support.site import Site  # noqa: E402

# A site syncs all that it writes. Keeping it in memory, where the system allows, halves a test's time.
SCRATCH = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


@pytest.fixture
def site():
    """A new, empty site with the default settings."""
    with TemporaryDirectory(prefix="mds-test-", dir=SCRATCH) as folder:
        yield Site.init(Path(folder) / "site")


@pytest.fixture
def watch(site, tmp_path):
    """Starts daemons on the site, with short waits but no runs of their own unless a test asks."""
    daemons = []

    def start(now=NOW, **settings):
        defaults = {"settle_seconds": 0.05, "scan_seconds": 0.05, "quiet_seconds": NEVER}
        for key, value in (defaults | settings).items():
            site.configure("daemon", key, value)
        daemons.append(Daemon(site, tmp_path / f"daemon-{len(daemons)}.log", now))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.stop()
