"""`mds watch`, as a real process. The tests wait for things to happen, and never time them."""

import gzip
import json
import signal

from tests.support.daemon import NEVER, runs, wait_for_a_pass
from tests.support.files import loss_factor, zipped
from tests.support.market import DAY, EVE, SUMMER_DAY, SUMMER_EVE
from tests.support.messages import load_shape, readings
from tests.support.outbox import Run
from tests.support.registration import register


def test_the_daemon_takes_files_that_were_waiting_and_files_that_arrive(site, watch):
    site.deliver(register())
    site.drop("upload.json.part", "[")
    daemon = watch()
    daemon.wait_until(lambda: site.waiting() == ["upload.json.part"])

    site.drop("DSVA/day.json", [readings(kwh="-1.000")])

    daemon.wait_until(lambda: site.answers("DSVA"))
    assert site.answers("DSVA")[0].codes == ["ECS1010"]
    assert site.waiting() == ["upload.json.part"]


def test_the_daemon_stores_a_repeat_whose_registration_has_come_since(site, watch):
    day = [readings()]
    daemon = watch()
    for content in (day, [register()], day):
        site.drop("file.json", content)
        daemon.wait_until(lambda: not site.waiting())

    assert site.run().by("mwh", ccc=108) == {"0.001000": "1-48"}
    assert [answer.codes for answer in site.answers()] == [["ECS1009"]]


def test_a_new_file_wakes_the_daemon_between_scans(site, watch):
    daemon = watch(scan_seconds=NEVER)

    wait_for_a_pass(site, daemon)
    wait_for_a_pass(site, daemon)


def test_the_daemon_quarantines_a_bad_file_at_once_and_goes_on(site, watch):
    site.drop("bad.txt", "Dear Sir or Madam,\n")
    daemon = watch()

    daemon.wait_until(lambda: not site.waiting())

    wait_for_a_pass(site, daemon)
    assert list(site.quarantined()) == ["bad.txt"]


def test_files_that_end_early_are_waited_for_and_taken_once_they_are_whole(site, watch):
    whole = {
        "day.json": json.dumps([readings("1-24")]).encode(),
        "day.json.gz": gzip.compress(json.dumps([readings("25-48")]).encode()),
        "factors.ptf": loss_factor("1.100").encode(),
        "factors.zip": zipped({"factors.ptf": loss_factor("1.200", "102")}),
    }
    site.send(register())
    for name, content in whole.items():
        site.drop(name, content[:-50])
    daemon = watch()
    wait_for_a_pass(site, daemon)
    wait_for_a_pass(site, daemon)
    assert (site.waiting(), site.quarantined()) == (list(whole), {})

    for name, content in whole.items():
        with (site.inbox / name).open("ab") as upload:
            upload.write(content[-50:])

    daemon.wait_until(lambda: not site.waiting())
    assert site.quarantined() == {}
    assert site.run().by("ccc", "mwh") == {(108, "0.001000"): "1-48", (109, "0.000100"): "1-48"}


def test_a_file_that_ends_early_is_quarantined_once_it_has_stalled(site, watch):
    site.drop("day.json", json.dumps([readings()])[:-50])
    daemon = watch(stalled_seconds=0.3)

    daemon.wait_until(lambda: not site.waiting())

    assert daemon.stop() == 0
    assert list(site.quarantined()) == ["day.json"]


def test_a_quiet_inbox_starts_an_ii_run_and_a_correction_starts_another(site, watch):
    site.deliver(register(), readings())
    daemon = watch(quiet_seconds=0.2)
    first, second = (Run(site.outbox, DAY, "II", number) for number in (1, 2))
    daemon.wait_until(lambda: first.files("consumption"))

    site.deliver(readings(kwh="2.000"))

    daemon.wait_until(lambda: second.files("consumption"))
    assert daemon.stop() == 0
    assert first.by("mwh", ccc=108) == {"0.001000": "1-48"}
    assert second.by("mwh", ccc=108) == {"0.002000": "1-48"}
    assert runs(site) == [(DAY, "II", "complete")] * 2


def test_a_summer_day_is_run_only_when_both_its_utc_days_have_readings(site, watch):
    site.deliver(register(), readings(day=SUMMER_DAY), readings())
    daemon = watch(quiet_seconds=0.2)
    daemon.wait_until(lambda: (DAY, "II", "complete") in runs(site))

    site.deliver(readings(day=SUMMER_EVE))

    daemon.wait_until(lambda: (SUMMER_DAY, "II", "complete") in runs(site))
    assert daemon.stop() == 0
    assert runs(site) == [(DAY, "II", "complete"), (SUMMER_DAY, "II", "complete")]


def test_a_failed_run_is_reported_once_and_tried_again_when_its_inputs_change(site, watch):
    site.deliver(register(), readings("1-47"))
    daemon = watch(quiet_seconds=0.2)
    daemon.wait_until(lambda: (DAY, "II", "failed") in runs(site))
    site.deliver(readings(day=EVE))
    daemon.wait_until(lambda: (EVE, "II", "complete") in runs(site))

    site.deliver(load_shape())

    daemon.wait_until(lambda: (DAY, "II", "complete") in runs(site))
    assert daemon.stop() == 0
    assert runs(site) == [(DAY, "II", "failed"), (EVE, "II", "complete"), (DAY, "II", "complete")]
    assert len([line for line in daemon.output.splitlines() if "load shape" in line.lower()]) == 1


def test_a_restarted_daemon_does_not_run_an_unchanged_day_again(site, watch):
    site.deliver(register(), readings())
    daemon = watch(quiet_seconds=0.2)
    daemon.wait_until(lambda: (DAY, "II", "complete") in runs(site))
    assert daemon.stop() == 0

    site.deliver(readings(day=EVE))
    daemon = watch(quiet_seconds=0.2)

    daemon.wait_until(lambda: (EVE, "II", "complete") in runs(site))
    assert daemon.stop() == 0
    assert runs(site) == [(DAY, "II", "complete"), (EVE, "II", "complete")]


def test_run_and_status_work_while_the_daemon_is_up_and_sigterm_ends_it_cleanly(site, watch):
    site.deliver(register(), readings())
    daemon = watch()
    daemon.wait_until(lambda: not site.waiting())

    assert site.json("status")["daemon"]
    assert site.run().by("mwh", ccc=108) == {"0.001000": "1-48"}
    wait_for_a_pass(site, daemon)

    assert daemon.stop() == 0
    assert not site.json("status")["daemon"]
    assert all(json.loads(line)["event"] for line in daemon.output.splitlines())


def test_a_second_daemon_is_told_who_holds_the_lock(site, watch):
    site.configure("machine", "lock_seconds", 0.2)
    first = watch()
    wait_for_a_pass(site, first)

    second = watch()

    assert second.exit_status() == 1
    assert str(first.process.pid) in second.output
    wait_for_a_pass(site, first)


def test_the_lock_dies_with_a_daemon_that_is_killed(site, watch):
    first = watch()
    wait_for_a_pass(site, first)

    first.stop(signal.SIGKILL)

    wait_for_a_pass(site, watch())
