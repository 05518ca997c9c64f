"""Files in and out through a real sshd."""

import json
import socket

import pytest

from processor.exchange import dispatch
from tests.support.messages import readings
from tests.support.registration import register
from tests.support.site import contents
from tests.support.sshd import SSHD, Sshd, make_key

pytestmark = pytest.mark.skipif(not SSHD, reason="there is no sshd: install OpenSSH's server to test SFTP")


@pytest.fixture
def sshd(tmp_path):
    server = Sshd(tmp_path)
    yield server
    server.stop()


def owe_answers(site):
    site.send(register(), readings("1", "-1.000"))


def test_a_slow_upload_is_taken_only_when_it_is_whole(site, watch, sshd, tmp_path):
    site.send(register())
    (site.inbox / "DSVA").mkdir()
    (tmp_path / "day.json").write_text(json.dumps([readings() for _ in range(30)]))
    sshd.start()
    daemon = watch()
    sshd.sftp(f"put {tmp_path / 'day.json'} {site.inbox / 'DSVA'}", options=("-l", "600", "-B", "4096"))
    daemon.wait_until(lambda: not site.waiting())
    assert site.quarantined() == {} and site.run().by("mwh", ccc=108) == {"0.001000": "1-48"}


def test_each_file_is_delivered_once_and_again_if_it_is_resent(site, sshd):
    owe_answers(site)
    remote = sshd.serve(site, "ALFA")
    sshd.start()
    assert site.json("status")["undelivered"] == {"ALFA": 1}
    assert site.cli("outbox", "deliver").status == 0
    assert contents(remote) == contents(site.outbox / "ALFA")
    [path] = remote.iterdir()
    path.unlink()
    site.cli("outbox", "deliver")
    assert not path.exists() and [file["state"] for file in site.json("outbox", "list", "--recipient", "ALFA")] == [
        "delivered"
    ]
    site.cli("outbox", "resend", f"ALFA/{path.name}")
    site.cli("outbox", "deliver")
    assert contents(remote) == contents(site.outbox / "ALFA")


def test_a_crash_after_the_rename_does_not_deliver_twice(site, sshd, monkeypatch):
    owe_answers(site)
    remote, save = sshd.serve(site, "ALFA"), dispatch.save
    sshd.start()
    with monkeypatch.context() as patch:
        patch.setattr(dispatch, "save", lambda *args: any(remote.glob("IF-*")) or save(*args))
        site.cli("outbox", "deliver")
    next(remote.iterdir()).unlink()
    assert site.json("status")["undelivered"] == {"ALFA": 1}
    assert (site.cli("outbox", "deliver").status, contents(remote), site.json("status")["undelivered"]) == (0, {}, {})


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda s: s.known_hosts.write_text(""), "is not in known_hosts"),
        (lambda s: s.known_hosts.write_text(f"[127.0.0.1]:{s.port} {make_key(s.folder / 'x')}"), "key has changed"),
        (lambda s: (s.folder / "authorized").write_text(""), "Authentication"),
        (lambda s: s.key.unlink(), "No such file"),
    ],
    ids=["the host is unknown", "the host key differs", "our key is not accepted", "our key is missing"],
)
def test_nothing_is_sent_if(site, sshd, spoil, reason):
    owe_answers(site)
    remote = sshd.serve(site, "ALFA")
    spoil(sshd)
    sshd.start()
    result = site.cli("outbox", "deliver")
    assert (result.status, contents(remote), site.cli("status").status) == (1, {}, 1) and reason in result.stdout


def test_a_target_that_hangs_holds_up_no_other(site, watch, sshd):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        sshd.serve(site, "ALFA", port=silent.getsockname()[1], timeout_seconds=600)
        remote = sshd.serve(site, "DSVA")
        sshd.start()
        daemon = watch()
        site.deliver(register(), readings("1", "-1.000"))
        daemon.wait_until(lambda: any(remote.glob("IF-014*")))
        assert daemon.stop() == 0


def test_back_off_goes_on_from_where_it_was_after_a_restart(site, watch, sshd):
    owe_answers(site)
    remote = sshd.serve(site, "ALFA", longest_wait_seconds=2)
    first = watch()
    first.wait_until(lambda: '"next_try_seconds": 1' in first.output)
    first.stop()
    second = watch()
    second.wait_until(lambda: "delivery failed" in second.output)
    assert '"next_try_seconds": 2' in second.output
    sshd.start()
    second.wait_until(lambda: any(remote.glob("IF-014*")))
