"""The demo's story is true, and its last lines can be pasted."""

import json
import shlex

from tests.support.site import mds


def test_it_needs_no_argument_and_ends_with_commands_that_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = mds("demo")
    assert (made.status, made.stderr) == (0, "")
    commands = [shlex.split(line)[1:] for line in made.stdout.splitlines()[-3:]]
    summary, explain, diff = (mds(*command, "--json") for command in commands)
    assert sum(unit["defaulted_mpans"] for unit in json.loads(summary.stdout)) > 0
    day = json.loads(explain.stdout)
    assert day["quarantined"] and day["periods"][-1]["source"] == "defaulted"
    causes = {row["cause"] for row in json.loads(diff.stdout)["causes"]}
    assert causes >= {"new reading", "default replaced", "loss factor", "registration"}
