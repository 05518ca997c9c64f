"""The tutorial's commands work, and print what it shows. In its output, "..." stands for anything."""

import re
import shlex
import shutil
from pathlib import Path

from tests.support.site import mds

DOCS = Path(__file__).parent.parent / "docs"
STEP = re.compile(r"(?m)^    (?:\$ (.*)\n((?:    [^$].*\n)*)|((\w+) = .*))")


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    (tmp_path / "docs").mkdir()
    shutil.copy(DOCS / "week.xlsx", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)
    for command, shown, setting, key in STEP.findall((DOCS / "tutorial.md").read_text()):
        if setting:
            config = Path("config.toml")
            config.write_text(re.sub(rf"(?m)^{key} = .*", setting, config.read_text()))
        elif command.startswith("cd "):
            monkeypatch.chdir(command.removeprefix("cd "))
        else:
            result = mds(*shlex.split(command)[1:])
            assert result.status == 0, result.output
            pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
            assert re.match(pattern, " ".join(result.stdout.split())), result.stdout
    assert "derived" in result.stdout  # The last command explains a gap.
