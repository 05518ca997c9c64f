"""Follows a page of the manual as a reader would, and checks that each command prints what the page shows."""

import re
import shlex
from pathlib import Path

from tests.support.site import mds

DOCS = Path(__file__).parent.parent.parent / "docs"
_STEP = re.compile(
    r"^    \$ (?P<command>.*)\n(?P<shown>(?:\n?    [^$].*\n)*)"
    r"|^    (?P<setting>(?P<key>missing_load_shape) = .*)"
    r"|`(?P<name>[\w.-]+)`:\n\n```\w+\n(?P<content>(?:.*\n)*?)```",
    re.MULTILINE,
)


def follow(page, change_folder):
    """Returns the last command's result.

    A step is a command after "$", a line for config.toml, or a fenced file after "`NAME`:".
    In what a command shows, "..." stands for anything. It must succeed, unless its comment says that it exits with 1.
    """
    result = None
    for step in _STEP.finditer(page.read_text()):
        if step["name"]:
            Path(step["name"]).write_text(step["content"])
        elif step["setting"]:
            config = Path("config.toml")
            config.write_text(re.sub(rf"(?m)^{step['key']} = .*", step["setting"], config.read_text()))
        elif step["command"].startswith("cd "):
            change_folder(step["command"].removeprefix("cd "))
        else:
            result = _run(step["command"], step["shown"])
    return result


def _run(command, shown):
    program, *words = shlex.split(command, comments=True)
    assert program == "mds"
    result = mds(*(each for word in words for each in (sorted(Path().glob(word)) if "*" in word else [word])))
    assert result.status == ("exits with 1" in command), f"{command}\n{result.output}"
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
    assert re.match(pattern, " ".join(result.stdout.split())), f"{command}\n{result.stdout}"
    return result
