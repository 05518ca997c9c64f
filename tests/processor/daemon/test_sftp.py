"""Files in and out through a real sshd."""

import json
import shutil
import socket

import paramiko
import pytest

from processor.config import Target
from processor.exchange import sftp
from tests.support.messages import readings
from tests.support.registration import register
from tests.support.site import contents
from tests.support.sshd import SFTP_SERVER, SSHD, Sshd, make_key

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


def test_a_gzipped_file_is_delivered_as_it_was_published(site, sshd):
    site.configure("outbox", "compress", True)
    owe_answers(site)
    remote = sshd.serve(site, "ALFA")
    sshd.start()
    assert site.cli("outbox", "deliver").status == 0
    assert contents(remote) == contents(site.outbox / "ALFA")
    assert [path.suffix for path in remote.iterdir()] == [".gz"]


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


def test_a_restore_delivers_only_what_had_not_been_delivered(site, sshd, tmp_path):
    remote = sshd.serve(site, "ALFA")
    sshd.start()
    site.send(register())
    site.cli("backup", tmp_path / "backup")
    site.send(readings("1", "-1.000"))
    site.cli("outbox", "deliver")
    [collected] = remote.iterdir()
    collected.unlink()
    site.send(readings("2", "-1.000"))
    shutil.rmtree(site.root / "data")
    assert site.cli("restore", tmp_path / "backup", "--into", site.root).status == 0
    assert site.cli("outbox", "deliver").status == 0
    assert len(contents(remote)) == 1 and not collected.exists()


def stalling(sshd, when):
    """Starts a server that acts on each request, but stops answering once a shell test holds."""
    script = sshd.folder / "stalling"
    script.write_text(
        f"{SFTP_SERVER} | while dd bs=64k count=1 status=none >{script}.out && [ -s {script}.out ]\n"
        f"do {when} || cat {script}.out; done"
    )
    sshd.start(subsystem=f"/bin/sh {script}")


@pytest.mark.parametrize("is_gone", [False, True])
def test_a_rename_whose_answer_is_lost_loses_nothing(site, sshd, is_gone):
    owe_answers(site)
    remote = sshd.serve(site, "ALFA", timeout_seconds=2)
    stalling(sshd, f"[ -e {remote}/IF-* ]")
    assert "no answer in 2 s" in site.cli("outbox", "deliver").stdout
    assert contents(remote) == contents(site.outbox / "ALFA")
    [path] = remote.iterdir()
    if is_gone:
        path.unlink()
    sshd.stop()
    sshd.start()
    site.configure("recipients.ALFA", "timeout_seconds", 30)
    result = site.cli("outbox", "deliver")
    assert (result.status, contents(remote)) == (0, contents(site.outbox / "ALFA"))
    assert ("sending again" in result.output) == is_gone


def test_a_server_that_never_starts_sftp_is_given_up(site, sshd):
    owe_answers(site)
    sshd.serve(site, "ALFA", timeout_seconds=1)
    stalling(sshd, "true")
    assert "no answer in 1 s" in site.cli("outbox", "deliver").stdout


def test_a_link_that_goes_quiet_at_the_request_for_sftp_is_given_up(site, sshd, monkeypatch):
    """paramiko waits for that answer with no limit. Here the request is lost on its way."""
    invoke = paramiko.Channel.invoke_subsystem

    def unheard(channel, name):
        monkeypatch.setattr(channel.transport, "_send_user_message", lambda _message: None)
        invoke(channel, name)

    monkeypatch.setattr(paramiko.Channel, "invoke_subsystem", unheard)
    owe_answers(site)
    sshd.serve(site, "ALFA", timeout_seconds=1)
    sshd.start()
    assert "no answer in 1 s" in site.cli("outbox", "deliver").stdout


def test_an_upload_may_outlast_the_deadline_while_it_moves(sshd, tmp_path):
    (tmp_path / "slow").write_text(
        f"while dd bs=32k count=1 status=none >{tmp_path}/piece && [ -s {tmp_path}/piece ]\n"
        f"do sleep 0.04; cat {tmp_path}/piece; done | {SFTP_SERVER}"
    )
    sshd.start(subsystem=f"/bin/sh {tmp_path}/slow")
    source = tmp_path / "large"
    source.write_bytes(bytes(range(256)) * 4096)  # 32 pauses or more, which is over the second allowed
    target = Target("127.0.0.1", sshd.user, "key", "known_hosts", sshd.port, str(tmp_path), timeout_seconds=1)
    with sftp.connect(target, tmp_path) as connection:
        connection.upload(source, "copy")
        connection.reveal("copy")
    assert (tmp_path / "copy").read_bytes() == source.read_bytes()


@pytest.mark.parametrize(("refused", "status"), [("posix-rename", 0), ("posix-rename,rename", 1)])
def test_a_plain_rename_serves_where_it_is_allowed(site, sshd, refused, status):
    owe_answers(site)
    remote = sshd.serve(site, "ALFA")
    [name] = contents(site.outbox / "ALFA")
    (remote / name).write_text("an earlier copy, cut short")
    sshd.start(subsystem=f"internal-sftp -P {refused}")
    assert site.cli("outbox", "deliver").status == status
    assert (contents(remote) == contents(site.outbox / "ALFA")) == (status == 0)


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
