"""The calendar, and the daemon that keeps to it."""

import json
from datetime import date

from processor.console.server import create_app
from processor.daemon import schedule
from processor.exchange.locks import locked
from processor.site import Site
from processor.store import database
from tests.support.daemon import runs, wait_for_a_pass
from tests.support.files import table
from tests.support.market import DAY, EVE
from tests.support.messages import load_shape, readings
from tests.support.registration import register


def dates(site, *days):
    return [line.split(",")[1:] for line in site.cli("calendar", "generate", *days).stdout.splitlines()[1:]]


def test_runs_fall_a_number_of_working_days_after_their_day(site):
    # From Tuesday 22 December: 23, 24, then 29 and 30, since the 25th and 28th are holidays. New Year's Day is too.
    assert dates(site, "2026-12-22")[:2] == [["II", "2026-12-30"], ["SF", "2027-01-15"]]


def test_offsets_can_change_from_a_settlement_day(site):
    site.configure("calendar", "offsets", [{"from": date(2026, 1, 14), "II": 1, "SF": 7, "R1": 30, "RF": 150}])
    assert [when for kind, when in dates(site, EVE, DAY) if kind == "II"] == ["2026-01-19", "2026-01-15"]


def test_a_generated_calendar_loads_and_shows_how_each_run_stands(site):
    site.cli("calendar", "generate", DAY, "-o", site.inbox / "calendar.csv")
    site.send(register(), readings(), now="2026-01-15T09:00:00Z")
    site.run(DAY, "II", now="2026-01-20T09:00:00Z")
    site.run(DAY, "SF", now="2026-01-21T09:00:00Z")  # a trial, before its date
    shown = json.loads(site.cli("calendar", "show", "--json", now="2026-02-04T09:00:00Z").stdout)
    assert [(row["run_type"], row["state"], row["run"]) for row in shown[:3]] == [
        ("II", "done", 1),
        ("SF", "due", None),
        ("R1", "planned", None),
    ]


def test_the_daemon_makes_each_run_once_on_its_date_and_catches_up_in_order(site, watch):
    rows = f"{DAY},SF,2026-02-04", f"{DAY},II,2026-01-20", f"{EVE},II,2026-01-19", f"{DAY},R1,2026-03-03"
    site.deliver(table("calendar", *rows), register(), readings(), readings(day=EVE))
    made = [(EVE, "II", "complete"), (DAY, "II", "complete"), (DAY, "SF", "complete")]
    for now, expected in (("2026-01-19T00:00:00Z", made[:1]), ("2026-03-02T23:59:00Z", made)):
        daemon = watch(now, quiet_seconds=0)
        daemon.wait_until(lambda expected=expected: len(runs(site)) == len(expected))
        wait_for_a_pass(site, daemon)
        wait_for_a_pass(site, daemon)
        assert (daemon.stop(), runs(site)) == (0, expected)


def test_a_failed_calendar_run_is_a_problem_until_its_inputs_change(site, watch):
    site.deliver(table("calendar", f"{DAY},II,2026-01-20"), register(), readings(day=EVE))
    daemon = watch()
    daemon.wait_until(lambda: runs(site))
    result = site.cli("status")
    assert result.status == 1 and "a load shape is missing" in result.stdout
    site.deliver(load_shape())
    daemon.wait_until(lambda: len(runs(site)) == 2)
    assert [status for _, _, status in runs(site)] == ["failed", "complete"]
    assert site.json("status")["problems"] == []


def test_the_daemon_ingests_while_a_run_is_in_hand(site, watch):
    site.deliver(table("calendar", f"{DAY},II,2026-01-20"), register(), readings())
    with locked(site.root / "data" / "run.lock", 1):
        daemon = watch()
        daemon.wait_until(lambda: "waiting for a lock" in daemon.output)
        wait_for_a_pass(site, daemon)
        assert runs(site) == []
    daemon.wait_until(lambda: runs(site))


def test_status_lists_the_next_runs_and_fails_when_one_is_overdue(site):
    site.send(table("calendar", f"{DAY},II,2026-01-20"), register(), readings())
    assert "2026-01-20: II of 2026-01-14" in site.cli("status", now="2026-01-20T23:00:00Z").stdout
    assert [site.cli("status", now=f"2026-01-{day}T12:00:00Z").status for day in (20, 21)] == [0, 1]


def due(site):
    with database.reading(site.root / "data") as db:
        return [(str(day), run_type) for day, run_type in schedule.on_calendar(db, date(2026, 3, 1))]


def test_no_run_is_due_of_a_day_before_the_data(site):
    site.send(table("calendar", f"{EVE},II,2026-01-19", f"{DAY},II,2026-01-20"), register())
    status = site.json("status")
    assert (due(site), status["problems"]) == ([], []) and status["warnings"][0].endswith(": 2")
    site.send(readings())
    assert due(site) == [(DAY, "II")] and "overdue: 1" in site.cli("status").stdout
    assert [row["state"] for row in site.json("calendar", "show")] == ["before data", "due"]


def test_a_calendar_says_what_it_sets_in_motion_and_can_be_taken_back_to_load_history(site):
    site.send(register(), readings())
    rows = f"{EVE},RF,2026-01-19", f"{DAY},II,2026-01-16", f"{DAY},RF,2026-01-20", f"{DAY},DF,2030-01-01"
    calendar = table("calendar", *rows)
    path = site.drop("calendar.csv", calendar)
    for result in site.cli("validate", path), site.ingest():
        said = " ".join(result.output.split())
        assert "makes 2 days final, and gives the daemon 2 runs" in said
        assert f"no readings for 1 day now final, from {EVE}" in said and "holds back 1 run " in said
    site.send(readings(day=EVE))
    assert ("2026-01-13", "RF") not in due(site)
    assert site.cli("withdraw", "calendar.csv", "--reason", "too soon").status == 0
    site.send(readings(day=EVE))
    site.send(calendar)
    assert due(site) == [(DAY, "II"), (EVE, "RF"), (DAY, "RF")]


def test_a_waived_run_is_not_due_until_it_is_given_another_date(site):
    site.send(table("calendar", f"{DAY},II,2026-01-20"), register(), readings())
    waive = "calendar", "waive", DAY, "--reason", "agreed with the Panel", "--type"
    assert "has no SF run" in site.cli(*waive, "SF").stderr
    assert site.cli(*waive, "II").status == 0 and "waived already" in site.cli(*waive, "II").stderr
    [row] = site.json("calendar", "show")
    assert (row["state"], row["reason"], due(site)) == ("waived", "agreed with the Panel", [])
    assert site.json("status")["problems"] == site.json("check")["problems"] == []
    assert "agreed with the Panel" in create_app(Site.open(site.config), "127.0.0.1").test_client().get("/").text
    site.send(table("calendar", f"{DAY},II,2026-01-21"))
    assert due(site) == [(DAY, "II")]
    site.run(DAY, "II")
    assert "has been made, as run 1" in site.cli(*waive, "II").stderr
