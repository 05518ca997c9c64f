"""The demo's story is true, and its last lines can be pasted."""

import json
import shlex
from decimal import Decimal

from tests.support.site import mds


def test_it_needs_no_argument_and_ends_with_commands_that_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = mds("demo")
    assert (made.status, made.stderr) == (0, "")
    commands = [shlex.split(line)[1:] for line in made.stdout.splitlines()[-4:]]
    summary, explain, diff, charges = (mds(*command, "--json") for command in commands)
    assert sum(unit["defaulted_mpans"] for unit in json.loads(summary.stdout)) > 0
    day = json.loads(explain.stdout)
    assert day["quarantined"] and day["periods"][-1]["source"] == "defaulted"
    causes = {row["cause"] for row in json.loads(diff.stdout)["causes"]}
    assert causes >= {"new reading", "default replaced", "loss factor", "registration"}
    bill = json.loads(charges.stdout)
    assert charges.status == 0 and f"£{Decimal(bill['total_pounds']):,} before VAT" in made.stdout
