"""Running and exporting a range of days, and what a run says when it lacks data."""

import csv
import io
import json
import signal
from datetime import date, timedelta
from decimal import Decimal

import pytest
from pyarrow import parquet

import mds
from processor.commands import run
from processor.store import runs
from tests.support.market import DAY, MPAN, mpan
from tests.support.messages import readings
from tests.support.registration import register

DAYS = [str(date.fromisoformat(DAY) - timedelta(days=back)) for back in (4, 3, 2, 1, 0)]
FIRST, LAST = DAYS[0], DAYS[-1]


@pytest.fixture(autouse=True)
def small_commits(monkeypatch):
    monkeypatch.setattr(run, "_DAYS_A_COMMIT", 2)


def send_days(site, days):
    site.send(register(), *(readings(day=day) for day in days))


def test_a_range_goes_on_past_failed_days_and_replays(site, tmp_path):
    send_days(site, [DAYS[0], DAYS[3], DAYS[4]])

    result = site.cli("run", FIRST, LAST)

    assert result.status == 1
    assert "Runs 1 to 5" in result.stdout and "settled 3 of 5 days" in result.stdout
    assert f"2 days failed, and published nothing: {DAYS[1]}..{DAYS[2]}\n" in result.stderr
    assert [each["status"] for each in site.json("runs")] == ["complete", "failed", "failed", "complete", "complete"]
    assert site.cli("check").status == 0
    assert site.cli("replay", site.archive, "--into", tmp_path / "again", "--compare", site.outbox).status == 0


def test_an_export_takes_each_days_latest_run_and_names_the_days_without(site, tmp_path):
    send_days(site, DAYS)
    assert [each["number"] for each in site.json("run", f"{FIRST}..{DAYS[2]}")] == [1, 2, 3]
    site.run(DAYS[1])

    result = site.cli("export", f"{FIRST}..{LAST}", "consumption")
    site.cli("export", f"{FIRST}..{LAST}", "mpans", "-o", tmp_path / "mpans.parquet")

    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert list(dict.fromkeys(row["run_number"] for row in rows)) == ["1", "4", "3"]
    assert sum(Decimal(row["mwh"]) for row in rows) == 3 * 48 * Decimal("0.001")
    assert f"{DAYS[3]}..{LAST} (2 of 5 days)" in result.stderr
    assert parquet.read_table(tmp_path / "mpans.parquet")["run_number"].to_pylist() == [1] * 48 + [4] * 48 + [3] * 48
    assert site.cli("export", DAYS[1], "consumption").stdout == site.cli("export", 4, "consumption").stdout
    assert f"no completed run of {LAST}" in site.cli("export", LAST, "consumption").stderr


def test_ctrl_c_in_a_commit_keeps_its_runs_and_says_what_is_left(site, monkeypatch):
    send_days(site, DAYS)
    add = runs.add

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        add(*arguments)

    monkeypatch.setattr(runs, "add", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = site.cli("run", FIRST, LAST, "--json")
    finally:
        signal.signal(signal.SIGINT, handler)

    assert result.status == 1 and f"mds run {DAYS[2]} {LAST} --type II" in result.stderr
    assert len(json.loads(result.stdout)) == len(site.json("runs")) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((LAST, FIRST), "give the earlier day first"),
        ((f"{FIRST}..",), "lacks an end"),
        ((FIRST, "2027-01-01", "--type", "RF"), "has not ended"),
    ],
)
def test_a_mistaken_range_runs_nothing(site, arguments, words):
    result = site.cli("run", *arguments)

    assert result.status and words in result.stderr
    assert site.json("runs") == []


def test_python_runs_a_range(site):
    send_days(site, DAYS[:2])
    site.configure("machine", "workers", 1)
    opened = mds.Site(site.root)

    assert [str(each.settlement_date) for each in opened.run_range(FIRST, DAYS[1])] == DAYS[:2]
    with pytest.raises(mds.RunFailed, match="1 of 2 days failed"):
        opened.run_range(DAYS[1], DAYS[2])


def test_a_failed_run_names_the_mpans_that_lack_readings(site):
    others = [mpan(serial) for serial in range(100, 106)]
    site.send(register(), *map(register, others))
    site.send(readings("1-40"))

    reason = site.cli("run", DAY).stderr

    assert "readings are missing for 7 of its MPANs" in reason and "and 2 more" in reason
    assert f"{MPAN} in periods 41-48" in reason and f"{others[3]} in periods 1-48" in reason
    assert '"derive"' in reason and "no readings at all" not in reason and "BST" not in reason


def test_a_failed_run_in_bst_asks_for_the_utc_day_before(site):
    day = "2026-06-17"
    site.send(register(), readings(day=day))

    reason = site.cli("run", day).stderr

    assert "no readings at all are held for 2026-06-16, the UTC day before" in reason
    assert f"{MPAN} in periods 1-2" in reason and "In BST" in reason


def test_a_reason_names_two_categories_and_ready_lists_them_all(site):
    site.send(*(register(mpan(serial), gsp_group=f"_{letter}") for serial, letter in enumerate("ABCDE")))

    reason = site.cli("run", DAY).stderr.partition("Error:")[2]

    assert reason.count("GSP Group") == 2 and f"and 3 more, which `mds ready {DAY}` lists" in reason
    assert len(json.loads(site.cli("ready", DAY, "--json").stdout)["missing_shapes"]) == 5
    for asked in (("summary", DAY), ("explain", mpan(1), DAY)):
        assert "run 1 failed, and `mds runs` says why" in site.cli(*asked).stderr


def test_an_export_says_what_its_rows_cannot(site):
    site.settle(register(), readings())
    assert site.cli("export", 1, "consumption", "--supplier", "ALFA", "--gsp-group", "_C").stderr == ""
    site.cli("withdraw", "--run", 1, "--reason", "too soon")

    said = site.cli("export", 1, "consumption", "--supplier", "ALPH", "--gsp-group", "_A").stderr

    assert "Run 1 was withdrawn" in said and "the Supplier ALPH." in said and "the GSP Group _A." in said
    assert "run 1 was withdrawn" in site.cli("export", DAY, "consumption").stderr


def test_status_shortens_a_long_list_of_categories_and_keeps_the_remedy(site, monkeypatch):
    monkeypatch.setattr("processor.runs.totals._MOST_CATEGORIES_NAMED", 20)  # As the first release had it.
    site.configure("machine", "workers", 1)
    site.send(*(register(mpan(serial), gsp_group=f"_{letter}") for serial, letter in enumerate("ABCDE")))
    assert site.cli("run", DAY).stderr.partition("Error:")[2].count("GSP Group") == 5

    said = site.cli("status").stdout

    assert said.count("GSP Group") == 2 and "; and others. Send the readings" in said
