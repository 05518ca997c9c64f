"""A run whose worker is killed starts afresh."""

import signal

import pytest

from processor.runs import annual, settlement_run
from tests.support.files import table
from tests.support.market import DAY
from tests.support.messages import readings
from tests.support.registration import register


def kill_workers(monkeypatch, operation, times):
    """In each of the first tries a worker kills itself, when the files are all written."""
    perform = operation.perform
    deaths = [signal.SIGKILL] * times

    def doomed(work, entry):
        result = perform(work, entry)
        if deaths:
            list(work.workers.in_order(signal.raise_signal, [deaths.pop()]))
        return result

    monkeypatch.setattr(operation, "perform", doomed)


@pytest.mark.parametrize(
    ("operation", "command"),
    [(settlement_run, ("run", DAY, "--type", "SF")), (annual, ("annual-consumption", "2026-02-01"))],
)
def test_one_death_changes_nothing_that_is_published(site, monkeypatch, operation, command):
    site.send(register(), readings())
    kill_workers(monkeypatch, operation, 1)
    result = site.cli(*command)
    assert result.status == 0 and "a worker process died" in result.output, result.output
    assert site.json("check")["problems"] == []


def test_a_run_that_always_loses_a_worker_fails_and_can_be_waived(site, monkeypatch):
    site.send(table("calendar", f"{DAY},SF,2026-01-20"), register(), readings())
    kill_workers(monkeypatch, settlement_run, 3)
    assert site.cli("run", DAY, "--type", "SF").status == 1
    assert "died in each of 3 tries" in site.cli("status").stdout
    site.json("calendar", "waive", DAY, "--type", "SF", "--reason", "R1 will do")
    assert site.json("status")["problems"] == []
