"""Plays each folder under scenarios/. Its README.md gives the arithmetic behind the expected files."""

from pathlib import Path

import pytest

from tests.support.scenario import Scenario, published

FOLDERS = sorted(path.parent for path in (Path(__file__).parent / "scenarios").glob("*/scenario.toml"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_scenario_publishes_exactly_what_its_folder_expects(site, folder):
    scenario = Scenario(folder)

    found = published(site, scenario.play(site))

    for name, expected in scenario.expected().items():
        assert found[name] == expected, name
