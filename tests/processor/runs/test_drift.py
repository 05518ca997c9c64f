"""An earlier release's run, which may not work out as it was published."""

import sqlite3
from contextlib import closing

import pytest

import mds
from processor.console.server import create_app
from processor.site import Site
from tests.support.files import loss_factor
from tests.support.market import DAY, MPAN
from tests.support.messages import readings
from tests.support.registration import register

WARNING = "working it out again gives other figures than it published, in: consumption"
FIGURE = ("--bm-unit", "2__CALFA000", "--ccc", 108, "--period", 1)
COMMANDS = [
    ("explain", MPAN, DAY, "--run", 1),
    ("explain", "--run", 1, *FIGURE),
    ("diff", 1, 2),
    ("export", 1, "mpans"),
]


def alter(site, statement):
    with closing(sqlite3.connect(site.root / "data" / "mds.sqlite")) as db, db:
        db.execute(statement)


def test_each_way_of_looking_into_it_says_when_it_differs(site):
    site.settle(register(), readings())
    site.settle(loss_factor("1.100"))
    alter(site, "update runs set revision = 1")
    assert [site.cli(*command).stderr for command in COMMANDS] == [""] * 4

    # Run 1 now sees the loss factor, as it might under a corrected rule.
    alter(site, "update runs set seen = (select max(seen) from runs)")
    for command in COMMANDS:
        result = site.cli(*command)
        assert (result.status, result.stderr.count(WARNING)) == (0, 1)
    console = create_app(Site.open(site.config)).test_client()
    for page in (f"1/mpans/{MPAN}", "1/units/2__CALFA000/108/1", "2/changes"):
        assert WARNING in console.get(f"/runs/{page}").text
    with pytest.warns(UserWarning, match=WARNING):
        mds.Site(site.config).runs()[0].explain(MPAN)
