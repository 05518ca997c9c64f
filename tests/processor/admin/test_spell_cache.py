"""The check of the spells cache, and its mending."""

import sqlite3
from contextlib import closing

from tests.support.market import OTHER_MPAN
from tests.support.messages import readings
from tests.support.registration import change_supplier, register

DAMAGE = [
    "update spells set spells = x'00'",
    "update spells set spells = (select spells from spells order by bucket desc)",
    "update spells set appointments = (select appointments from spells order by bucket desc)",
    "update spells set size = 7",
    "update spells set through = 999",
    "delete from spells",
]


def test_a_wrong_cache_is_found_by_a_quick_check_and_mended(site):
    site.send(register(), register(OTHER_MPAN))
    site.send(change_supplier("BRAV", "2025-06-01T00:00:00+00:00"))
    site.settle(readings(), readings(mpan=OTHER_MPAN))
    assert site.json("check", "--quick", "--mend")["mended_buckets"] == 0
    for statement in DAMAGE:
        with closing(sqlite3.connect(site.root / "data" / "mds.sqlite")) as db, db:
            db.execute(statement)
        result = site.cli("check", "--quick")
        assert result.status == 1 and "mds check --mend" in result.stdout, statement
        assert site.json("check", "--quick", "--mend")["mended_buckets"] > 0
    site.run(run_type="R1")
    assert site.json("diff", 1, 2)["classes"] == []
    assert site.json("check")["problems"] == []
