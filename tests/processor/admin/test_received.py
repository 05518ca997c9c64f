"""What became of the files that came in."""

from tests.support.files import loss_factor
from tests.support.market import MPAN
from tests.support.messages import readings
from tests.support.registration import register


def test_each_file_is_listed_with_what_became_of_it(site):
    assert site.cli("received").stdout == "No file has been received.\n"
    site.drop("meters.json", [register()])
    site.drop("losses.ptf", loss_factor("1.100"))
    site.ingest(now="2026-12-14T23:59:59Z")
    site.drop("DSVA/day.json", [readings("1-2", "-1.000"), readings("3", flag="Q"), readings("4")])
    site.drop("again.ptf", loss_factor("1.100"))
    site.ingest(now="2026-12-15T00:00:00Z")
    site.json("withdraw", "losses.ptf", "--reason", "a draft")

    def found(*options):
        return [row["file"] for row in site.json("received", *options)]

    assert found() == ["losses.ptf", "meters.json", "again.ptf", "DSVA/day.json"]
    assert found("--on", "2026-12-14") == ["losses.ptf", "meters.json"]
    assert found("--on", "2026-12-15") == found("--limit", "2") == ["again.ptf", "DSVA/day.json"]
    assert found("--sender", "DSVA") == found("DSVA/*.json") == found("--outcome", "partly-refused") == found()[-1:]
    assert found("ptf", "--outcome", "repeated") == ["again.ptf"]

    day = site.json("received", "--entry", "5")
    assert (day["kind"], day["refused"], day["rejected_periods"]) == ("IF-021", 1, 2)
    assert day["quarantined"] == ["day.refused.json"] and MPAN in day["reason"]
    assert sorted(day["answers"]) == site.published() != []
    listed = site.cli("received", "--limit", "3")
    assert "2 periods rejected" in listed.stdout and "the latest 3" in listed.stderr
    assert "withdrawn: a draft" in site.cli("received", "losses").stdout
    assert "entry 1 of the journal is not a file" in site.cli("received", "--entry", "1").stderr
