"""The manual's examples work, and print what it shows."""

import re
import shutil

import pytest

from tests.support.manual import DOCS, follow
from tests.support.site import mds

PAGES = sorted(DOCS.glob("*.md"))
ON_THE_DEMO = [page for page in PAGES if "    $ mds" in page.read_text() and page.stem != "tutorial"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "demo"
    assert mds("demo", folder).status == 0
    return folder


@pytest.mark.parametrize("page", ON_THE_DEMO, ids=lambda page: page.name)
def test_a_pages_examples_run_on_the_demo(page, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "demo"))
    shutil.copy(DOCS / "week.xlsx", ".")
    assert follow(page, monkeypatch.chdir)


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    (tmp_path / "docs").mkdir()
    shutil.copy(DOCS / "week.xlsx", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)
    assert "derived" in follow(DOCS / "tutorial.md", monkeypatch.chdir).stdout  # The last command explains a gap.


def test_every_example_is_one_that_is_run():
    """The console serves until it is stopped, so it has tests of its own."""
    unrun = [line for page in PAGES for line in re.findall(r"(?m)^    mds [a-z].*", page.read_text())]
    assert [line for line in unrun if not line.startswith("    mds console")] == []
