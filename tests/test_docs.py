"""The manual names all that the product has, and its links lead somewhere."""

import re
from pathlib import Path
from pkgutil import resolve_name

import click
import msgspec
import pytest

from flows.tabular.tables import TABLES
from flows.vocabulary import ECS_CODES
from processor.cli.main import mds
from processor.config import Config
from processor.settlement.exceptions import Kind

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def commands(group=mds, prefix="mds"):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


@pytest.mark.parametrize(("name", "command"), list(commands()), ids=list(dict(commands())))
def test_each_command_is_documented_with_its_options(name, command):
    [row] = [line for line in page("commands").splitlines() if re.match(rf"\| `{name}[ `]", line)]
    options = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
    assert options - {"--json"} == set(re.findall("--[a-z-]+", row)) - {"--json"}


def test_each_command_that_the_manual_shows_exists():
    shown = {word for path in PAGES for word in re.findall(r"(?m)(?:`|^    )mds ([a-z][a-z-]+)", path.read_text())}
    assert shown <= set(mds.commands)


def test_each_setting_is_documented():
    sections = {name: keys for name, keys in msgspec.to_builtins(Config()).items() if name != "version"}
    names = [f"`{section}.{key}`" for section, keys in sections.items() for key in keys or ["<name>"]]
    assert [name for name in names if name[:-1] not in page("configuration")] == []


def test_each_check_and_run_exception_is_documented():
    assert [name for name in (*ECS_CODES, *Kind) if not re.search(rf"(?m)^\| `?{name}`? ", page("methodology"))] == []


def test_each_table_is_documented_with_its_columns():
    for table in TABLES.values():
        [row] = [line for line in page("formats").splitlines() if line.startswith(f"| {table.title} |")]
        assert set(table.columns) <= set(re.findall(r"`(\w+)`", row))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_to_a_page_and_a_heading(path):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_each_function_and_test_in_the_paragraph_map_exists():
    rows = re.findall(r"`([\w.]+)` \| `(test_\w+)`", page("paragraphs"))
    tests = set(re.findall(r"def (test_\w+)", "".join(path.read_text() for path in (ROOT / "tests").rglob("*.py"))))
    assert len(rows) == page("paragraphs").count("\n| ") - 2
    assert [test for _, test in rows if test not in tests] == []
    assert all(callable(resolve_name(name)) for name, _ in rows)
