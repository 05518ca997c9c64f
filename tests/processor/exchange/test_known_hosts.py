"""known_hosts files, tried on a real sshd that has two keys, one of them certified."""

import subprocess
from base64 import b64decode

import pytest

from processor.config import Target
from processor.errors import Failure
from processor.exchange import sftp
from processor.exchange.known_hosts import KnownHost
from tests.support.sshd import SSHD, Sshd, make_key

pytestmark = pytest.mark.skipif(not SSHD, reason="there is no sshd: install OpenSSH's server to test SFTP")


def certify(folder, *options):
    subprocess.run(["ssh-keygen", "-q", "-s", folder / "ca", "-I", "test", *options, folder / "host.pub"], check=True)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sshd")
    sshd = Sshd(folder)
    subprocess.run(["ssh-keygen", "-q", "-H", "-f", sshd.known_hosts], check=True, capture_output=True)
    words = {
        "hashed": sshd.known_hosts.read_text(),
        "name": f"[127.0.0.1]:{sshd.port}",
        "key": (folder / "host.pub").read_text(),
        "second": make_key(folder / "second", "ecdsa"),
        "old": make_key(folder / "old"),
        "ca": make_key(folder / "ca"),
    }
    certify(folder, "-h", "-n", "127.0.0.1")
    sshd.start(f"HostKey {folder / 'second'}", f"HostCertificate {folder / 'host-cert.pub'}")
    yield sshd, words
    sshd.stop()


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("{name} {old}{name} {key}", ""),
        ("{name} {second}", ""),
        ("# ours\n\nnonsense\n{hashed}", ""),
        ("other,[127.0.?.*]:* {key}", ""),
        ("127.0.0.1 {key}", ""),
        ("@cert-authority {name} {ca}", ""),
        ("@cert-authority 127.0.0.1 {ca}{name} {old}", ""),
        ("@cert-authority * {old}@revoked * {old}{name} {key}", ""),
        ("127.0.0.1 {key}{name} {old}", "has changed"),
        ("[127.0.0.1]:1 {key}", "not in known_hosts"),
        ("[127.*]:*,!{name} {key}", "not in known_hosts"),
        ("{name} ssh-ed25519\n", "Line 1 of known_hosts is damaged"),
        ("{name} {ca}", "has changed"),
        ("@cert-authority * {old}", "is from an authority"),
        ("@cert-authority * {ca}@revoked * {key}", "revoked"),
        ("@cert-authority * {ca}@revoked * {ca}", "revoked"),
        ("{name} {key}@revoked * {key}", "revoked"),
    ],
)
def test_a_file_means_what_it_does_to_openssh(server, text, refusal):
    sshd, words = server
    sshd.known_hosts.write_text(text.format(**words))
    connection = sftp.connect(Target("127.0.0.1", sshd.user, "key", "known_hosts", sshd.port), sshd.folder)
    if refusal:
        with pytest.raises(Failure, match=refusal), connection:
            pass
    else:
        with connection as opened:
            assert opened.has(sshd.key, str(sshd.key))


@pytest.mark.parametrize(
    ("options", "is_altered", "refusal"),
    [
        (("-h", "-n", "other"), False, "does not name"),
        (("-h", "-V", "20200101:20200102"), False, "expired"),
        (("-n", "example"), False, "a user's"),
        (("-h", "-n", "exbmple"), True, "false signature"),
    ],
)
def test_a_certificate_must_vouch_for_this_host_now(tmp_path, options, is_altered, refusal):
    key = b64decode(make_key(tmp_path / "host").split()[1])
    (tmp_path / "known_hosts").write_text(f"@cert-authority * {make_key(tmp_path / 'ca')}")
    certify(tmp_path, *options)
    certificate = b64decode((tmp_path / "host-cert.pub").read_text().split()[1])
    if is_altered:
        certificate = certificate.replace(b"exbmple", b"example")
    with pytest.raises(Failure, match=refusal):
        KnownHost(tmp_path / "known_hosts", "example", 22).check(key, certificate)
