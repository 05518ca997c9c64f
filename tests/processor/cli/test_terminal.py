"""What the commands share: their width, their JSON, and finding the site."""

import io
import json
import random
from contextlib import redirect_stdout
from types import SimpleNamespace

import openpyxl
import pytest

from processor import log
from processor.cli import layout
from processor.cli.common import output
from tests.support.market import DAY
from tests.support.messages import load_shape, readings
from tests.support.registration import register
from tests.support.site import mds
from tests.test_docs import commands


@pytest.mark.parametrize("seed", range(30))
def test_a_table_fits_and_keeps_every_word_whole(seed):
    chance = random.Random(seed)

    def words(most):
        return " ".join(
            "".join(chance.choices("abcdef", k=chance.randint(2, 20))) for _ in range(chance.randint(1, most))
        )

    sizes = chance.choices([1, 1, 1, 2, 15], k=chance.randint(1, 12))
    cells = {f"column {number}": [words(size) for _ in range(3)] for number, size in enumerate(sizes)}
    lines = layout.table(cells, 80)
    assert max(map(len, lines)) <= 80
    assert {word for column in cells.values() for cell in column for word in cell.split()} <= set(
        " ".join(lines).split()
    )


def test_an_error_is_wrapped_between_words_only_on_a_terminal(site, monkeypatch):
    refusals = [("export", 1, "duos", "-o", "a-long-name.xls"), ("export", 7, "duos")]
    piped = [site.cli(*arguments) for arguments in refusals]
    monkeypatch.setattr("processor.cli.common._width", lambda _stream: 40)
    for arguments, whole in zip(refusals, piped, strict=True):
        narrow = site.cli(*arguments)
        assert (narrow.status, narrow.stderr.split()) == (whole.status, whole.stderr.split())
        assert max(map(len, narrow.stderr.splitlines())) <= 40 < len(whole.stderr.splitlines()[-1])


def test_every_command_that_reports_has_json():
    without = {name for name, command in commands() if not any("--json" in each.opts for each in command.params)}
    writers = {"mds calendar generate", "mds completion", "mds convert", "mds template"}
    assert without == writers | {"mds console", "mds watch"}


def test_commands_that_act_say_what_they_did_in_json(site, tmp_path):
    site.settle(register(), readings(), load_shape())
    annual = site.json("annual-consumption", DAY)
    assert (list(annual), annual["date"]) == (["date", "mpans", "exceptions", "files", "warning"], str(DAY))
    assert [row["recipient"] for row in site.json("outbox", "resend", "VAS/consumption*")] == ["VAS"]
    assert site.json("outbox", "deliver") == []
    entry = site.json("backup", tmp_path / "copy")["entry"]
    restored = mds("restore", tmp_path / "copy", "--into", tmp_path / "new", "--json")
    assert json.loads(restored.stdout) == {"folder": str(tmp_path / "new"), "entry": entry}


def test_a_template_and_a_calendar_named_as_workbooks_are_ones_that_can_be_ingested(site, tmp_path):
    site.cli("template", "meters", "-o", tmp_path / "meters.xlsx")
    site.cli("calendar", "generate", DAY, "-o", tmp_path / "calendar.xlsx")
    assert "1200000000002" in list(openpyxl.load_workbook(tmp_path / "meters.xlsx").active.values)[1]
    assert site.cli("ingest", tmp_path / "meters.xlsx", tmp_path / "calendar.xlsx").status == 0
    assert {row["settlement_date"] for row in site.json("calendar", "show")} == {str(DAY)}


def test_many_failed_runs_are_one_problem_and_it_comes_first(site):
    site.send(register())
    site.cli("run", "2026-12-08..2026-12-10")
    [problem] = json.loads(site.cli("status", "--json").stdout)["problems"]
    assert problem.startswith("3 runs failed, of 2026-12-08..2026-12-10")
    assert site.cli("status").stdout.splitlines()[0].split(maxsplit=1) == ["problems", problem]


def test_a_site_is_found_from_a_subfolder_past_another_programs_settings(site, monkeypatch):
    folder = site.root / "blog" / "drafts"
    folder.mkdir(parents=True)
    (folder.parent / "config.toml").write_text('title = "A blog"')
    monkeypatch.chdir(folder)
    result = mds("runs", "--json")
    assert (result.stdout, result.stderr) == ("[]\n", f"Using the site in {site.root}.\n")
    assert mds("--config", "config.toml", "runs").status == 1
    site.config.write_text("spoilt")
    assert f"{site.config} is not valid TOML" in mds("runs").stderr
    site.root.chmod(0o777)
    assert "there is no config.toml" in mds("runs").stderr


def test_on_a_terminal_the_answer_comes_first_and_is_not_logged_too(site, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("tests.support.site.io", SimpleNamespace(**vars(io) | {"StringIO": Terminal}))
    site.deliver(register(), readings())
    steps = [("ingest",), ("run", DAY), ("replay", site.archive, "--into", site.root.parent / "again")]
    events = []
    with log.diverted(lambda _level, event, _details: events.append(event)):
        assert [site.cli(*command).status for command in steps] == [0, 0, 0]
    assert not {"file", "run complete"} & set(events)


def test_an_output_that_is_a_link_stays_one(site, tmp_path):
    site.settle(register(), readings())
    link = tmp_path / "latest.csv"
    link.symlink_to(tmp_path / "kept.csv")
    site.cli("export", 1, "consumption", "-o", link)
    assert link.is_symlink() and link.read_text() == site.cli("export", 1, "consumption").stdout
    assert "there is no folder" in site.cli("export", 1, "consumption", "-o", tmp_path / "no" / "x.csv").stderr


def test_a_link_to_standard_output_adds_to_the_file_behind_it(tmp_path):
    behind, link = tmp_path / "all.csv", tmp_path / "stdout"
    behind.write_text("first\n")
    link.symlink_to(behind)
    with behind.open("a") as stream, redirect_stdout(stream), output(link) as out:
        out.write(b"second\n")
    assert link.is_symlink() and behind.read_text() == "first\nsecond\n"
