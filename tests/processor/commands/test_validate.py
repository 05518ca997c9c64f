"""`mds validate` says what ingesting would, and changes nothing."""

import json

from tests.support.files import table
from tests.support.market import DAY, MPAN, OTHER_MPAN
from tests.support.messages import altered, readings
from tests.support.registration import register
from tests.support.site import mds


def write(folder, **files):
    for name, content in files.items():
        (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return [folder / name for name in files]


def test_with_no_site_only_schemas_are_checked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    good, bad = write(tmp_path, good=[readings("1", "-1.000")], bad=[readings(), altered(readings("1"), q="Q")])
    assert mds("validate", good, "--strict").status == 0
    result = mds("validate", good, bad)
    assert result.status == 1
    assert (
        "bad: would be partly refused" in result.stdout
        and f"message 2 (MPAN {MPAN}): CustomBlock.B900" in result.stdout
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad", "good"]


def test_in_a_site_it_says_what_ingesting_then_says_and_leaves_no_trace(site, tmp_path):
    sent = readings()
    site.send(register(), sent)
    files = write(
        tmp_path,
        a=[sent, readings("1-2", "-1.000"), readings(mpan=OTHER_MPAN), readings("5", sender="DSVB")],
        b=[register(OTHER_MPAN)],
        c=table("storage", f"{MPAN},,{DAY},"),
    )
    before = {path: path.read_bytes() for path in site.root.rglob("*") if path.is_file()}
    findings = json.loads(site.cli("validate", *files, "--json").stdout)
    assert {path: path.read_bytes() for path in site.root.rglob("*") if path.is_file()} == before

    assert [(each["file"], each["outcome"], each["rejected_periods"]) for each in findings] == [
        ("c", "refused", 0),
        ("b", "accepted", 0),
        ("a", "accepted", 3),
    ]
    assert sorted(answer.split(": ")[1][:7] for answer in findings[2]["answers"]) == ["ECS1001", "ECS1010"]
    ingested = json.loads(site.cli("ingest", *files, "--json").stdout)
    assert all(real.items() <= foreseen.items() for real, foreseen in zip(ingested, findings, strict=True))


def test_rejected_periods_fail_it_only_when_strict(site, tmp_path):
    [path] = write(tmp_path, a=[readings()])
    assert "ECS1009" in site.cli("validate", path).stdout
    assert (site.cli("validate", path).status, site.cli("validate", path, "--strict").status) == (0, 1)
