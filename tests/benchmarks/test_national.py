"""The national benchmark, on a tiny country. Its commands run in this process, and nothing is timed."""

from contextlib import nullcontext

import pytest
from click.testing import CliRunner

from benchmarks import harness, national
from benchmarks.nation import disk, sums, trial
from tests.support.site import mds

COST = harness.Cost(1, 100, 1)


@pytest.fixture
def commands(monkeypatch):
    """The commands given. The sixth does its work and then fails."""
    given = []

    def in_process(folder, *arguments):
        result = mds("--config", folder / "config.toml", *arguments)
        assert result.status == 0, result.output
        (folder / harness.LOG).write_text(result.output)
        given.append(arguments[2])
        if len(given) == 6:
            raise SystemExit("broken")
        return COST

    monkeypatch.setattr(harness, "mds", in_process)
    monkeypatch.setattr(trial, "overview", lambda site: COST._replace(seconds=15))
    # Beside the sampler's thread, mds could not fork, and would start Python for each worker.
    monkeypatch.setattr(disk, "sampling", lambda site: nullcontext([0]))
    return given


def test_it_goes_on_after_a_failure_and_finds_the_generators_totals(site, commands):
    options = ["--mpans", "400", "--wave", "200", "--short-eve", "--work", str(site.root.parent / "work")]
    assert "broken" in CliRunner().invoke(national.main, options, catch_exceptions=False).output

    result = CliRunner().invoke(national.main, options, catch_exceptions=False)

    # Standing data, registration, changes, the eve and the day's two waves, of which the last is sent twice.
    assert commands == ["ingest"] * 7 + ["run", "explain", "explain", "summary", "status", "ready"]
    assert "is sent as its last two periods only" in result.output
    assert "met     every total equals the generator's" in result.output
    assert "met     UTC day: 2.0 s, against 600" in result.output
    # Of 200 MPANs, 2% are silent and 3% send twice.
    assert "(202 were repeats" in result.output
    assert "MISSED  console overview: 15.0 s, against 10, which is 50% over" in result.output
    assert result.exit_code == 1
    assert "Give the same options" in CliRunner().invoke(national.main, [*options, "--mpans", "500"]).output


def test_one_watt_hour_is_a_difference():
    rows = ["gsp_group,bm_unit,ccc,period,mwh,mpan_count", "_B,2__BALDR000,108,35,0.000001,0"]
    assert sums.differences(sums.no_sums(), sums.published(rows, {108: "AI"})) == [
        "2__BALDR000 AI period 35: 1 Wh published, but 0 generated"
    ]


def test_a_file_with_two_links_takes_up_room_once(site):
    (site.outbox / "sent").write_bytes(bytes(range(256)) * 4096)
    (site.root / "data").mkdir(exist_ok=True)
    before = disk.sizes(site.root)
    (site.root / "data" / "kept").hardlink_to(site.outbox / "sent")
    with disk.sampling(site.root) as samples:
        pass
    assert samples[-1] == sum(before.values()) >= before["outbox"] >= 256 * 4096
