"""Mending, retrying and discarding what was refused."""

import json

from tests.support.market import MPAN, OTHER_MPAN
from tests.support.messages import readings
from tests.support.registration import register
from tests.support.site import contents


def test_a_reason_leads_to_the_message_in_the_file_that_must_be_mended(site):
    messages = [readings("1"), readings("2", flag="Q"), readings("3"), readings("4", flag="Q", mpan=OTHER_MPAN)]
    site.drop("day.json", json.dumps(messages, indent=1))
    assert f"day.json: message 2 (MPAN {MPAN}): " in site.ingest().stdout
    lines = (site.quarantine / "day.refused.json").read_text().splitlines()
    first, second = (number for number, line in enumerate(lines, 1) if line == "{")
    [reason] = site.quarantined()["day.refused.json"].splitlines()[2:3]
    assert reason.startswith(f"message 1 (line {first}, MPAN {MPAN}, received as message 2): ")
    assert f"message 2 (line {second}, MPAN {OTHER_MPAN}, received as message 4)" in site.quarantined().popitem()[1]


def test_a_name_does_not_grow_however_its_retries_fail(site):
    site.drop("DSVA/day.1.json", [readings(flag="Q")])
    site.ingest()
    [path] = site.quarantine.glob("*.json")
    whole = path.read_text()
    for content in (whole, whole, whole[:-9], whole[:-9], whole):
        path.write_text(content)
        assert site.cli("quarantine", "retry", "--all").status == 1
        [path] = site.quarantine.glob("*.json")
        assert path.name == f"day.1.refused.{site.json('received')[-1]['entry']}.json"
    assert site.json("quarantine", "list")[0]["sender"] == "DSVA"


def test_discarding_takes_only_what_is_named_and_leaves_the_archive(site):
    site.send(register())
    for name in "abc":
        site.drop(f"{name}.json", "{ broken")
    site.ingest()
    archived = contents(site.archive)
    assert site.cli("quarantine", "discard").status == 2
    assert "'config.toml' is not in quarantine" in site.cli("quarantine", "discard", "a.json", site.config).stderr
    assert list(site.quarantined()) == ["a.json", "b.json", "c.json"]
    assert site.json("quarantine", "discard", *site.quarantine.glob("b*")) == [{"name": "b.json", "entry": 4}]
    assert list(site.quarantined()) == ["a.json", "c.json"]
    assert "Discarded 2 files" in site.cli("quarantine", "discard", "--all").stdout
    assert (contents(site.quarantine), contents(site.archive)) == ({}, archived)
    assert site.cli("check").status == 0
