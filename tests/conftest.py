import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

pytest.register_assert_rewrite("support")

from support.site import Site  # noqa: E402

# A site syncs all that it writes. Keeping it in memory, where the system allows, halves a test's time.
SCRATCH = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


@pytest.fixture
def site():
    """A new, empty site with the default settings."""
    with TemporaryDirectory(prefix="mds-test-", dir=SCRATCH) as folder:
        yield Site.init(Path(folder) / "site")
